"""The calculator on a phone, and the Use page."""

from dataclasses import replace

from playwright.sync_api import expect

from perso.guideline.groups import Group, Level
from perso.guideline.questions import AtMost
from perso.guideline.tree import Ban, Branch
from perso.reading.caps import Cap
from perso.report.look_up import look_up_page
from tests.browser.driving import serious_faults
from tests.charts import dose_chart


def limited_chart():
    """No 49 mg over 150 kg, where weights were recorded up to "140+"."""
    chart = dose_chart()
    is_light = AtMost("Weight (kg)", 150, True)
    columns = [
        replace(each, caps=(Cap(140, True),)) if each.name == is_light.column else each
        for each in chart.columns
    ]
    chart = replace(
        chart,
        root=Branch(is_light, chart.root, Group(35)),
        columns=tuple(columns),
        bans=(Ban(49, is_light, False),),
        outcome="Bleeding",
        is_per_100=True,
    )
    return chart.with_groups(
        replace(
            group,
            strength="Give",
            levels=(Level(group.treatment, 0.24, 0.18, 0.3), Level(21, 0.43, 0.36, 0.5)),
        )
        for group in chart.groups
    )


def test_the_calculator_on_a_phone(browser, tmp_path):
    (tmp_path / "look-up.html").write_bytes(look_up_page(limited_chart()))
    page = browser.new_page(viewport={"width": 360, "height": 700}, offline=True)
    page.goto((tmp_path / "look-up.html").as_uri())
    answer, weight = page.get_by_role("status"), page.get_by_role("textbox")
    expect(answer).to_have_text("Enter Weight (kg)")
    assert serious_faults(page) == []
    weight.fill("89,9")
    for choice in ("G/G", "40 - 49", "No (0)"):
        page.get_by_role("radio", name=choice).click()
    expect(answer).to_have_text("Total: 3Give 49 mg")
    expect(answer).to_be_in_viewport()
    expect(page.get_by_role("img", name="24 of 100 dots")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    weight.fill("> 100")
    expect(answer).to_contain_text("The limits allow 35 mg")
    expect(page.get_by_role("img", name="24 of 100 dots")).to_have_count(0)
    page.get_by_role("button", name="Next patient").click()
    expect(answer).to_have_text("Enter Weight (kg)")
    page.close()


def test_the_use_page_adds_up_a_chart_and_keeps_its_limit(user, tmp_path):
    def weigh(kilograms):
        user.main.get_by_role("spinbutton").fill(str(kilograms))
        user.page.keyboard.press("Enter")
        user.wait()

    limited_chart().save(tmp_path / "chart.json")
    user.go("Use")
    user.upload(tmp_path / "chart.json")
    weigh(95)
    for label, option in (("VKORC1", "G/G"), ("Age", "40 - 49"), ("Amiodarone", "0")):
        user.select(label, option)
    for text in ("Total: 5", "Give 49 mg", "24 in 100"):
        user.sees(text)
    weigh(140)
    user.sees("The limits allow 35 mg")
    user.does_not_see("Give 49 mg")
    assert b"FROM patients" in user.download("Download SQL", tmp_path).read_bytes()
