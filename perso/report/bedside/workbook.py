"""calculator.xlsx: a form for one patient and a sheet for a pasted list, on live formulas and with no macro."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Alignment, Border, Font, PatternFill, Protection, Side
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.worksheet import Worksheet

from perso.guideline.rule import Guideline
from perso.reading.columns import Column
from perso.report.bedside import cells, outlook
from perso.report.bedside.advice import Advice, how_to_read
from perso.report.bedside.formulas import NOT_KNOWN, TABLES, Row, Tables, letters
from perso.report.bedside.program import CHECK, POINTS, RESULT, program_of

FORM, LIST, RULE, WORKING = "One patient", "List", "Guideline", "Working"
MOST_PATIENTS = 1000
# The list and the working share their rows. Above the list's, the working has the form's and the places of columns.
_FORM_ROW, _HEADER_ROW, _FIRST_ROW = 2, 3, 4
_FIRST_QUESTION_ROW = 8
_LAST_PASTED_COLUMN = 702
_LONGEST_TEXT = 32_767
_BAR_LENGTH = 20

_PLAIN = Font("Calibri", 11)
_BOLD = Font("Calibri", 11, bold=True)
_TITLE = Font("Calibri", 14, bold=True, color="0B4F7C")
_HEADLINE = Font("Calibri", 20, bold=True)
_SOFT = Font("Calibri", 10, color="4A4A4A")
_ALERT = Font("Calibri", 11, bold=True, color="8A3B00")
_BAR = Font("Courier New", 10, color="0072B2")
_ANSWER = PatternFill("solid", start_color="EEF5FA")
_ENTRY = PatternFill("solid", start_color="FFFBE6")
_NEEDED = PatternFill("solid", bgColor="FFE08A")
_BOX = Border(*[Side("thin", color="9AA0A6")] * 4)
_WRAPPED = Alignment(wrap_text=True, vertical="top", horizontal="left")
_UNLOCKED = Protection(locked=False)


def calculator_workbook(guideline: Guideline, most_patients: int = MOST_PATIENTS) -> bytes:
    return _Book(guideline, most_patients).content()


class _Shared(ArrayFormula):
    """One formula for a run of rows, as Excel keeps a column that was filled down. Only the first has its text."""

    def __init__(self, index: int, ref: str = "", text: str = "=") -> None:
        super().__init__(ref, text)
        self.index = index

    def __iter__(self) -> Iterator[tuple[str, str]]:
        yield "t", "shared"
        if self.ref:
            yield "ref", self.ref
        yield "si", str(self.index)


class _Book:
    def __init__(self, guideline: Guideline, most_patients: int) -> None:
        self.guideline = guideline
        self.program = program_of(guideline)
        self.tables = Tables()
        self.last_row = _FIRST_ROW + most_patients - 1
        self.results = ["Prescription", "Strength", "Check", "Reason"]
        if self.program.points:
            self.results.insert(2, "Total")
        self.first_pasted = len(self.results) + 1
        self.pasted = f"{LIST}!${letters(self.first_pasted)}:${letters(_LAST_PASTED_COLUMN)}"
        self.one = Row(self.program, self.tables, _FORM_ROW, 3)
        self.each = Row(self.program, self.tables, _FIRST_ROW, 3)

    def content(self) -> bytes:
        book = Workbook()
        book.remove(book.active)
        sheets = {name: book.create_sheet(name) for name in (FORM, LIST, RULE, WORKING, TABLES)}
        self._working(sheets[WORKING])
        self._form(sheets[FORM])
        self._list(sheets[LIST])
        self._rule(sheets[RULE])
        for across, values in enumerate(self.tables.columns(), start=1):
            for down, value in enumerate(values, start=1):
                _put(sheets[TABLES].cell(down, across), value)
        for sheet in sheets.values():
            sheet.protection.sheet = True  # with no password: it guards against a slip, such as a paste
            sheet.protection.formatColumns = False
            sheet.protection.formatRows = False
            sheet.sheet_properties.pageSetUpPr.fitToPage = True
            sheet.page_setup.fitToHeight = 0
        for name in (WORKING, TABLES):
            sheets[name].sheet_state = "hidden"
        book.properties.creator = "perso"
        book.save(saved := io.BytesIO())
        return _filled_down(saved, [sheets[name].path[1:] for name in (LIST, WORKING)], self.last_row)

    def _working(self, sheet: Worksheet) -> None:
        """Column A counts a row's cells. Column B says whether it is within the list, which ends at the last in use."""
        places = []
        header = f"INDEX({self.pasted},{_HEADER_ROW},0)"
        for at, column in enumerate(self.program.columns):
            is_own = f"EXACT(TRIM({header}),TRIM({self.tables.cell_of(column.name)}))"
            place = f"SUMPRODUCT({is_own}*(COLUMN({header})-COLUMN(INDEX({self.pasted},1,1))+1))"
            sheet.cell(_HEADER_ROW, 3 + at, f'=IF(SUMPRODUCT(--{is_own})=1,{place},"none")')
            places.append(f"${letters(3 + at)}${_HEADER_ROW}")
        self.one.fill([f"'{FORM}'!$B${_FIRST_QUESTION_ROW + at}" for at in range(len(places))], is_form=True)
        self.each.fill([f"INDEX({self.pasted},ROW(),{place})" for place in places], is_form=False)
        for across, heading in enumerate(["cells", "is listed", *self.one.headings], start=1):
            _put(sheet.cell(1, across), heading)
        for across, formula in enumerate(self.one.formulas, start=3):
            sheet.cell(_FORM_ROW, across, f"={formula}")
        counts = f"$A${_FIRST_ROW}:$A${self.last_row}"
        sheet.cell(_HEADER_ROW, 2, f"=SUMPRODUCT(MAX(({counts}>0)*ROW({counts})))")
        formulas = [f"COUNTA(INDEX({self.pasted},ROW(),0))", f"ROW()<=$B${_HEADER_ROW}"]
        formulas += [f'IF($B{_FIRST_ROW},{formula},"")' for formula in self.each.formulas]
        self._down(sheet, formulas)

    def _down(self, sheet: Worksheet, formulas: Sequence[str]) -> None:
        """The first row, the second and the last. ``_filled_down`` copies the second to those between."""
        for across, formula in enumerate(formulas, start=1):
            column = letters(across)
            rows = f"{column}{_FIRST_ROW}:{column}{self.last_row}"
            sheet.cell(_FIRST_ROW, across).value = _Shared(across - 1, rows, f"={formula}")
            for row in (_FIRST_ROW + 1, self.last_row):
                sheet.cell(row, across).value = _Shared(across - 1)

    def _looked_up(self, row: Row, heading: str, of: Callable[[Advice], Any]) -> str:
        values = self.tables.range_of(heading, list(map(of, self.program.advice)))
        return f"INDEX({values},{WORKING}!{row.steps[RESULT]})"

    def _form(self, sheet: Worksheet) -> None:
        guideline, program = self.guideline, self.program
        sheet.sheet_view.showGridLines = False
        for letter, width in zip("ABC", (30, 25, 40), strict=True):
            sheet.column_dimensions[letter].width = width
        _put(_banner(sheet, 1, _TITLE, [guideline.title]), guideline.title or "Guideline")
        notice = " ".join([*guideline.marks, guideline.notice])
        _put(_banner(sheet, 2, _BOLD, [notice]), notice)
        headline = _banner(sheet, 3, _HEADLINE, [each.headline for each in program.advice])
        headline.value = "=" + self._looked_up(self.one, "Advice", lambda each: each.headline)
        detail = _banner(sheet, 4, _PLAIN, list(map(_explanation, program.advice)))
        detail.value = "=" + self._looked_up(self.one, "Detail", _explanation)
        check = _banner(sheet, 5, _ALERT, ["\n"])
        check.value = f"=TRIM({WORKING}!{self.one.steps[CHECK]})"
        for cell in (headline, detail, check):
            cell.fill = _ANSWER
        _put(_banner(sheet, 6, _SOFT, [""]), "If the blue box is empty, choose Enable Editing.")
        if program.columns:
            how = f"Fill in the dark yellow cell, or choose {NOT_KNOWN}. Delete the answers before the next patient."
            _put(_banner(sheet, _FIRST_QUESTION_ROW - 1, _SOFT, [how]), how)
        for at, column in enumerate(program.columns):
            self._question(sheet, at, column)
        row = _FIRST_QUESTION_ROW + len(program.columns)
        if program.points:
            _put(sheet.cell(row, 1), "Total points").font = _BOLD
            total = sheet.cell(row, 2, f"={WORKING}!{self.one.steps[POINTS]}")
            total.font = _BOLD
            total.alignment = _WRAPPED
        self._figures(sheet, row + 2)

    def _question(self, sheet: Worksheet, at: int, column: Column) -> None:
        row = _FIRST_QUESTION_ROW + at
        title, hint = cells.title_of(column), cells.hint_for(column)
        if column.kind == "number" and column.levels:
            hint = f"1 for yes, 0 for no. {hint}"
        _put(sheet.cell(row, 1), title).font = _BOLD
        _put(sheet.cell(row, 3), hint).font = _SOFT
        sheet.row_dimensions[row].height = 6 + 15 * max(_n_lines(title, 28), _n_lines(hint, 42))
        for cell in sheet[row]:
            cell.alignment = _WRAPPED
        entry = sheet.cell(row, 2)
        entry.fill = _ENTRY
        entry.border = _BOX
        entry.protection = _UNLOCKED
        if column.kind != "number":
            entry.number_format = "@"  # or "1/2" would become a date
        others = [] if column.kind == "number" else [cells.SOMETHING_ELSE]
        choices = self.tables.range_of("Choices", [*column.levels, *others, NOT_KNOWN])
        menu = DataValidation("list", choices, allow_blank=True)
        menu.add(entry)
        sheet.add_data_validation(menu)
        # A format may look only at its own sheet.
        headline = self.tables.cell_of(self.program.advice[self.program.stops[at] - 1].headline)
        sheet.cell(row, 4, f"=EXACT($A$3,{headline})")
        sheet.column_dimensions["D"].hidden = True
        sheet.conditional_formatting.add(entry.coordinate, FormulaRule([f"$D${row}"], fill=_NEEDED))

    def _figures(self, sheet: Worksheet, first_row: int) -> None:
        lines = {each: list(_figure_lines(each)) for each in self.program.advice}
        n_lines = max(map(len, lines.values()))
        for at in range(n_lines):
            own = {each: found[at] if at < len(found) else ("", "", "") for each, found in lines.items()}
            for across, font in enumerate((_BOLD, _BAR, _PLAIN)):
                texts = {each: line[across] for each, line in own.items()}
                cell = sheet.cell(first_row + at, across + 1)
                cell.value = "=" + self._looked_up(self.one, "Figures", texts.__getitem__)
                cell.font = font
                cell.alignment = _WRAPPED
            needed = (max(_n_lines(title, 28), _n_lines(text, 40)) for title, _, text in own.values())
            sheet.row_dimensions[first_row + at].height = 3 + 15 * max(needed)
        if n_lines:
            about = self._looked_up(self.one, "About", lambda each: outlook.ABOUT if each.outlooks else "")
            _banner(sheet, first_row + n_lines, _SOFT, [outlook.ABOUT]).value = f"={about}"

    def _list(self, sheet: Worksheet) -> None:
        formulas = {
            "Prescription": self._looked_up(self.each, "Prescription", _prescription),
            "Strength": self._looked_up(self.each, "Strength", lambda each: each.strength),
            "Total": f"{WORKING}!{self.each.steps.get(POINTS)}",
            "Check": f"TRIM({WORKING}!{self.each.steps[CHECK]})",
            "Reason": self._looked_up(self.each, "Reason", lambda each: each.reason),
        }
        self._down(sheet, [f'IF({WORKING}!$B{_FIRST_ROW},{formulas[name]},"")' for name in self.results])
        widths = {"Prescription": 16, "Strength": 11, "Total": 7, "Check": 40, "Reason": 36}
        for across, name in enumerate(self.results, start=1):
            sheet.column_dimensions[letters(across)].width = widths[name]
            heading = _put(sheet.cell(_HEADER_ROW, across), name)
            heading.font = _BOLD
            heading.fill = _ANSWER
            for row in (_FIRST_ROW, _FIRST_ROW + 1, self.last_row):
                sheet.cell(row, across).fill = _ANSWER
                sheet.cell(row, across).alignment = Alignment(horizontal="left")
        names = [column.name for column in self.program.columns]
        for across, name in enumerate(
            names if "Patient" in names else ["Patient", *names], self.first_pasted
        ):
            heading = _put(sheet.cell(_HEADER_ROW, across), name)
            heading.font = _BOLD
            heading.fill = _ENTRY
            heading.protection = _UNLOCKED
        free = sheet.column_dimensions[letters(self.first_pasted)]
        free.min = self.first_pasted
        free.max = _LAST_PASTED_COLUMN
        free.width = 15
        free.protection = _UNLOCKED
        notice = [*self.guideline.marks, self.guideline.notice, how_to_read(self.guideline)]
        _put(sheet.cell(1, 1), " ".join(notice)).font = _BOLD
        sheet.cell(2, 1, f"={self._status()}").font = _ALERT
        sheet.freeze_panes = sheet.cell(_FIRST_ROW, 1)
        sheet.page_setup.orientation = "landscape"

    def _status(self) -> str:
        most = f"{self.last_row - _FIRST_ROW + 1:,}"
        corner = f"{letters(self.first_pasted)}{_HEADER_ROW}"
        say = self.tables.cell_of
        how = f"Paste up to {most} patients at {corner}, headings included, in any order. An empty cell is not known."
        places = f"{WORKING}!$C${_HEADER_ROW}:${letters(2 + max(len(self.program.columns), 1))}${_HEADER_ROW}"
        names = self.tables.range_of("Columns", [column.name for column in self.program.columns] or [""])
        lacking = f'{say(f"Row {_HEADER_ROW} must have one column called: ")}&INDEX({names},MATCH("none",{places},0))'
        beyond = f"INDEX({self.pasted},{self.last_row + 1},1):INDEX({self.pasted},ROWS({self.pasted}),"
        beyond += f"COLUMNS({self.pasted}))"
        too_many = say(f"Only the first {most} patients are advised. Paste the rest into another copy.")
        return f"IFERROR({lacking},IF(COUNTA({beyond})>0,{too_many},{say(how)}))"

    def _rule(self, sheet: Worksheet) -> None:
        guideline = self.guideline
        sheet.sheet_view.showGridLines = False
        sheet.column_dimensions["A"].width = 100
        groups = [f"{number}. {text}" for number, text in enumerate(guideline.sentences(), start=1)]
        needs = [f"{each.name}: {cells.description_of(each)}" for each in self.program.columns]
        parts = (
            ([guideline.title or "Guideline"], _TITLE),
            (guideline.chart_sentences(), _PLAIN),
            (groups, _PLAIN),
            ([guideline.notice], _BOLD),
            (guideline.footnotes, _SOFT),
            (["A list needs these columns.", *needs] if needs else [], _SOFT),
        )
        row = 1
        for texts, font in parts:
            for text in texts:
                cell = _put(sheet.cell(row, 1), text)
                cell.font = font
                cell.alignment = _WRAPPED
                sheet.row_dimensions[row].height = _height([text], 100, font)
                row += 1
            if texts:
                row += 1


def _prescription(advice: Advice) -> Any:
    return advice.treatment if type(advice.treatment) in (int, float) else advice.prescription


def _explanation(advice: Advice) -> str:
    return "\n".join(filter(None, [advice.meaning, advice.detail]))


def _figure_lines(advice: Advice) -> Iterator[tuple[str, str, str]]:
    """A title, a bar and a sentence for each."""
    for each in advice.outlooks:
        for at, bar in enumerate(each.bars):
            filled = "█" * round(bar.places[1] * _BAR_LENGTH / 100)
            # A mean gets no bar, since its zero may mean nothing.
            drawn = filled.ljust(_BAR_LENGTH, "░") if each.is_per_100 else ""
            yield "" if at else each.title, drawn, f"{bar.figure} with {bar.treatment} (95%: {bar.interval})"


def _banner(sheet: Worksheet, row: int, font: Font, texts: Sequence[str]) -> Cell:
    """A cell across the form, high enough for any of the texts: a merged one does not grow by itself."""
    sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=3)
    sheet.row_dimensions[row].height = _height(texts, 94, font)
    cell = sheet.cell(row, 1)
    cell.font = font
    cell.alignment = _WRAPPED
    return cell


def _height(texts: Sequence[str], width: int, font: Font) -> float:
    size = font.sz or 11
    return min(4 + 1.36 * size * max(_n_lines(text, width * 11 / size) for text in texts), 409)


def _n_lines(text: str, width: float) -> int:
    return sum(max(math.ceil(len(line) / width), 1) for line in text.split("\n"))


def _put(cell: Cell, value: Any) -> Cell:
    """Text stays text, also where it begins like a formula or an error."""
    if value == "":
        cell.value = '=""'  # an empty cell would be looked up as 0
    elif isinstance(value, str):
        # The file's own escape, for what XML cannot hold and for what looks like that escape.
        odd = r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"
        cell.value = re.sub(odd, lambda found: f"_x{ord(found[0]):04X}_", value)[:_LONGEST_TEXT]
        cell.data_type = "s"
        cell.quotePrefix = True
    else:
        cell.value = value
    return cell


def _filled_down(saved: io.BytesIO, paths: Sequence[str], last_row: int) -> bytes:
    """The rows of a list differ only in their numbers, and copying them as text is far quicker than making cells."""
    model = _FIRST_ROW + 1

    def copies(found: re.Match[str]) -> str:
        numbered = re.sub(rf'( r="[A-Z]*){model}"', r'\1{0}"', found[0])
        return "".join(numbered.format(row) for row in range(model, last_row))

    with (
        zipfile.ZipFile(saved) as old,
        zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            part = old.read(name).decode()
            if name in paths:
                part = re.sub(rf'<row r="{model}".*?</row>', copies, part, count=1)
            new.writestr(name, part)
    return content.getvalue()
