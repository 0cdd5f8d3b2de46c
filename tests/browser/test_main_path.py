import sys
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pygraphviz
import pytest
from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader

import perso
from perso.guideline.wording import DISCLAIMER
from perso.ui.navigation import STEPS
from tests import cohorts
from tests.browser.driving import ROOT, User, serving


def test_from_rhc_to_files_that_open(user, real_data, tmp_path):
    user.upload(real_data / "rhc.csv")
    user.sees("5,735 rows")
    user.click("Next: choose the columns")
    user.sees("ptid (an identifier)")
    user.select("Treatment given", "swang1")
    user.select("Outcome", "dth30")
    user.pick("Bad")
    user.sees("t3d30 (restates the outcome)")
    user.sees("“death” nearly determines the outcome")
    user.click("Untick all")
    for name in ("age", "cat1", "aps1", "meanbp1", "pafi1", "adld3p"):
        user.pick(name)
    user.sees("38.0%")
    user.click("Next: learn the guideline")
    user.sees("6 covariates")
    user.pick("Advanced")
    for method in ("Greedy tree (PT)", "Optimal tree (OPT)"):
        user.pick(method)
        expect(user.diagram).to_have_count(0)
        user.click("Learn guideline")
        user.diagram_shows("No RHC")
    user.sees("Proved the best tree")
    user.click("Next: check it")
    user.sees("Did adjustment make the patients comparable?")
    expect(user.main.locator(".js-plotly-plot")).to_have_count(2)
    user.click("Next: compare methods")
    user.click("Compare methods")
    for row in (
        "Current practice",
        "Best single treatment: No RHC",
        "(PT)",
        "(OPT)",
        "kNN",
        "logistic",
        "ridge",
    ):
        expect(user.main.locator("table").get_by_role("row").filter(has_text=row).last).to_be_visible()
    expect(user.main.locator(".js-plotly-plot .errorbar").first).to_be_attached()

    user.sees("The price of a readable rule")
    user.click("Draw the learning curve")
    user.sees("last doubling")

    user.click("Next: export")
    saved = {
        kind: user.download(f"Download {kind}", tmp_path) for kind in ("SVG", "PNG", "PDF", "DOT", "JSON")
    }
    assert DISCLAIMER in "".join(ElementTree.parse(saved["SVG"]).getroot().itertext())
    assert DISCLAIMER.replace(" ", "") in PdfReader(saved["PDF"]).pages[0].extract_text().replace(" ", "")
    assert Image.open(saved["PNG"]).convert("L").getextrema() == (0, 255)
    guideline = perso.Guideline.load(saved["JSON"])
    assert len(pygraphviz.AGraph(str(saved["DOT"]))) == 2 * guideline.get_n_leaves() - 1
    assert set(guideline.predict(pd.read_csv(real_data / "rhc.csv"))) == {"RHC", "No RHC"}


def test_three_clicks_from_a_sample_to_a_diagram(user):
    for button in ("Sample: Warfarin", "Next: learn the guideline", "Learn guideline"):
        user.click(button)
    user.sees("depends on the patient")
    user.diagram_shows("VKORC1", "SYNTHETIC", "Low dose is at most 21")
    assert "EXPLORATORY" not in user.diagram_svg()
    user.click("Explore a best guess")
    user.diagram_shows("EXPLORATORY")


def test_a_trial_with_a_clear_winner_says_what_to_give_and_its_harms(user):
    for button in ("Sample: Streptomycin", "Review the columns"):
        user.click(button)
    expect(user.main.get_by_role("checkbox", name="Treatment was randomized")).to_be_checked()
    for button in ("Next: learn the guideline", "Learn guideline"):
        user.click(button)
    for text in ("Give Streptomycin to everyone.", "Risk ratio", "Died by 6 months = Yes, per 100 patients"):
        user.sees(text)
    user.does_not_see("not recorded")
    user.select("Show the results by", "Condition")
    user.sees("test of interaction")


def test_choices_survive_and_results_never_go_stale(user, tmp_path):
    user.open_cohort(cohorts.by_age(), tmp_path)
    user.go("Guideline")
    user.click("Learn guideline")
    user.sees("If age ≤ 5")
    user.go("Columns")
    expect(user.main.get_by_role("radio", name="Lower is better")).to_be_checked()
    user.go("Guideline")
    user.sees("If age ≤ 5")
    user.go("Columns")
    user.pick("age")
    user.go("Export")
    user.sees("First learn a guideline")
    user.go("Cohort")
    user.click("Sample: Job training")
    user.go("Guideline")
    user.sees("Choosing Programme")
    expect(user.diagram).to_have_count(0)


def test_bad_choices_are_explained_and_kept(user, tmp_path):
    user.open_cohort(cohorts.by_age().assign(same="x"), tmp_path)
    user.click("Untick all")
    user.sees("No covariates are chosen")
    user.pick("age")
    user.select("Treatment given", "same")
    user.sees("Every patient had the same treatment")
    user.select("Treatment given", "harm")
    user.sees("both the treatment and the outcome")
    user.go("Compare")
    user.sees("both the treatment and the outcome")
    user.click("Go to Columns")
    expect(user.main.get_by_role("checkbox", name="age")).to_be_checked()
    expect(user.main.get_by_role("checkbox", name="site")).not_to_be_checked()


def test_the_iwpc_file_is_offered_the_papers_set_up(user, real_data):
    user.upload(real_data / "iwpc_warfarin.csv")
    user.click("Use the paper's set-up")
    user.sees("5,410 rows")
    user.sees("SIMULATED treatment")
    user.click("Next: learn the guideline")
    user.sees("Choosing Dose given (simulated)")


def test_any_page_can_be_opened_first(browser, address):
    for name in STEPS.keys() - {"cohort", "validate", "use", "evidence"}:
        user = User(browser, address, name)
        user.sees("First open a file of past patients")
        user.context.close()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_server_just_started_by_streamlit_itself(browser, tmp_path):
    command = (sys.executable, "-m", "streamlit", "run", str(ROOT / "app.py"), "--server.port")
    with serving(tmp_path, command) as address:
        user = User(browser, address, "guideline")
        user.click("Go to Cohort")
        user.sees("Who are your past patients?")
        assert user.requests_elsewhere() == []
        port = f":{int(address.rsplit(':')[-1]):04X}"
        sockets = [line.split() for table in Path("/proc/net").glob("tcp*") for line in table.open()]
        bound = {
            own.removesuffix(port) for _, own, _, state, *_ in sockets if own.endswith(port) and state == "0A"
        }
        assert bound and bound <= {"0100007F", "00000000000000000000000001000000"}


def test_a_long_search_is_forecast_can_be_cancelled_and_blocks_nobody(user, browser, address):
    user.click("Sample: Warfarin")
    user.click("Next: learn the guideline")
    user.pick("Advanced")
    user.pick("Optimal tree (OPT)")
    user.enter("Most questions in a row", 9)
    user.sees("Expect to wait")
    user.click("Learn guideline", wait=False)
    expect(user.main.get_by_role("progressbar")).to_be_visible()
    other = User(browser, address, "evidence")
    other.sees("The best risk is 0.356")
    expect(other.main.locator(".js-plotly-plot").first).to_be_visible()
    other.context.close()
    user.click("Cancel")
    expect(user.main.get_by_role("progressbar")).to_have_count(0)
    expect(user.main.get_by_role("button", name="Learn guideline")).to_be_enabled()
