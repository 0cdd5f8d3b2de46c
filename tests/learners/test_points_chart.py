"""PointsChartCV, on made-up studies whose truth is known and on GUSTO-I."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import perso
from perso.analysis.learned import assessment_of, held_out_value
from perso.analysis.tree_or_chart import form_cost
from perso.cli import main
from perso.cohort.observations import observe
from perso.learners.chart_lines import round_cuts
from perso.learners.inputs import scores_of
from perso.report import diagram
from perso.report.exports import JSON
from tests.charts import added_by_hand

SLOPES = {"age": 0.03, "pressure": -0.02, "diabetes": 0.8, "smoker": -0.8, "stroke": 0.8}


def study(n, seed=0):
    """The patients, and a number that is a sum over five of their seven columns."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {"age": rng.integers(30, 90, n), "pressure": rng.normal(130, 20, n), "noise": rng.normal(size=n)}
    )
    X[["diabetes", "smoker", "stroke", "sex"]] = rng.integers(2, size=(n, 4))
    need = (X[list(SLOPES)] - [60, 130, 0.5, 0.5, 0.5]) @ pd.Series(SLOPES)
    return X.assign(pressure=X["pressure"].mask(rng.random(n) < 0.1)), need.to_numpy(), rng


def chart(**own):
    return perso.PointsChartCV(n_jobs=1, propensity="randomized", **own)


@pytest.fixture(scope="module")
def trial():
    X, benefit, rng = study(2000)
    given = rng.choice(["Drug", "Placebo"], len(X))
    data = observe(X, rng.normal(-benefit * (given == "Drug")), given, False).arranged()
    return data, scores_of(chart(), data)


def test_a_sum_is_found_in_small_points_at_round_cuts(trial):
    guideline = chart().fit_checked(*trial).guideline_
    lines = {line.column: line for line in guideline.chart.lines}
    assert set(lines) == set(SLOPES)
    assert all(
        (np.sign(np.diff(lines[name].points)) == np.sign(slope)).all() for name, slope in SLOPES.items()
    )
    assert max(abs(points) for line in lines.values() for points in line.points) <= 7
    assert all(round(cut, 6) % 5 == 0 for cut in lines["pressure"].cuts)
    assert ["not known" in each for each in guideline.chart_sentences()[1:]] == [
        each == "pressure" for each in lines
    ]
    assert [(group.treatment, group.strength) for group in guideline.groups] == [
        ("Placebo", "Give"),
        ("Drug", "Give"),
    ]
    new, benefit, _ = study(1000, seed=1)
    assert added_by_hand(guideline, new) == guideline.prescribe(new).tolist()
    assert np.mean(benefit.clip(0) - benefit * (guideline.prescribe(new) == "Drug")) < 0.03


def test_a_small_tree_is_told_what_it_costs(trial):
    data, scores = trial
    tree = perso.PersonalizationTreeCV(n_jobs=1, max_leaves=2).fit_checked(data, scores)
    cost = form_cost(tree, held_out_value(tree, assessment_of(tree, scores)))
    new, benefit, _ = study(20_000, seed=1)
    truth = np.mean(benefit.clip(0) - benefit * (tree.prescribe(new) == "Drug"))
    assert cost.better_method == "points" and cost.cost.low < truth < cost.cost.high


def test_it_keeps_to_its_size_its_limits_and_a_capacity(trial):
    own = {
        "max_columns": 3,
        "max_points": 2,
        "adjust_only": ["stroke"],
        "limits": [perso.Limit("Drug", "noise > 1")],
    }
    guideline, frame = chart(**own, capacity={"Drug": 0.2}).fit_checked(*trial).guideline_, trial[0].frame
    lines, is_given = guideline.chart.lines, guideline.prescribe(frame) == "Drug"
    assert len(lines) == 3 and not {"stroke", "noise"} & {line.column for line in lines}
    assert max(abs(points) for line in lines for points in line.points) <= 2
    assert 0.05 < is_given.mean() <= 0.2 and not is_given[frame["noise"] > 1].any()
    assert perso.Guideline.from_json(guideline.to_json()) == guideline


def test_with_one_benefit_for_all_there_is_no_chart():
    X, risk, rng = study(800)
    given = rng.choice(["Drug", "Placebo"], len(X))
    guideline = chart().fit(X, rng.normal(risk - 0.5 * (given == "Drug")), given).guideline_
    assert guideline.chart is None and [group.treatment for group in guideline.groups] == ["Drug"]


def test_a_drug_that_does_nothing_for_some_is_not_shown_to_benefit_them():
    X, _, rng = study(1200)
    given = rng.choice(["Drug", "Placebo"], len(X))
    guideline = chart().fit(X, rng.normal(-1.0 * X["stroke"] * (given == "Drug")), given).guideline_
    assert [line.column for line in guideline.chart.lines] == ["stroke"]
    assert [(each.treatment, each.phrase) for each in guideline.groups] == [
        ("Placebo", "No benefit shown"),
        ("Drug", ""),
    ]


def test_three_treatments_are_laid_along_the_total_whatever_their_names():
    X, need, rng = study(1500)
    levels = rng.integers(3, size=len(X))
    model = chart(higher_is_better=True)
    model.fit(X, rng.normal(-np.abs(need - (levels - 1)), 0.5), np.array(["B", "A", "C"])[levels])
    assert [group.treatment for group in model.guideline_.groups] == ["B", "A", "C"]
    assert np.mean(model.predict(X) == np.array(["B", "A", "C"])[np.digitize(need, [-0.5, 0.5])]) > 0.8


def test_doses_rise_with_the_total_and_can_be_prescribed():
    X, need, rng = study(800)
    best, given = 40 + 10 * need, rng.uniform(10, 70, len(X))
    model = chart(dose_step=5).fit(X, rng.normal(((given - best) / 15) ** 2, 0.5), given)
    doses = [group.treatment for group in model.guideline_.groups]
    assert len(doses) > 4 and doses == sorted(set(doses)) and all(dose % 5 == 0 for dose in doses)
    assert np.abs(model.predict(X) - best).mean() < 3.5


def test_cuts_are_round_and_set_a_heap_apart():
    rng = np.random.default_rng(0)
    assert round_cuts(np.repeat([0.0, 1, 2, 3], 50), 5) == [1, 2, 3]
    earnings = np.append(np.zeros(500), rng.uniform(3000, 30_000, 500))
    cuts = round_cuts(earnings, 5)
    assert (earnings < cuts[0]).sum() == 500 and all(cut % 500 == 0 for cut in cuts)


def test_gusto_gives_tpa_to_those_at_high_risk_only(real_data, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("perso.cli.fit.EXPORTS", [JSON])  # the others take long, and are tested elsewhere
    flags = "--treatment tx --outcome day30 --event-is bad --randomized --reference SK --margin 1% --method points"
    assert (
        main(
            [
                "fit",
                str(real_data / "gusto.csv"),
                *flags.split(),
                "--where",
                "tx = SK|tPA",
                "--out",
                str(tmp_path),
            ]
        )
        == 0
    )
    guideline, table = perso.Guideline.load(tmp_path / "guideline.json"), pd.read_csv(real_data / "gusto.csv")
    low, high = guideline.groups
    assert (low.treatment, high.treatment) == ("SK", "tPA") and len(low.levels) == len(high.levels) == 2
    deaths = table["day30"].groupby(guideline.prescribe(table)).agg(["mean", "size"])
    assert (
        deaths.loc["tPA", "mean"] > 4 * deaths.loc["SK", "mean"]
        and 0.15 < deaths.loc["tPA", "size"] / len(table) < 0.6
    )
    some = table[:1500].astype({"Killip": pd.CategoricalDtype(["I", "II", "III", "IV"], ordered=True)})
    assert added_by_hand(guideline, some) == guideline.prescribe(table[:1500]).tolist()
    assert "Add up the points" in capsys.readouterr().out


def test_the_manuals_example_runs():
    page = (Path(__file__).parents[2] / "docs" / "points-chart.md").read_text(encoding="utf-8")
    exec(page.split("```python\n")[1].split("```")[0], names := {})
    assert names["edited"].chart != names["chart"].chart


def test_a_harm_makes_a_score_that_weighs_both_risks_and_prints_both(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("perso.cli.fit.EXPORTS", [JSON])
    rng, n = np.random.default_rng(0), 6000
    table = pd.DataFrame(rng.integers(2, size=(n, 4)), columns=["stent", "diabetes", "old", "sex"])
    is_drug = rng.random(n) < 0.5
    table["arm"] = np.where(is_drug, "Drug", "Placebo")
    table["clot"] = 1 * (
        rng.random(n) < expit(-2.8 + 1.2 * (table["stent"] + table["diabetes"]) - 0.8 * is_drug)
    )
    table["bleed"] = 1 * (rng.random(n) < expit(-3.5 + 2 * table["old"] + 0.8 * is_drug))
    table.to_csv(file := tmp_path / "trial.csv", index=False)
    flags = "--treatment arm --outcome clot --event-is bad --randomized --harm bleed=1 --method points"
    assert main(["fit", str(file), *flags.split(), "--out", str(tmp_path)]) == 0
    guideline = perso.Guideline.load(tmp_path / "guideline.json")
    ways = {line.column: np.sign(line.points[1] - line.points[0]) for line in guideline.chart.lines}
    assert ways == {"stent": 1, "diabetes": 1, "old": -1}
    assert [group.treatment for group in guideline.groups] == ["Placebo", "Drug"]
    words = diagram.picture(guideline).words
    assert words.count("bleed, per 100") == words.count("clot, per 100") == 2
