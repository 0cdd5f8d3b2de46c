"""Studies whose confounder or question is hidden in how a cell is written, from the file to the prescription."""

import io

import pandas as pd
import pytest

import perso
from perso.analysis.pipeline import analyse
from perso.cli import main
from perso.cohort.cohort import build_cohort
from perso.learners.registry import Settings
from perso.reading.tables import read
from perso.study.defaults import completed
from perso.study.study import Study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def design(real_data):
    return lambda name: pd.read_csv(real_data.parent / "designs" / f"{name}.csv", dtype=str)


def cohort_of(frame, outcome):
    """With every default."""
    table = read(frame.to_csv(index=False).encode()).table
    return build_cohort(table, completed(Study(treatment="treatment", outcome=outcome), table).study)


def covariates_of(frame, outcome):
    return cohort_of(frame, outcome).X


def guideline_from(frame, outcome):
    guideline = analyse(cohort_of(frame, outcome), Settings()).guideline
    return perso.Guideline.from_json(guideline.to_json())


@pytest.mark.parametrize(
    ("name", "column", "other_name", "respell"),
    [
        ("birth_date", "date_of_birth", "DOB", lambda cells: pd.to_datetime(cells).dt.strftime("%d.%m.%y")),
        ("blood_pressure", "blood_pressure", "RR", lambda cells: cells.str.replace("/", " / ") + " mmHg"),
        ("code_lists", "diagnoses", "icd", lambda cells: cells.str.replace(".", "").str.replace(", ", "|")),
    ],
)
def test_a_confounder_is_adjusted_for_however_it_is_written(design, name, column, other_name, respell):
    frame = design(name)
    assert frame["died"].astype(int).groupby(frame["treatment"]).mean().idxmin() == "Drug A"
    other = frame.assign(**{column: respell(frame[column])}).rename(columns={column: other_name})
    (everyone,) = guideline_from(frame, "died").groups
    assert everyone.treatment == "Drug B" and 0.05 < everyone.advantage.estimate < 0.16
    own, others = (covariates_of(each, "died") for each in (frame, other))
    assert own.shape == others.shape and (own.to_numpy() == others.to_numpy()).mean() > 0.99


def test_infants_are_known_by_their_age_and_not_by_its_absence(design):
    guideline = guideline_from(design("age_with_units"), "symptom_days")
    patients = pd.DataFrame({"age": ["3 weeks", "11 mo", "12 months", "1", "15"]})
    assert guideline.predict(patients).tolist() == ["Drug A"] * 2 + ["Drug B"] * 3
    assert not guideline.asked[0].had_missing


def test_another_unit_is_doubted_and_named_and_can_be_converted(design, tmp_path, capsys):
    guideline_from(design("other_units"), "symptom_score").save(saved := tmp_path / "guideline.json")
    design("other_units_new").to_csv(patients := tmp_path / "new.csv", index=False)

    def applied(*flags):
        assert main(["apply", str(saved), str(patients), *flags]) == 0
        printed = capsys.readouterr()
        return pd.read_csv(io.StringIO(printed.out), keep_default_na=False), printed.err

    doubted, warning = applied()
    assert "may be in mg/dL, not µmol/L" in warning and "--convert creatinine=88.4" in warning
    assert doubted["Check"].str.contains("mg/dL").all()
    converted, _ = applied("--convert", "Creatinine=88.4")
    needs_a = converted["Prescription"] == "Drug A"
    assert abs(needs_a.sum() - 89) <= 5 and not converted["Check"].str.contains("mg/dL").any()
    assert doubted["Prescription"].equals(converted["Prescription"].mask(needs_a, ""))
    assert set(doubted["Strength"][needs_a]) == {"No advice"}
    assert set(applied("--convert", "creatinine=1")[0]["Prescription"]) == {"Drug B"}


def test_validation_reads_the_other_cohort_as_the_guideline_did(design, tmp_path, capsys):
    frame = design("code_lists")
    design("code_lists").to_csv(file := tmp_path / "cohort.csv", index=False)
    X = perso.read_table(file, derive=True)[["I50.9 in diagnoses", "age"]]
    guideline = perso.Guideline.for_everyone("Drug A", frame["treatment"])
    guideline = guideline.add_question(1, "I50.9 in diagnoses = Yes", "Drug B", X)
    guideline.save(saved := tmp_path / "guideline.json")

    # Here the code is too rare to be given a column for its own sake.
    has_code = frame["diagnoses"].str.contains("I50.9", na=False)
    other = pd.concat([frame[has_code].head(9), frame[~has_code].head(300)], ignore_index=True)
    other.to_csv(file, index=False)
    roles = ["--treatment", "TREATMENT", "--outcome", "Died", "--better", "lower"]
    assert main(["validate", str(saved), str(file), *roles]) == 0
    assert "(9 patients)" in capsys.readouterr().out
    other = perso.read_table(file)
    X, y = other[["age", "diagnoses"]], other["died"]
    assert perso.validate(guideline, X, y, other["treatment"], higher_is_better=False).n_flagged == 0
