import os
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests import cohorts
from tests.browser.driving import ROOT, User, serving

# Logs each file that the server opens for writing, even one without a name.
AUDIT = """
import multiprocessing, os, sys
multiprocessing.get_context()  # Python 3.15 tries out the temporary folder with an empty file
def audit(event, arguments):
    if event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR) and not isinstance(arguments[0], int):
        print("WRITES", arguments[0], file=sys.stderr, flush=True)
sys.addaudithook(audit)
open(os.devnull, "w").close()
"""


@pytest.fixture(scope="module")
def address(server_folder):
    (server_folder / "sitecustomize.py").write_text(AUDIT)
    with serving(
        server_folder, env={"PYTHONPATH": os.pathsep.join([str(server_folder), str(ROOT)])}
    ) as address:
        yield address


def test_an_upload_reaches_no_disk_log_or_other_browser_and_can_be_cleared(
    user, browser, address, server_folder, tmp_path
):
    other = User(browser, address)
    user.open_cohort(cohorts.by_age().assign(note="SECRET " * 600), tmp_path)
    assert (tmp_path / "small.csv").stat().st_size > 2 * 2**20
    user.learn("Greedy tree (PT)")
    other.go("Answer")
    other.sees("First open a file")
    other.context.close()

    user.go("Export")
    with user.page.expect_download() as download:
        user.click("Download JSON", wait=False)
    assert user.context.request.get(download.value.url).ok
    user.click("Forget my data")
    expect(user.page.get_by_text("small.csv")).to_have_count(0)
    user.go("Export")
    user.sees("First open a file")
    assert user.context.request.get(download.value.url).status == 404

    log = (server_folder / "server.log").read_text()
    written = [line for line in log.splitlines() if line.startswith("WRITES")]
    assert written and "SECRET" not in log
    assert [line for line in written if not re.search("__pycache__|/dev/|fontlist", line)] == []


def test_a_users_text_stays_text_on_the_pages(user, tmp_path):
    names = [
        "<b>x</b>",
        "$x$ and $y$",
        "*1/*3",
        ":red[a] :smile:",
        "![](http://localhost:1/x) a->b",
        "a\\_b",
        "剂量",
    ]
    table = cohorts.by_age(300)
    table = (
        table.assign(**dict.fromkeys(names, table["age"]))
        .drop(columns="age")
        .replace({"arm": {"A": "*1/*3"}})
    )
    user.open_cohort(table, tmp_path)
    labels = user.main.get_by_test_id("stCheckbox").all_inner_texts()
    assert set(names) <= {label.replace("\u2060", "").strip() for label in labels}
    user.learn("Greedy tree (PT)")
    user.sees("1. <b>x</b> ≤")
    user.sees("Consider *1/*3")
    user.diagram_shows("&lt;b&gt;x&lt;/b&gt;")


def test_a_workbook_is_read_as_the_user_says(user, tmp_path):
    table = cohorts.by_age(100)
    table.loc[:6, "weight"] = 999
    with pd.ExcelWriter(tmp_path / "ward.xlsx") as writer:
        table.head(3).to_excel(writer, sheet_name="Notes", index=False)
        table.to_excel(writer, sheet_name="Patients", index=False, startrow=2)
    user.upload(tmp_path / "ward.xlsx")
    user.sees("Several sheets hold data")
    user.select("Sheet", "Patients")
    user.sees("100 rows, 5 columns")
    user.pick("In weight, 999 means missing")
    user.sees("7 cell(s) of “999” count as missing")
    user.pick("Leave out some rows")
    user.select("Keep: column", "weight")
    user.select("Keep: test", "is over")
    user.enter("Keep: value", 70)
    user.click("Add filter")
    expect(user.main.get_by_role("row").filter(has_text="weight > 70")).to_contain_text(
        str(table["weight"].between(70.01, 900).sum())
    )
