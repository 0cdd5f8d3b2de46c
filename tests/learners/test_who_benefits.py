"""Usual care, the search for who benefits, questions asked in advance, margins and harms."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import perso
from perso.analysis.learned import assessment_of
from perso.analysis.validate import in_terms_of
from perso.answer.assessment import assess
from perso.answer.basis import Basis
from perso.answer.decision_curve import decision_curve
from perso.learners.inputs import scores_of
from perso.study.reference import proposed_reference

pytestmark = pytest.mark.filterwarnings("ignore:.*need a check")
SIGNS = [f"sign {number}" for number in range(12)]


def trial(effect, n=2000, seed=0):
    """Age foretells death. ``effect`` gives the drug's log odds ratio."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "age": rng.integers(30, 90, n),
            "marker": rng.choice(["negative", "positive"], n, p=[0.6, 0.4]),
            "sign": rng.choice(SIGNS, n),
            "noise": rng.normal(size=n).round(2),
        }
    )
    given = rng.choice(["Drug", "Placebo"], n)
    died = rng.random(n) < expit((X["age"] - 70) / 15 + effect(X) * (given == "Drug"))
    return X, died.rename("died"), given


def tree(**parameters):
    return perso.PersonalizationTreeCV(propensity="randomized", n_jobs=1, **parameters)


def by_marker(X):
    return -1.5 * (X["marker"] == "positive")


@pytest.mark.parametrize(
    ("labels", "usual"),
    [
        (["Drug", "placebo"], "placebo"),
        (["Obs", "Lev", "Lev+5FU"], "Obs"),
        (["Usual care", "Usual care + exercise"], "Usual care"),
        (["FOLFIRI", "Panitumumab + FOLFIRI"], "FOLFIRI"),
        (["No training", "Training"], "No training"),
        (["N", "Y"], "N"),
        (["None", "Placebo", "Drug"], "Placebo"),
        (["SK", "SK+tPA", "tPA"], None),
        (["0", "1"], None),
        (["Nortriptyline", "Notch inhibitor"], None),
        (["Intensive glucose control", "Insulin"], None),
    ],
)
def test_usual_care_is_proposed_from_its_name(labels, usual):
    assert proposed_reference(labels) == usual


def test_those_without_the_marker_keep_usual_care():
    X, died, given = trial(by_marker)
    guideline = tree().fit(X, died, given).guideline_
    advice, is_positive = guideline.explain(X), X["marker"] == "positive"
    assert set(map(tuple, advice[is_positive][["Prescription", "Strength"]].values)) == {("Drug", "Give")}
    assert set(map(tuple, advice[~is_positive][["Prescription", "Strength"]].values)) == {
        ("Placebo", "Consider")
    }
    assert advice["Reason"].str.contains("No benefit shown").tolist() == (~is_positive).tolist()
    assert perso.Guideline.from_json(guideline.to_json()) == guideline
    result = perso.evaluate(tree(), X, died, given)
    assert (result.recommendation, result.finding) == ("Give Drug only where marker is positive.", "helps")
    assert "allowing for the 4 columns" in result.verdict and "assumed to be usual care" in result.verdict


def test_the_benefit_is_cut_where_it_starts():
    X, died, given = trial(lambda X: -2.0 * (X["noise"] > 0.5), 4000)
    assert np.mean((tree().fit(X, died, given).predict(X) == "Drug") == (X["noise"] > 0.5)) > 0.96


def test_a_benefit_that_starts_and_stops_gets_both_cuts():
    X, died, given = trial(lambda X: np.where(X["noise"].abs() < 0.7, -1.5, 0.8), n=4000)
    patients = X[:3].assign(noise=[-1.5, 0, 1.5])
    assert tree().fit(X, died, given).predict(patients).tolist() == ["Placebo", "Drug", "Placebo"]


def test_one_odds_ratio_is_for_everyone_and_says_what_could_be_missed():
    result = perso.evaluate(tree(), *trial(lambda X: -0.8))
    assert result.recommendation == "Give Drug to everyone."
    assert all(part in result.verdict for part in ("on average", "could miss a difference"))


def test_usual_care_stands_until_there_is_a_reason_to_leave_it():
    X, died = pd.DataFrame({"x": np.arange(400) % 2}), np.tile(np.arange(200), 2) < np.repeat([60, 63], 200)
    given = np.repeat(["Drug", "Placebo"], 200)
    assert set(tree().fit(X, died, given).predict(X)) == {"Placebo"}
    assert set(tree(reference="").fit(X, died, given).predict(X)) == {"Drug"}


@pytest.mark.parametrize("seed", range(3))
def test_a_star_sign_takes_nothing_away(seed):
    guideline = tree(ask=["sign"]).fit(*trial(lambda X: -0.4, seed=seed)).guideline_
    assert [group.treatment for group in guideline.groups] == ["Drug"] * 12
    assert any(group.advantage.low < 0 and group.strength == "Give" for group in guideline.groups)


def test_named_groups_are_drawn_within_the_limits_and_beside_what_the_search_finds():
    X, died, given = trial(by_marker, seed=1)
    X.loc[:99, "noise"] = np.nan
    model = tree(ask="noise", limits=[perso.Limit("Drug", "age > 85")]).fit(X, died, given)
    assert len({group.named for group in model.guideline_.groups if group.named}) == 5
    expected = (X["marker"] == "positive") & (X["age"] <= 85)
    assert ((model.predict(X) == "Drug") == expected).all()


def test_a_margin_makes_a_rule_of_one_odds_ratio_and_its_curve_is_vickerss():
    X, died, given = trial(lambda X: -0.8, 8000)
    model = tree(margin=0.1)
    data = model.observed(X, died, given, None).arranged()
    scores = scores_of(model, data)
    is_treated = model.fit_checked(data, scores).predict(X) == "Drug"
    risk = (X["age"] - 70) / 15
    assert np.mean(is_treated == (expit(risk) - expit(risk - 0.8) > 0.1)) > 0.9
    curve = decision_curve(assessment_of(model, scores))
    expected = np.mean(is_treated * (expit(risk) - expit(risk - 0.8) - 0.1))
    assert np.interp(0.1, curve.margins, curve.of_guideline) == pytest.approx(expected, abs=0.015)
    assert expected > np.interp(0.1, curve.margins, curve.of_treating_all)
    assert set(tree(margin=0.5).fit_checked(data, scores).predict(X)) == {"Placebo"}


@pytest.mark.parametrize(("margin", "advised"), [(0.002, "Give Drug"), (0.5, "Stay with Placebo")])
def test_one_treatment_for_all_names_the_margin_that_it_was_held_to(margin, advised):
    report = perso.evaluate(tree(margin=margin), *trial(lambda X: -0.8))
    assert report.recommendation.startswith(advised)
    assert "The least benefit asked for is" in report.verdict


def test_a_side_effect_is_set_against_the_benefit_and_is_no_covariate():
    X, died, given = trial(lambda X: -0.8, 8000)
    bled = np.random.default_rng(1).random(len(X)) < np.where(given == "Drug", 0.25, 0.05)
    model = tree(harms={"bled": 0.5}).fit(
        X.assign(bled=pd.Series(bled * 1.0).mask(X.index < 500)), died, given
    )
    assert model.predict(X.iloc[:2].assign(age=[32, 75])).tolist() == ["Placebo", "Drug"]
    assert "bled" not in model.guideline_.covariates
    [effect] = next(group for group in model.guideline_.groups if group.treatment == "Drug").side_effects
    assert [level.estimate for level in effect.levels] == pytest.approx([0.25, 0.05], abs=0.04)


def test_a_group_that_is_edited_into_harm_says_avoid():
    X, died, given = trial(lambda X: -1.0)
    protocol = perso.Guideline.for_everyone("Drug", given).add_question(1, "age > 60", "Placebo", X)
    scores = scores_of(tree(), tree().observed(X, died, given, None).arranged())
    graded = assess(in_terms_of(protocol, scores.data), scores, Basis()).guideline
    assert [group.phrase for group in graded.groups] == ["", "Avoid"]


def test_covariates_narrow_a_trials_interval():
    rng = np.random.default_rng(0)
    X, given = pd.DataFrame(rng.normal(size=(500, 3))).add_prefix("x"), rng.integers(2, size=500)
    y = 2 * X["x0"] + rng.normal(size=500)
    effect = perso.evaluate(tree(), X, y, given).effect
    assert effect.high - effect.low == pytest.approx(2 * 1.96 * 2 / np.sqrt(500), rel=0.1)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"reference": "Sham"}, "The reference is “Sham”, but the treatments are"),
        ({"reference": "", "margin": 0.01}, "name that treatment"),
        ({"margin": 1}, "a margin of 1 in 100 is 0.01"),
        ({"margin": -0.1}, "zero or more"),
        ({"harms": {"bled": 1}}, "No column is called “bled”"),
        ({"ask": ["age"], "adjust_only": ["age"]}, "cannot be asked about"),
        ({"ask": ["sign", "marker", "age"]}, "makes 48 groups"),
    ],
)
def test_bad_stakes_are_refused_by_name(parameters, message):
    with pytest.raises(perso.InputError, match=message):
        tree(**parameters).fit(*trial(by_marker, 300))


def test_an_unknown_marker_keeps_usual_care_though_most_are_positive():
    X, died, given = trial(lambda X: -1.5 * (X["marker"] == "negative"))
    model = tree().fit(X, died, given)
    assert set(model.predict(X)) == {"Drug", "Placebo"}
    assert set(model.predict(X.assign(marker=None))) == {"Placebo"}


@pytest.mark.parametrize("helped", ["negative", "positive"])
def test_a_label_never_seen_keeps_usual_care(helped):
    X, died, given = trial(lambda X: -1.5 * (X["marker"] == helped))
    patients = X.head(2).assign(marker=[helped, "pending"])
    assert tree().fit(X, died, given).predict(patients).tolist() == ["Drug", "Placebo"]


@pytest.mark.parametrize("code", [-1, -99, 999])
@pytest.mark.parametrize("limit", ["age > 80", "age < 35"])
def test_a_code_for_not_measured_does_not_pass_a_limit(code, limit):
    X, died, given = trial(lambda X: -1.0, 600)
    model = tree(limits=[perso.Limit("Drug", limit)]).fit(X, died, given)
    advice = model.guideline_.explain(X.head(2).assign(age=[60, code]))
    assert advice["Prescription"].tolist() == ["Drug", "Placebo"]
    assert "far outside" in advice["Check"].iloc[1]
