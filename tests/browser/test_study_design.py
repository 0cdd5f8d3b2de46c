"""A doubt on the page, and its remedy."""

from playwright.sync_api import expect


def test_a_button_mends_a_count_of_events_over_unequal_times(user, real_data):
    user.upload(real_data.parent / "designs" / "exposure_time.csv")
    user.click("Next: choose the columns")
    user.select("Outcome", "exacerbations")
    user.pick("Lower is better")
    user.click("Next: get the answer")
    user.sees("These records cannot say which treatment is better")
    user.does_not_see("--exposure")
    user.click("Compare rates per person_years")
    user.sees("Consider Drug A for everyone.")
    user.go("Columns")
    expect(user.main.get_by_role("combobox", name="Time at risk")).to_have_value("person_years")
    user.pick("When treatment was decided, and patients were new to it")
    user.pick("All that guided it is ticked below")
    user.click("Next: get the answer")
    user.sees("Give Drug A to everyone.")
