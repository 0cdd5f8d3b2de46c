"""A column whose values lie far from the past ones is doubted, with its likely unit; other patients are not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from perso.errors import InputError
from perso.guideline.novelty import with_rounded_span
from perso.guideline.other_units import unit_doubt
from perso.reading.columns import learn_column
from perso.reading.conversions import converter


def values(median, spread, seed, size=300):
    return pd.Series(np.random.default_rng(seed).lognormal(np.log(median), spread, size))


def learned(name, median, spread):
    return with_rounded_span(learn_column(name, values(median, spread, 0)))


@pytest.mark.parametrize(
    ("name", "median", "spread", "into_other", "unit"),
    [
        ("SCr", 95, 0.5, lambda x: x / 88.4, "mg/dL"),
        ("Kreatinin", 1.1, 0.5, lambda x: x * 88.4, "µmol/L"),
        ("fasting_glucose", 120, 0.3, lambda x: x / 18, "mmol/L"),
        ("Weight", 78, 0.2, lambda x: x * 2.2046, "lb"),
        ("height", 170, 0.05, lambda x: x / 2.54, "in"),
        ("temp", 37.4, 0.02, lambda x: 1.8 * x + 32, "°F"),
        ("HbA1c", 7.8, 0.15, lambda x: 10.929 * (x - 2.15), "mmol/mol"),
        ("hgb", 128, 0.15, lambda x: x / 10, "g/dL"),
        ("age", 60, 0.2, lambda x: x * 12, "months"),
    ],
)
def test_the_likely_unit_is_named_and_leads_back(name, median, spread, into_other, unit):
    column, alike = learned(name, median, spread), values(median, spread, 1)
    assert unit_doubt(column, alike) is None
    doubt = unit_doubt(column, into_other(alike))
    assert doubt.guess.unit == unit and doubt.is_everyone
    np.testing.assert_allclose(doubt.converted, alike, rtol=0.01)
    assert unit_doubt(column, into_other(pd.Series([median]))).guess.unit == unit


def test_a_column_is_doubted_under_any_name():
    doubt = unit_doubt(learned("lab_7", 95, 0.5), values(95, 0.5, 1) / 88.4)
    assert doubt.is_everyone and "may be in another unit" in doubt.sentence


def test_only_the_rows_in_another_unit_are_doubted():
    mixed = values(95, 0.5, 1)
    mixed[:3] /= 88.4
    assert np.flatnonzero(unit_doubt(learned("creatinine", 95, 0.5), mixed).rows).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("name", "past", "new"), [("creatinine", 95, 600), ("age", 60, 8), ("lab_7", 95, 200)]
)
def test_other_patients_are_not_another_unit(name, past, new):
    assert unit_doubt(learned(name, past, 0.3), values(new, 0.2, 1)) is None


def test_a_guideline_of_an_earlier_format_doubts_by_its_span():
    column = replace(learned("creatinine", 95, 0.5), spread=None, read_in=None)
    assert unit_doubt(column, values(95, 0.5, 1)) is None
    assert unit_doubt(column, values(95, 0.5, 1) / 88.4).guess.unit == "mg/dL"


@pytest.mark.parametrize("how", ["0", "-2", "1/0", "mg/dL", "nan"])
def test_a_conversion_that_is_none_is_refused(how):
    with pytest.raises(InputError, match="not a conversion"):
        converter(how)
