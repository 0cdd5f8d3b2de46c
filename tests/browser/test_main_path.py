import re
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader

import perso
from perso.guideline.wording import DISCLAIMER
from perso.ui.navigation import STEPS
from tests import cohorts
from tests.browser.driving import ROOT, User, serious_faults, serving
from tests.by_eye import Picture


def test_fourteen_clicks_lead_from_a_file_through_opt_and_the_comparison_to_a_diagram(user, tmp_path):
    table = cohorts.by_age(800).rename(columns={"arm": "course"}).replace({"course": {"A": 0, "B": 1}})
    table.to_csv(tmp_path / "ward.csv", index=False)
    user.upload(tmp_path / "ward.csv")
    user.click("Next: choose the columns")
    user.select("Treatment given", "course")
    user.select("Outcome", "harm")
    user.pick("Lower is better")
    user.click("Next: get the answer")
    user.pick("Optimal tree (OPT)")
    expect(user.diagram).to_have_count(0)
    user.main.get_by_role("radio", name="2", exact=True).click()
    user.wait()
    user.click("Learn guideline")
    user.sees("Proved optimal")
    user.diagram_shows("age", "55", "course = 1")
    user.click("Next: compare methods")
    expect(user.main.get_by_role("status").filter(has_text="shown to beat")).to_be_in_viewport(ratio=1)
    expect(user.main.get_by_alt_text(re.compile("^The methods compared. P1.*P2"))).to_be_in_viewport(ratio=1)
    for row in (
        "Recommended tree",
        "(PT)",
        "(OPT)",
        "OLS",
        "kNN",
        "One treatment for all",
        "Current practice",
    ):
        expect(user.main.locator("table").get_by_role("row").filter(has_text=row).last).to_be_visible()
    user.click("Next: export")
    saved = {"SVG": user.download("Download SVG", tmp_path)}
    assert 12 <= user.n_clicks <= 14

    saved |= {kind: user.download(f"Download {kind}", tmp_path) for kind in ("PNG", "PDF", "DOT", "JSON")}
    assert DISCLAIMER in "".join(ElementTree.parse(saved["SVG"]).getroot().itertext())
    assert DISCLAIMER.replace(" ", "") in PdfReader(saved["PDF"]).pages[0].extract_text().replace(" ", "")
    assert Image.open(saved["PNG"]).convert("L").getextrema() == pytest.approx((0, 255), abs=30)
    guideline, picture = (
        perso.Guideline.load(saved["JSON"]),
        Picture(saved["DOT"].read_text(encoding="utf-8")),
    )
    assert max(len(path) for _, path in guideline.leaves) <= 2
    by_eye = [int(picture.follow(patient).split()[-1]) for patient in table.to_dict("records")]
    assert by_eye == guideline.predict(table).tolist()
    assert "shown to beat" in user.download("Download full report", tmp_path).read_text(encoding="utf-8")

    user.go("Compare")
    user.click("Draw the learning curve")
    user.sees("last doubling")
    user.go("Answer")
    user.sees("what these stand for: 0, 1")
    user.pick("Names and units")
    user.enter("Call treatment 1", "Surgery")
    user.enter("Unit of age", "years")
    user.diagram_shows("Surgery", "years")
    user.go("Checks")
    user.sees("Did adjustment make the patients comparable?")


def test_a_real_files_traps_are_pointed_out(user, real_data, tmp_path):
    kept = ["ptid", "swang1", "dth30", "t3d30", "death", "age", "cat1", "aps1"]
    pd.read_csv(real_data / "rhc.csv")[kept].to_csv(tmp_path / "rhc.csv", index=False)
    user.upload(tmp_path / "rhc.csv")
    user.sees("5,735 rows")
    user.click("Next: choose the columns")
    user.sees("ptid (an identifier)")
    user.select("Treatment given", "swang1")
    user.select("Outcome", "dth30")
    user.pick("Bad")
    user.sees("t3d30 (restates the outcome)")
    user.sees("death (after treatment")
    user.sees("38.0%")


def test_two_clicks_reach_a_diagram_whose_parts_can_be_clicked(user):
    for button in ("Sample: Warfarin", "Next: get the answer"):
        user.click(button)
    expect(user.main.get_by_text("depends on the patient").first).to_be_in_viewport()
    user.diagram_shows("VKORC1", "mg/week")
    expect(user.diagram).to_be_in_viewport(ratio=0.3)
    assert user.n_clicks == 2
    user.sees("SYNTHETIC")
    user.does_not_see("EXPLORATORY")
    assert serious_faults(user.page, "[role=status], img, .frame") == []

    user.main.get_by_role("button", name="Show the evidence").first.press("Enter")
    expect(user.page.get_by_role("dialog")).to_contain_text("Its past patients")
    user.page.keyboard.press("Escape")
    user.wait()
    user.click("Edit the question: Weight")
    user.enter("New threshold", 90)
    user.click("Apply")
    user.diagram_shows("≤ 90 kg")


def test_a_trial_with_a_clear_winner_says_what_to_give_and_its_harms(user):
    for button in ("Sample: Streptomycin", "Review the columns"):
        user.click(button)
    expect(user.main.get_by_role("checkbox", name="Treatment was randomized")).to_be_checked()
    user.click("Next: get the answer")
    for text in ("Give Streptomycin to everyone.", "Risk ratio", "Died by 6 months"):
        user.sees(text)
    user.does_not_see("not recorded")
    user.select("Show the results by", "Condition")
    user.sees("test of interaction")


def test_choices_survive_and_results_never_go_stale(user, tmp_path):
    user.open_cohort(cohorts.by_age(), tmp_path)
    user.click("Next: get the answer")
    user.sees("1. age ≤ 5")
    user.go("Columns")
    expect(user.main.get_by_role("radio", name="Lower is better")).to_be_checked()
    user.go("Answer")
    user.sees("1. age ≤ 5")
    user.go("Columns")
    user.pick("age")
    user.go("Export")
    user.sees("First get an answer")
    user.go("Data")
    user.click("Sample: Job training")
    user.go("Answer")
    user.sees("Earnings 1978")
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
    user.go("Answer")
    user.sees("5,410 patients")


def test_any_page_can_be_opened_first(user):
    user.open("export")
    user.sees("First open a file of past patients")
    for name in STEPS.keys() - {"cohort", "export", "validate", "use", "evidence"}:
        user.go(STEPS[name])
        user.sees("First open a file of past patients")
    user.go(STEPS["evidence"])
    user.sees("The best risk is 0.356")
    expect(user.main.locator(".js-plotly-plot").first).to_be_visible()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_server_just_started_by_streamlit_itself(browser, tmp_path):
    command = (sys.executable, "-m", "streamlit", "run", str(ROOT / "app.py"), "--server.port")
    with serving(tmp_path, command) as address:
        user = User(browser, address, "guideline")
        user.click("Go to Data")
        user.sees("From a spreadsheet of past patients")
        assert user.requests_elsewhere() == []
        port = f":{int(address.rsplit(':')[-1]):04X}"
        sockets = [line.split() for table in Path("/proc/net").glob("tcp*") for line in table.open()]
        bound = {
            own.removesuffix(port) for _, own, _, state, *_ in sockets if own.endswith(port) and state == "0A"
        }
        assert bound and bound <= {"0100007F", "00000000000000000000000001000000"}


def test_a_file_with_200_doses_reaches_a_pdf_with_no_setting_touched(user, tmp_path):
    table = cohorts.by_dose()
    assert table["dose"].nunique() >= 200
    table.to_csv(tmp_path / "doses.csv", index=False)
    user.upload(tmp_path / "doses.csv")
    user.click("Next: choose the columns")
    user.select("Treatment given", "dose")
    user.select("Outcome", "harm")
    user.pick("Lower is better")
    user.click("Next: get the answer")
    user.go("Export")
    [page] = PdfReader(user.download("Download one-page guideline", tmp_path)).pages
    assert "bestdosedependsonthepatient" in page.extract_text().replace(" ", "")

    # A mistyped list of doses can be corrected.
    user.go("Columns")
    user.pick("Names, costs, groups and limits")
    user.enter("Or a list of doses", "20, 4o")
    user.go("Answer")
    user.click("Go to Columns")
    user.sees("“4o” is not")
    user.enter("Or a list of doses", "20, 40")
    user.sees("The aim is")


def test_the_use_page_says_what_a_coded_treatment_is(user, tmp_path):
    guideline = replace(perso.Guideline.for_everyone(1, [0, 1]), meanings=(("1", "hormone = 1"),))
    guideline.save(tmp_path / "coded.json")
    user.go("Use")
    user.upload(tmp_path / "coded.json")
    expect(user.main.get_by_role("status").filter(has_text="Ungraded: 1")).to_contain_text("hormone = 1")
