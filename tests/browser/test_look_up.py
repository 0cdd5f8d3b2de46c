import pandas as pd

import perso
from perso.report.look_up import look_up_page
from tests.browser.driving import serious_faults
from tests.plain import awkward_cohort


def test_the_offline_look_up_agrees_with_predict_on_a_phone(browser, tmp_path):
    X, y, given = awkward_cohort(3, 200)
    guideline = perso.PersonalizationTree(min_samples_leaf=2, max_depth=4).fit(X, y, given).guideline_
    (tmp_path / "look-up.html").write_bytes(look_up_page(guideline))
    page = browser.new_page(viewport={"width": 360, "height": 700}, offline=True)
    page.goto((tmp_path / "look-up.html").as_uri())
    assert serious_faults(page) == [] and page.evaluate("document.body.scrollWidth") <= 360

    fill = """patient => {
        for (const {column, input, unknown} of fields) {
            const value = patient[column.title];
            unknown.checked = value === null;
            input.value = column.levels.length ? column.levels.findIndex(each => each == value) : value ?? "";
        }
        form.dispatchEvent(new Event("input"));
        return document.getElementById("advice").textContent;
    }"""
    patients = [
        {name: None if pd.isna(own) else own for name, own in row.items()} for row in X.to_dict("records")
    ]
    advice = [page.evaluate(fill, patient) for patient in patients]
    assert guideline.get_n_leaves() > 4
    assert advice == [f"Give {each}" for each in guideline.predict(X)]
