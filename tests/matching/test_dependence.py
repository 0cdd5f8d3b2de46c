import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.stats.multitest import multipletests

from perso.analysis.comparison import holm
from perso.matching.dependence import Dependence


def test_test_patients_who_share_a_match_count_as_one_cluster():
    rng = np.random.default_rng(0)
    match = np.repeat(np.arange(40), 3)
    terms = rng.normal(size=40)[match] + rng.normal(size=120)
    found = Dependence.of(np.column_stack([100 + np.arange(120), match]), np.ones(120)).measured(terms)
    theirs = sm.OLS(terms, np.ones(120)).fit(cov_type="cluster", cov_kwds={"groups": match})
    assert (found.value, found.error) == pytest.approx((theirs.params[0], theirs.bse[0]))


def test_the_ends_of_a_shares_interval_are_just_significant():
    rng = np.random.default_rng(1)
    whole = rng.exponential(size=200)
    part = whole / 2 + rng.normal(size=200)
    dependence = Dependence.of(np.arange(400).reshape(200, 2), np.ones(200))
    share = dependence.share(part, whole)
    for end in (share.low, share.high):
        assert sm.OLS(part - end * whole, np.ones(200)).fit().pvalues[0] == pytest.approx(0.05)


def test_holms_p_values():
    p_values = np.random.default_rng(2).random(12) ** 3
    assert holm(list(p_values)) == pytest.approx(multipletests(p_values, method="holm")[1])
