from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import perso
from perso.cohort.cohort import build_cohort
from perso.cohort.giveaways import giveaways
from perso.study.bands import Bands
from perso.study.needless import needless_columns
from perso.study.study import Study
from perso.study.summary import unsuitable_columns
from tests import cohorts

ROLES = Study(treatment="arm", outcome="harm", covariates=("age", "site"))


def test_bands_keep_their_limits_on_the_stated_side():
    bands = Bands((21, 49), (False, True))
    assert bands.ranges() == ["at most 21", "over 21, under 49", "at least 49"]
    assert bands.apply(pd.Series([21, 21.1, 48.9, 49, np.nan])).cat.codes.tolist() == [0, 1, 1, 2, -1]


@pytest.mark.parametrize(("higher_is_better", "charge"), [(False, 2), (True, -2)])
def test_a_cost_always_counts_against_its_treatment(higher_is_better, charge):
    table = cohorts.by_age()
    cohort = build_cohort(table, replace(ROLES, higher_is_better=higher_is_better, costs={"B": 2}))
    assert np.allclose(cohort.y - table["harm"], charge * (table["arm"] == "B"))


def test_rows_without_a_treatment_or_outcome_are_counted():
    table = cohorts.by_age()
    table.loc[:2, "arm"], table.loc[2:4, "harm"], table.loc[9, "age"] = None, np.nan, np.nan
    cohort = build_cohort(table, ROLES)
    assert [count for _, count in cohort.flow] == [600, 597, 595] and len(cohort.y) == 595


def test_the_event_is_guessed_only_where_it_is_plain():
    table = cohorts.by_age()
    died = table["harm"] > 0.5
    assert (build_cohort(table.assign(harm=np.where(died, "Yes", "No")), ROLES).y == died).all()
    words = table.assign(harm=np.where(died, "Dead", "Alive"))
    assert (build_cohort(words, replace(ROLES, event="alive")).y == ~died).all()
    with pytest.raises(perso.InputError, match="is the event"):
        build_cohort(words, ROLES)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda table: table.assign(arm="A"), "same treatment"),
        (lambda table: table.assign(harm=1), "for every patient"),
        (lambda table: table.head(5), "Too few rows"),
        (lambda table: table.assign(harm=table["site"]), "must be a number, or two labels"),
    ],
)
def test_a_cohort_that_cannot_be_learned_from_says_why(change, cause):
    with pytest.raises(perso.InputError, match=cause):
        build_cohort(change(cohorts.by_age()), ROLES)


def test_unsuitable_columns_have_their_reason():
    table = cohorts.by_age(100).assign(
        number=np.arange(100),
        seen=pd.date_range("2020-01-01", periods=100).astype(str),
        ward=3,
        note=[f"felt unwell on day {day}" for day in range(100)],
    )
    reasons = {
        "number": "an identifier",
        "seen": "a date",
        "ward": "the same for everyone",
        "note": "free text",
    }
    assert unsuitable_columns(table) == reasons


@pytest.mark.filterwarnings("ignore")
def test_columns_that_give_the_answer_away_are_warned_of(real_data):
    trial = perso.read_table(real_data / "actg175.txt")
    [warning] = giveaways(
        build_cohort(
            trial,
            Study(
                treatment="arms", outcome="cd420", higher_is_better=True, covariates=("age", "cd40", "treat")
            ),
        )
    )
    assert "“treat” nearly determines the treatment" in warning.text
    care = perso.read_table(real_data / "rhc.csv")
    warnings = giveaways(
        build_cohort(
            care, Study(treatment="swang1", outcome="dth30", covariates=("age", "death", "t3d30", "aps1"))
        )
    )
    assert [warning.columns for warning in warnings] == [("death",), ("t3d30",)]


def test_only_columns_that_restate_or_never_vary_are_needless():
    table, rng = cohorts.by_age(), np.random.default_rng(1)
    is_a = table["arm"] == "A"
    table = table.assign(
        code=is_a.map({True: 1, False: 2}),
        dose=is_a * rng.normal(50, 5, 600),
        percent=100 * table["harm"] + 3,
        is_bad=table["harm"] > 0.7,
        baseline=table["harm"] + rng.normal(0, 0.1, 600),
        guide=is_a + rng.random(600),
    )
    names = tuple(table.columns.drop(["arm", "harm"]))
    assert needless_columns(table, replace(ROLES, covariates=names, filters=("site = east",))) == {
        "site": "the same for everyone analysed",
        **dict.fromkeys(["code", "dose"], "restates the treatment"),
        **dict.fromkeys(["percent", "is_bad"], "restates the outcome"),
    }
