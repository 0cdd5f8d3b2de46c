"""No prescription ever breaks a limit or a capacity."""

import contextlib
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perso
from perso.report import diagram
from tests import cohorts
from tests.plain import awkward_cohort

pytestmark = pytest.mark.filterwarnings("ignore:.*need a check")

# Each condition, and the same in plain pandas.
CONDITIONS = {
    "dose < 5": lambda X: X["dose"] < 5,
    "dose <= 2.5": lambda X: X["dose"] <= 2.5,
    "dose > 6.1": lambda X: X["dose"] > 6.1,
    "dose >= 7.5": lambda X: X["dose"] >= 7.5,
    "dose > 40": lambda X: X["dose"] > 40,
    "site = a": lambda X: X["site"] == "a",
    "site != a|b": lambda X: ~X["site"].isin(["a", "b"]),
    "band >= middle": lambda X: X["band"].isin(["middle", "high"]),
    "flag = 1": lambda X: X["flag"] == 1,
}
DOSES = [-1, 2.5, np.nextafter(5, 0), 5, 6.1, 6.2, 7.5, 99]
VALUES = {"dose": DOSES, "site": [*"abcd", "new"], "band": ["low", "middle", "high"], "flag": [0, 1]}
EVERY_PATIENT = pd.DataFrame(
    itertools.product(*([*own, np.nan] for own in VALUES.values())), columns=list(VALUES)
)
LIMITS = st.lists(
    st.builds(perso.Limit, st.integers(0, 2), st.sampled_from(sorted(CONDITIONS)), st.booleans()),
    min_size=1,
    max_size=3,
)
LEARNERS = st.sampled_from(
    [
        perso.PersonalizationTree(min_samples_leaf=2),
        perso.OptimalPersonalizationTree(min_samples_leaf=2),
        perso.PersonalizationTree(min_samples_leaf=2, criterion="doubly_robust", n_jobs=1),
        perso.PersonalizationTreeCV(n_leaves=4, max_depth=2, n_jobs=1),
    ]
)


def applies(limit, guideline):
    values = EVERY_PATIENT[limit.when.split()[0]]
    is_unseen = (values.name == "site") & ~values.isin(guideline.columns_by_name[values.name].levels)
    may_be_code = (values.name == "dose") & values.isin([-1, 99])
    meets = CONDITIONS[limit.when](EVERY_PATIENT) | ((is_unseen | may_be_code) & limit.also_if_missing)
    return np.where(values.isna(), limit.also_if_missing, meets)


def assert_kept(guideline, limits):
    barred = np.zeros((len(EVERY_PATIENT), 3), dtype=bool)
    for limit in limits:
        barred[:, limit.treatment] |= applies(limit, guideline)
    has_choice = ~barred.all(axis=1)
    advice = guideline.predict(EVERY_PATIENT[has_choice])
    assert not barred[has_choice][np.arange(len(advice)), advice].any()
    if not has_choice.all():
        with pytest.raises(perso.InputError, match="may meet a limit on every treatment"):
            guideline.predict(EVERY_PATIENT)


@given(st.integers(0, 50), LEARNERS, LIMITS)
def test_no_patient_seen_or_unseen_is_prescribed_against_a_limit(seed, learner, limits):
    try:
        guideline = learner.set_params(limits=limits).fit(*awkward_cohort(seed, 150, n_arms=3)).guideline_
    except perso.InputError as error:
        assert "no treatment at all" in str(error) and len({limit.treatment for limit in limits}) == 3
        return
    assert_kept(guideline, limits)
    assert_kept(perso.Guideline.from_json(guideline.to_json()), limits)


@settings(max_examples=40)
@given(st.integers(0, 50), st.data())
def test_no_run_of_edits_gets_round_a_limit(seed, data):
    X, y, arms = awkward_cohort(seed, 150, n_arms=3)
    limits = [perso.Limit(1, "dose < 5"), perso.Limit(2, "site = a", also_if_missing=False)]
    guideline = (
        perso.PersonalizationTree(max_depth=2, min_samples_leaf=2, limits=limits).fit(X, y, arms).guideline_
    )
    for _ in range(6):
        number, arm = data.draw(st.integers(1, guideline.get_n_leaves())), data.draw(st.integers(0, 2))
        edits = [
            ("set_treatment", arm),
            ("set_threshold", data.draw(st.sampled_from(DOSES))),
            ("remove_question", ["yes", "no"][arm % 2]),
            ("add_question", data.draw(st.sampled_from(sorted(CONDITIONS))), arm, X),
        ]
        name, *arguments = edits[data.draw(st.integers(0, 3))]
        with contextlib.suppress(perso.InputError):
            guideline = getattr(guideline, name)(number, *arguments)
        assert_kept(guideline, limits)


@pytest.mark.parametrize("criterion", ["impurity", "doubly_robust"])
def test_the_search_spends_its_questions_on_those_who_have_a_choice(criterion):
    rng = np.random.default_rng(0)
    X, drug = pd.DataFrame(rng.normal(size=(3000, 3)), columns=["eGFR", "a", "b"]), rng.integers(2, size=3000)
    y = drug * np.where(X["eGFR"] < 0, 3 * np.sign(X["a"]), np.sign(X["b"])) + rng.normal(size=3000) / 3
    limits = [perso.Limit(1, "eGFR < 0")]
    free, limited = (
        perso.OptimalPersonalizationTree(max_depth=1, criterion=criterion, limits=each)
        for each in (None, limits)
    )
    assert "If a " in str(free.fit(X, y, drug).guideline_)
    assert np.mean(limited.fit(X, y, drug).predict(X) == (X["eGFR"] >= 0) & (X["b"] < 0)) > 0.95
    dot = diagram.to_dot(limited.guideline_)
    assert all(
        text in dot for text in ("eGFR &lt; 0?", "Never 1", "Never give 1 if eGFR &lt; 0 (or missing)")
    )


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ([perso.Limit("C", "age < 30")], "names “C”"),
        ([perso.Limit("A", "Age < 30")], "not a condition on a known column"),
        ([perso.Limit("A", "site = nort")], "no label “nort”"),
        ([perso.Limit("A", "age < 3,5")], "not one"),
        ([perso.Limit("A", "age < 30"), perso.Limit("B", "age > 80")], "no treatment at all"),
    ],
)
def test_a_limit_that_cannot_be_kept_as_written_is_refused(limits, cause):
    with pytest.raises(perso.InputError, match=cause):
        perso.PersonalizationTree(limits=limits).fit(*cohorts.parts(cohorts.by_age()))


def graded_benefit(n_rows=2000, seed=0):
    """The drug helps everyone, and the more the higher x is."""
    rng = np.random.default_rng(seed)
    X, drug = pd.DataFrame(rng.random((n_rows, 3)), columns=["x", "z", "w"]), rng.integers(2, size=n_rows)
    return X, -drug * (0.2 + 2 * X["x"]) + rng.normal(size=n_rows) / 2, drug


@settings(max_examples=10)
@given(st.integers(0, 50), st.floats(0, 1), st.booleans())
def test_a_capacity_is_never_exceeded(seed, share, with_limit):
    X, y, drug = graded_benefit(300, seed)
    limits = [perso.Limit(1, "z > 0.7")] if with_limit else []
    advice = (
        perso.PersonalizationTreeCV(capacity={1: share}, limits=limits, n_jobs=1).fit(X, y, drug).predict(X)
    )
    assert advice.mean() <= share + 1e-9 and not (with_limit and advice[X["z"] > 0.7].any())


def test_a_capacity_goes_to_those_who_gain_most_and_says_what_is_proved():
    X, y, drug = graded_benefit()
    tight, loose = (perso.PersonalizationTreeCV(capacity={1: share}).fit(X, y, drug) for share in (0.2, 1))
    gained = (tight.predict(X) * (0.2 + 2 * X["x"])).mean()
    assert gained > 0.95 * 0.2 * 2.0 and not tight.is_optimal_
    assert loose.predict(X).all() and loose.is_optimal_


def test_a_capacity_is_used_even_when_everyone_gains_alike():
    X, y, drug = graded_benefit()
    model = perso.PersonalizationTreeCV(capacity={1: 0.3}).fit(X, y + 2 * drug * (X["x"] - 0.5), drug)
    assert 0.25 < model.predict(X).mean() <= 0.3


def test_one_treatment_for_all_is_held_to_the_same_capacity():
    result = perso.evaluate(perso.PersonalizationTreeCV(capacity={1: 0.5}, max_depth=1), *graded_benefit())
    # The upper half gains 1.7 on average, and a random half 1.2.
    assert result.gain_over_best_single.low < 0.5 * (1.7 - 1.2) < result.gain_over_best_single.high
