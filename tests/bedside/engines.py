"""Each export, run as its user would run it. Each gives rows of prescription, strength, reason and check."""

import io
import shutil
import sqlite3
import subprocess

import duckdb
import openpyxl
from python_calamine import CalamineWorkbook

from perso.reading.labels import label_of
from perso.report.bedside.sql import guideline_sql
from perso.report.bedside.workbook import FORM, LIST, calculator_workbook
from tests.conftest import unavailable


def _selected(connection, guideline, patients, kind, cells):
    """``cells`` go in as one statement, which is far quicker in DuckDB than a row at a time."""
    names = ['"' + name.replace('"', '""') + '"' for name in patients.columns]
    connection.execute(f"CREATE TABLE patients ({', '.join(f'{name} {kind}' for name in names)})")
    row = f"({', '.join('?' * len(names))})"
    connection.execute(f"INSERT INTO patients VALUES {', '.join([row] * len(patients))}", cells)
    rows = connection.execute(guideline_sql(guideline).decode()).fetchall()
    connection.close()
    return [("" if row[0] is None else label_of(row[0]), *row[1:4]) for row in rows]


def in_sqlite(guideline, patients, kind=""):
    """With no type, each cell keeps its own."""
    cells = patients.to_numpy(object).ravel().tolist()
    return _selected(sqlite3.connect(":memory:"), guideline, patients, kind, cells)


def in_duckdb(guideline, patients, kind="VARCHAR"):
    cells = [None if cell is None else str(cell) for cell in patients.to_numpy(object).ravel()]
    return _selected(duckdb.connect(config={"threads": 1}), guideline, patients, kind, cells)


def _enter(cell, value):
    cell.value = value
    if isinstance(value, str):
        cell.data_type = "s"


def filled(guideline, patients, form=(), most_patients=None):
    """The workbook with a list pasted into it, headings and all, and with answers on its form."""
    book = openpyxl.load_workbook(
        io.BytesIO(calculator_workbook(guideline, most_patients or len(patients) + 2))
    )
    first = [cell.value for cell in book[LIST][3]].index("Patient") + 1
    for cell in book[LIST][3][first:]:
        cell.value = None
    for down, row in enumerate([patients.columns, *patients.to_numpy(object).tolist()], start=3):
        for across, value in enumerate(row, start=first + 1):
            _enter(book[LIST].cell(down, across), value)
        if down > 3:
            book[LIST].cell(down, first, down - 3)
    for down, value in enumerate(form, start=8):
        _enter(book[FORM].cell(down, 2), value)
    book.save(content := io.BytesIO())
    return content.getvalue()


def recalculated(folder, books):
    """By LibreOffice, which is slow to start, and so takes them all at once. For each book, its sheets' rows."""
    soffice = shutil.which("soffice") or unavailable("LibreOffice is not on PATH.")
    paths = [folder / f"{at}.xlsx" for at in range(len(books))]
    for path, content in zip(paths, books, strict=True):
        path.write_bytes(content)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [soffice, profile, "--headless", "--convert-to", "xls", "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    opened = (CalamineWorkbook.from_path(path.with_suffix(".xls")) for path in paths)
    return [{name: book.get_sheet_by_name(name).to_python(False) for name in (FORM, LIST)} for book in opened]


def listed(sheets):
    places = [sheets[LIST][2].index(name) for name in ("Prescription", "Strength", "Reason", "Check")]
    return [tuple(label_of(row[place]) for place in places) for row in sheets[LIST][3:]]


# It answers only the questions that are on show, as they appear.
_ANSWER_EACH = """patients => patients.map(patient => {
    document.querySelector("form").reset();
    document.querySelector("form").dispatchEvent(new Event("input"));
    const answered = new Set();
    const next = () => [...document.querySelectorAll(".question")].find(row => !row.hidden && !answered.has(row));
    for (let row = next(); row; row = next()) {
        answered.add(row);
        const entry = patient[row.getAttribute("aria-label")], typed = row.querySelector("[type=text]");
        const offered = [...row.querySelectorAll("label, option")].find(each => each.textContent === entry);
        if (offered?.control) offered.click();
        else if (offered) offered.selected = true;
        else typed.value = entry;
        row.dispatchEvent(new Event("input", {bubbles: true}));
    }
    const {prescription, strength} = document.getElementById("answer").dataset;
    const text = id => document.getElementById(id).textContent;
    return [prescription, strength, text("reason"), text("check"), answered.size];
})"""


def in_browser(page, entries):
    return page.evaluate(_ANSWER_EACH, entries)
