"""From a learned tree to an adopted guideline, on the ACTG 175 trial."""

import re

import pandas as pd
import pyreadstat
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

import perso
from tests.browser.driving import User, serious_faults

COVARIATES = ("age", "karnof", "cd40")


@pytest.fixture(scope="module")
def trial(real_data):
    return perso.read_table(real_data / "actg175.txt")


def open_trial(user, table, folder, outcome="cd420", columns=COVARIATES):
    """A file of a few of its columns, so that none need be unticked."""
    table[["arms", *columns, outcome]].to_csv(folder / "trial.csv", index=False)
    user.upload(folder / "trial.csv")
    user.click("Next: choose the columns")
    user.select("Treatment given", "arms")
    user.select("Outcome", outcome)
    user.pick("Higher is better")


def saved(user, folder):
    user.go("Export")
    return perso.Guideline.load(user.download("Download JSON", folder))


def test_limits_capacity_trade_offs_and_resuming(user, browser, address, trial, tmp_path):
    trial = trial[trial["arms"] < 2].head(600)  # since it is fitted dozens of times
    open_trial(user, trial, tmp_path)
    user.go("Answer")
    user.pick("Advanced")
    user.enter("Most questions in a row", 2)
    user.go("Trade-offs")
    user.click("Chart gain against size")
    user.select("Treatment in short supply", "1")
    user.click("Chart gain against share treated")
    expect(user.main.locator(".js-plotly-plot")).to_have_count(2)
    user.click("Use this size")
    user.sees("Its size was set by hand")

    user.go("Columns")
    user.pick("Names, costs, groups and limits")
    user.select("Never give", "1")
    user.select("When: column", "karnof")
    user.enter("When: value", 90)
    user.click("Add limit")
    user.select("A treatment in short supply", "1")
    user.enter("Most patients who can get it (%)", 30)
    user.click("Next: get the answer")
    user.sees("Never give 1 if karnof < 90")
    user.sees("not proved best")
    guideline = saved(user, tmp_path)
    gets_it = guideline.predict(trial) == 1
    assert 0.15 < gets_it.mean() <= 0.3 and not gets_it[trial["karnof"] < 90].any()

    settings, later = user.download("Save the settings", tmp_path), User(browser, address)
    later.upload(tmp_path / "trial.csv")
    later.pick("Resume a saved analysis")
    later.upload(settings, "Settings saved")
    later.click("Next: get the answer")
    assert saved(later, tmp_path) == guideline == perso.repeat_analysis(settings, tmp_path / "trial.csv")
    later.context.close()


def test_time_to_event_groups_and_the_report(user, trial, tmp_path):
    open_trial(user, trial, tmp_path, "days", (*COVARIATES, "cens", "preanti"))
    user.pick("This is a time to an event")
    user.select("Event column", "cens")
    user.enter("Horizon", 900)
    user.pick("No event by the horizon")
    user.pick("Bad")
    # The trial has no sites, so days of earlier therapy stand in for a column of groups.
    user.pick("Names, costs, groups and limits")
    user.select("Column of patients or sites", "preanti")
    user.sees("groups by preanti")
    user.learn("Greedy tree (PT)")
    user.sees("in 100")
    user.click("Next: compare methods")
    user.sees("logistic is left out. It cannot handle censoring.")
    user.go("Export")
    user.pick("Names and units")
    user.enter("Show cd40 as", "CD4 count")
    user.enter("Unit of cd40", "cells/mm³")
    user.enter("Show age as", "Age at entry")
    user.diagram_shows("Age at entry")
    assert len(PdfReader(user.download("Download one-page guideline", tmp_path)).pages) == 1

    report = user.context.new_page()
    report.goto(user.download("Download full report", tmp_path).as_uri())
    for text in (
        "CD4 count (cells/mm³), mean (SD)",
        "Censoring was handled",
        "clustered by preanti",
        "Regress and compare: OLS",
    ):
        expect(report.get_by_text(text).first).to_be_visible()
    assert report.locator("img").first.evaluate("image => image.naturalWidth") > 100
    assert serious_faults(report) == []
    report.pdf(path=tmp_path / "printed.pdf", prefer_css_page_size=True)
    assert 2 <= len(PdfReader(tmp_path / "printed.pdf").pages) <= 12


def test_a_protocol_is_entered_edited_and_undone(user, trial, tmp_path):
    open_trial(user, trial, tmp_path)
    user.go("Edit")
    user.click("Enter a protocol from scratch")
    user.select("Give", "1")
    user.click("Apply")
    user.pick("Add a question")
    user.select("If: column", "age")
    user.enter("If: value", 33)
    user.select("Give", "0")
    user.click("Apply")
    user.sees("The last change gives other advice to")
    user.sees("with a mean “cd420”")
    user.pick("Round a threshold")
    user.enter("New threshold", 30)
    user.click("Apply")
    user.diagram_shows("age &lt; 30")
    user.pick("Remove a question")
    user.sees("Everyone then follows")
    user.click("Apply")
    user.diagram_shows("2,139")
    user.click("Undo")
    user.diagram_shows("age &lt; 30")
    user.sees("by hand")
    user.does_not_see("Learned from past data")
    guideline = saved(user, tmp_path)
    assert guideline.is_edited and (guideline.predict(trial) == (trial["age"] >= 30)).all()
    assert (
        perso.repeat_analysis(user.download("Save the settings", tmp_path), tmp_path / "trial.csv")
        == guideline
    )


@pytest.fixture
def guideline_file(trial, tmp_path):
    start = perso.Guideline.for_everyone(1, range(4)).add_question(1, "age > 50", 2, trial)
    start.add_question(2, "symptom = 1", 3, trial).save(tmp_path / "protocol.json")
    return tmp_path / "protocol.json"


def test_a_saved_guideline_is_validated_by_subgroup(user, trial, guideline_file, tmp_path):
    open_trial(user, trial.rename(columns={"age": "years"}), tmp_path, columns=("years", "symptom", "gender"))
    user.go("Validate")
    user.upload(guideline_file)
    user.select("Column age is", "years")
    user.click("Validate")
    user.diagram_shows("Not for", "years &gt; 50")
    user.select("Show the results by", "gender")
    expect(user.main.get_by_role("row").filter(has_text=f"{trial['gender'].sum():,}").first).to_be_visible()
    user.sees("Did adjustment make the patients comparable?")
    assert "By gender" in user.download("Download validation report", tmp_path).read_text()


def test_a_saved_guideline_alone_advises_one_patient_or_a_file(
    user, real_data, trial, guideline_file, tmp_path
):
    user.go("Use")
    user.upload(guideline_file)
    user.enter("age", 40)
    user.sees("Ungraded: 1")
    expect(user.main.get_by_role("combobox", name="symptom")).to_have_count(0)
    user.enter("age", 60)
    user.does_not_see("Ungraded: 1")
    user.select("symptom", "1")
    user.sees("Ungraded: 3")
    user.wait()
    assert set(re.findall(r'data-key="(\w+)" opacity', user.diagram_svg())) == {"ny", "nnn"}
    user.click("Next patient")
    user.does_not_see("Ungraded: 3")

    user.pick("A file of patients")
    user.sees("Upload a table of patients with the columns age, symptom")
    user.upload(real_data / "actg175.txt", "table of patients")
    advice = pd.read_csv(user.download("Download prescriptions", tmp_path))
    assert (advice["Prescription"] == perso.Guideline.load(guideline_file).predict(trial)).all()
    assert advice["Reason"].str.contains("age").all() and (advice["pidnum"] == trial["pidnum"]).all()

    for name in ("first.xpt", "second.xpt"):
        pyreadstat.write_xport(trial[["age", "symptom"]], str(tmp_path / name))
    user.upload(tmp_path / "first.xpt", "table of patients")
    user.pick("How the file is read")
    catalog_box = user.main.get_by_test_id("stFileUploader").filter(has_text="Value labels")
    catalog_box.locator("input").set_input_files(guideline_file)
    user.sees("The catalog of value labels cannot be read")
    user.upload(tmp_path / "second.xpt", "table of patients")
    user.sees("Download prescriptions")
