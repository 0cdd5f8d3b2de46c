import numpy as np
import pytest

from perso.cohort.ranking import rank

LARGEST = np.finfo(float).max
POOLS = {
    "distinct": lambda rng: rng.normal(size=100_000),
    "tied": lambda rng: rng.integers(-3, 4, 9).astype(float),
    "a few that differ in the last bits": lambda rng: np.outer(
        rng.normal(size=900), 1 + np.arange(3) * 2e-16
    ),
    "all differ in the last bits": lambda rng: -1.7e9 + np.arange(1000) * 2.0**-22,
    "extremes": lambda rng: np.array(
        [0.0, -0.0, 5e-324, -5e-324, LARGEST, -LARGEST, np.nextafter(LARGEST, 0)]
    ),
}


@pytest.mark.parametrize("share_missing", [0, 0.3, 1])
@pytest.mark.parametrize("n_rows", [1, 2, 64, 3000])
@pytest.mark.parametrize("pool", POOLS)
def test_ranks_are_those_of_a_plain_sort(pool, n_rows, share_missing):
    rng = np.random.default_rng(n_rows)
    values = rng.choice(POOLS[pool](rng).ravel(), n_rows)
    values[rng.random(n_rows) < share_missing] = np.nan
    before, ranks = values.copy(), np.empty(n_rows, dtype=np.int32)
    n_distinct = rank(values, 0, ranks, np.empty(n_rows, dtype=np.int64))
    expected = np.unique(values[~np.isnan(values)])
    assert n_distinct == len(expected)
    assert ranks.tolist() == np.searchsorted(expected, values).tolist()
    assert values.flags.writeable and np.array_equal(values, before, equal_nan=True)
