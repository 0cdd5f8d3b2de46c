"""``perso fit`` on files as people export them, where Drug is better unless a test says otherwise."""

import html
import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import perso
from perso.analysis.pipeline import analyse
from perso.cli import main
from perso.cohort.cohort import build_cohort
from perso.learners.registry import Settings
from perso.reading.tables import read
from perso.study.study import Study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DIED, YEAR = "--outcome died --better lower", "--horizon 365 --event-is bad"


@pytest.fixture
def fit(exports, tmp_path, capsys):
    def run(source, flags):
        if isinstance(source, pd.DataFrame):
            source.to_csv(tmp_path / "table.csv", index=False)
        path = tmp_path / "table.csv" if isinstance(source, pd.DataFrame) else exports / source
        status = main(
            [
                "fit",
                str(path),
                *flags.split(),
                *([] if "--se" in flags or "ARM" in flags else ["--treatment", "arm"]),
            ]
        )
        return status, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("file", "flags", "said"),
    [
        ("yes_is_1_no_is_2.csv", f"{DIED} --event 1", r"died = 1 \(194 of 600\)"),
        (
            "censored_is_1.csv",
            "--outcome days --event-column CNSR --horizon 365 --better higher",
            "0 is the event",
        ),
        (
            "competing_event.csv",
            f"--outcome days --event-column status --event 1 --competing 2 {YEAR}",
            "status = 2 by 365 days: 5.1 in 100",
        ),
        (
            "two_dates.csv",
            f"--outcome last_seen --start-column started --event-column died {YEAR}",
            "event-free days, up to 365",
        ),
        (
            "one_row_per_visit.csv",
            "--outcome sbp --better lower --outcome-visit month_6_arm_1",
            r"That is 1[0-2]\.\d lower",
        ),
        ("five_missing_codes.csv", f"{DIED} --missing weight=-95|-96|-97|-98|-99", "count as missing"),
        ("five_missing_codes.csv", DIED, "Warning: “weight”: “-99”, “-98”, “-97”, “-96”, “-95”"),
        ("mixed_units.csv", DIED, "Warning: “temperature” may mix"),
        ("misspelled_treatment.csv", DIED, "Warning: .*“Plaecbo” may be a slip for “Placebo”"),
        ("misspelled_treatment.csv", f"{DIED} --merge arm Plaecbo Placebo", "count as “Placebo”"),
        ("three_header_rows.csv", DIED, "600 patients"),
        ("labelled_scale.sav", "--outcome rankin --better lower", r"mean grade, from 0 \(No symptoms\) to 6"),
        ("labelled_scale.sav", "--outcome rankin --better lower --event >=5", "rankin = Severe or Dead"),
        ("merged_cells.xlsx", DIED, "531 merged cell"),
        ("portable.por", "--treatment ARM --outcome DIED --better lower", "600 patients"),
        ("uuid_column.parquet", DIED, r"id \(an identifier\)"),
    ],
)
def test_the_drug_wins_and_the_settings_repeat_it(fit, tmp_path, file, flags, said):
    is_saved = bool(re.search("competing|start|visit|merge|>=", flags)) or "mix" in file
    status, out = fit(file, f"{flags} --out {tmp_path}/out" if is_saved else flags)
    assert status == 0 and "Consider Drug for everyone." in out and re.search(said, out)
    assert ("Warning" in out) == ("Warning" in said)
    if is_saved:
        report = html.unescape((tmp_path / "out/report.html").read_text(encoding="utf-8"))
        assert all(warning in report for warning in re.findall("^Warning: (.*)", out, re.MULTILINE))
        assert (
            out.split("\n\n")[1] == fit(file, f"--settings {tmp_path}/out/analysis.json")[1].split("\n\n")[1]
        )


@pytest.mark.parametrize(
    ("file", "flags", "said"),
    [
        (
            "no_time_for_survivors.csv",
            f"--outcome days --event-column died {YEAR}",
            "survivors need a follow-up time",
        ),
        ("no_time_for_survivors.csv", "--outcome days --better higher", "survivors need a follow-up time"),
        ("competing_event.csv", f"--outcome days --event-column status --event 1 {YEAR}", "--competing"),
        ("one_row_per_visit.csv", "--outcome sbp --better lower", "a row for each visit.*--outcome-visit"),
        ("two_dates.csv", f"--outcome last_seen --event-column died {YEAR}", "--start-column"),
        (
            "two_dates.csv",
            "--outcome started --start-column last_seen --better higher",
            r"“started”.*row 1 \(line 2 ",
        ),
        (
            "two_dates.csv",
            "--outcome last_seen --start-column started --event-column died "
            "--horizon 9 --measure event-free --better lower",
            "asks for more patients with “died = 1”",
        ),
    ],
)
def test_a_surely_wrong_analysis_is_refused(fit, file, flags, said):
    status, out = fit(file, flags)
    assert status == 2 and re.search(said, out)


def test_unexplained_codes_are_a_warning_above_the_answer(fit):
    out = fit("yes_is_1_no_is_2.csv", DIED)[1]
    assert re.search(
        r"Warning: .*1 \(194 patients\) and 2 \(406 patients\).*\n(.* --event \d\n){2}\nConsider", out
    )


def test_repeated_patients_are_grouped_and_nothing_is_claimed(fit):
    out = fit("repeated_patients.csv", "--outcome score --better higher")[1]
    assert (
        "200 patients (800 rows, grouped by patient_id)" in out
        and "\nNeither treatment is shown to be better" in out
    )
    assert "1. No advice (200 patients)" in out


def test_thresholds_fall_where_the_truth_is(fit, exports, tmp_path):
    assert "If age ≤ 65: " in fit("sharp_threshold.csv", "--outcome score --better lower")[1]
    fit("single_precision.csv", f"--outcome score --better lower --out {tmp_path}/out")
    guideline = perso.Guideline.load(tmp_path / "out/guideline.json")
    text, stata = (perso.read_table(exports / f"single_precision.{kind}") for kind in ("csv", "dta"))
    assert (guideline.predict(stata) == np.where(text["creatinine"] <= 1.2, "Drug", "Placebo")).all()


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("censored", {0: 0, 1: 1}),
        ("IsCensored", {0: "No", 1: "Yes"}),
        ("OS_CNSR", {0: 0, 1: 2}),
        ("end", {0: "Died", 1: "Censored"}),
    ],
)
def test_a_flag_of_censoring_is_read_under_other_names(fit, exports, name, codes):
    table = pd.read_csv(exports / "censored_is_1.csv").rename(columns={"CNSR": name})
    out = fit(table.assign(**{name: table[name].map(codes)}), f"--outcome days --event-column {name} {YEAR}")[
        1
    ]
    assert f"{name} = {codes[0]} (402 of 600" in out and "Consider Drug" in out


def test_a_name_that_misleads_is_overruled_by_the_times(fit, real_data):
    trial = perso.read_table(real_data / "actg175.txt").rename(columns={"arms": "arm"})
    out = fit(trial, "--outcome days --event-column cens --horizon 900 --better higher --covariates age")[1]
    assert "cens = 1 (521 of 2,139, " in out and "Warning" not in out


def test_a_loss_that_depends_on_the_patient_is_weighted_for(fit):
    rng = np.random.default_rng(0)
    age, drug = rng.uniform(20, 90, 4000), rng.random(4000) < 0.5
    score = 50 - drug * age / 5 + rng.normal(0, 3, 4000)  # 11 lower on average, but 9 among those who stay
    table = pd.DataFrame({"age": age.round(), "arm": np.where(drug, "Drug", "Placebo"), "score": score})
    table.loc[rng.random(4000) < (age / 100) ** 2, "score"] = np.nan
    out = fit(table, "--outcome score --better lower")[1]
    assert float(re.search(r"That is ([\d.]+) lower \(95%", out)[1]) == pytest.approx(11, abs=0.4)
    assert (
        re.search(r"by treatment: Drug: \d+; Placebo: \d+", out) and "weighted" in out and "Warning: 3" in out
    )


def written(table, form, folder):
    path = folder / f"table.{form}"
    writers = {
        "csv": lambda: table.to_csv(path, index=False),
        "xlsx": lambda: table.to_excel(path, index=False),
        "parquet": lambda: table.to_parquet(path, index=False),
        "rds": lambda: rdata.write_rds(
            path, table.astype({"arm": object, "sex": object}).reset_index(drop=True)
        ),
    }
    writers.get(form, lambda: getattr(pyreadstat, f"write_{form}")(table, str(path)))()
    return read(path.read_bytes()).table.rename(columns=str.lower)


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet", "sav", "dta", "xport", "por", "rds"])
@settings(max_examples=2, phases=[Phase.generate])
@given(
    st.integers(0, 99), st.sampled_from([(0, 1), (2, 1), (0, 10)]), st.permutations(["A", "Z"]), st.booleans()
)
def test_the_answer_survives_recoding_relabelling_shuffling_and_any_format(
    exports, tmp_path, form, seed, codes, arms, counts_death
):
    def effect(table, event, higher_is_better):
        cohort = build_cohort(
            table,
            Study(
                treatment="arm",
                outcome="died",
                higher_is_better=higher_is_better,
                covariates=("age", "weight", "sex"),
                event=str(event),
            ),
        )
        answer = analyse(cohort, Settings()).answer
        return answer.best_treatment, tuple(vars(answer.effect).values())

    table = pd.read_csv(exports / "mixed_units.csv").drop(columns="temperature")
    changed = table.sample(frac=1, random_state=seed).assign(
        died=lambda t: t["died"].map(dict(enumerate(codes))),
        arm=lambda t: t["arm"].map({"Drug": arms[0], "Placebo": arms[1]}),
    )
    best, figures = effect(written(changed, form, tmp_path), codes[counts_death], not counts_death)
    assert best == arms[0] and figures == pytest.approx(effect(table, 1, False)[1], abs=1e-3)
