"""Files as people export them: the page asks what the file does not settle, and preselects nothing."""

import re

import pandas as pd
from playwright.sync_api import expect

import perso


def choose(user, outcome, treatment="arm"):
    user.click("Next: choose the columns")
    user.select("Treatment given", treatment)
    user.select("Outcome", outcome)


def timed(user, status):
    user.pick("This is a time to an event")
    user.select("Event column", status)
    user.enter("Horizon", 365)


def learn(user):
    user.click("Next: get the answer")
    expect(
        user.main.get_by_role("status").filter(has_text=re.compile("^(Give|Consider) Drug"))
    ).to_be_visible()


def test_codes_that_say_nothing_are_asked_about(user, exports):
    user.upload(exports / "yes_is_1_no_is_2.csv")
    choose(user, "died")
    for name in ("1", "2", "Good", "Bad"):
        expect(user.main.get_by_role("radio", name=re.compile(f"^{name}"), checked=True)).to_have_count(0)
    user.sees("194 rows")
    user.pick("1")
    user.pick("Bad")
    learn(user)


def test_times_to_an_event(user, exports):
    user.upload(exports / "no_time_for_survivors.csv")
    choose(user, "days")
    timed(user, "died")
    user.pick("Bad")
    user.sees("survivors need a follow-up time")

    user.go("Data")
    user.upload(exports / "competing_event.csv")
    choose(user, "days")
    timed(user, "status")
    user.select("The values that count as the event", "1")
    user.select("The values that mean only that follow-up ended", "0")
    user.pick("Bad")
    learn(user)
    user.sees("days lost to status = 1")

    user.go("Data")
    user.upload(exports / "two_dates.csv")
    choose(user, "last_seen")
    user.select("Start date", "started")
    timed(user, "died")
    user.pick("Bad")
    learn(user)


def test_rows_that_are_not_patients(user, exports):
    user.upload(exports / "one_row_per_visit.csv")
    user.go("Columns")
    user.click("Go to Data")
    user.select("Outcome visit", "month_6")
    user.click("Use these visits")
    choose(user, "sbp at month_6")
    user.pick("Lower is better")
    learn(user)

    user.go("Data")
    user.upload(exports / "repeated_patients.csv")
    choose(user, "score")
    user.pick("Lower is better")
    user.sees("200 patients (800 rows, grouped by patient_id)")


def test_doubts_stand_beside_the_answer_until_one_step_settles_them(user, exports, tmp_path):
    table = pd.read_csv(exports / "five_missing_codes.csv")
    table.assign(arm=table["arm"].mask(table.index < 5, "Plaecbo")).to_csv(tmp_path / "both.csv", index=False)
    user.upload(tmp_path / "both.csv")
    user.pick("In arm, Plaecbo means Placebo")
    choose(user, "died")
    user.pick("Bad")
    learn(user)
    user.sees("may stand for a missing value")
    user.does_not_see("Plaecbo")
    user.go("Data")
    user.pick("In weight, -95, -96, -97, -98 or -99 means missing")
    learn(user)
    user.does_not_see("may stand for a missing value")


def test_validation_maps_categories(user, exports, tmp_path):
    elsewhere = pd.DataFrame({"sex": ["Woman", "Man"]})
    perso.Guideline.for_everyone("Drug", ["Drug", "Placebo"]).add_question(
        1, "sex = Woman", "Placebo", elsewhere
    ).save(tmp_path / "g.json")
    user.upload(exports / "labelled_scale.sav")
    choose(user, "rankin")
    user.pick("Lower is better")
    user.go("Validate")
    user.upload(tmp_path / "g.json")
    user.select("In sex, F is", "Woman")
    user.select("In sex, M is", "Man")
    user.click("Validate")
    user.sees("Giving everyone Drug does better here")
