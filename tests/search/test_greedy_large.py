"""The screening kernel against the plain sweep, which test_greedy_tree.py holds to Algorithm 1."""

import numpy as np
import pytest

from perso import Limit, PersonalizationTree
from perso.cohort.encoding import encode
from perso.cohort.observations import observe
from perso.learners import greedy_tree
from perso.search import criteria, greedy
from perso.search.kernels import histograms, screening
from perso.search.kernels.nodes import COLUMN, FIRST, SECOND, START, YES_CHILD
from perso.search.kernels.signals import DONE, STOP, new_signals
from perso.search.shapes import NO_CODE
from tests import plain


def cohort(seed, n_rows):
    """Every kind of column, with outcomes that range from pure noise to one treatment always winning."""
    X, _, given = plain.awkward_cohort(seed, n_rows, n_arms=2 + seed % 5)
    rng = np.random.default_rng(seed)
    X["lab"] = lab = rng.normal(size=n_rows)
    X["twin"] = lab * 2
    X["gappy"] = np.where(rng.random(n_rows) < 0.3, np.nan, lab + rng.normal(size=n_rows))
    X["mostly zero"] = rng.lognormal(size=n_rows) * (rng.random(n_rows) < 0.3)
    X["age"] = rng.integers(18, 99, n_rows)
    X["ward"] = rng.integers(60, size=n_rows).astype(str)
    X["unrecorded"] = np.nan
    if seed % 3 == 0:
        given = np.where(rng.random(n_rows) < 1 / (1 + np.exp(-2 * lab)), 0, given)
    noise = rng.normal(size=n_rows)
    outcomes = [
        noise,
        noise + lab * (given % 2) + X["gappy"].isna() * (given == 0),
        noise + 3 * given + 4 * lab,
        (noise + lab * (given - 1) > 1.5).astype(float),
        rng.standard_cauchy(n_rows),
        ((lab > 0.3) == given % 2).astype(float),
        1e6 + noise.round(),
    ]
    return observe(X, outcomes[seed % 7], given, False)


def criterion_for(data, seed, name):
    rng, settings = (
        np.random.default_rng(seed),
        ([1, 3, 10, 20][seed % 4], criteria.LEAF_RULES[seed // 2 % 3]),
    )
    if name == "impurity":
        return criteria.impurity(data.loss, data.arms, *settings)
    got = np.eye(data.n_arms)[data.arms]
    scores = got * (data.loss - data.loss.mean())[:, None] + rng.integers(2, size=data.n_arms) / 4
    return criteria.scored(scores, data.arms, *settings)


def nested(nodes, totals, at=0):
    if nodes[at, COLUMN] == NO_CODE:
        return totals[at].tolist()
    *split, yes = nodes[at, :START].tolist()
    return split, nested(nodes, totals, yes), nested(nodes, totals, yes + 1)


def grown_plainly(encoding, criterion, depth):
    rows, rng = np.arange(len(criterion.stats)), np.random.default_rng(0)
    return greedy.grow(encoding, criterion, criterion.stats, rows, depth, None, rng, new_signals())


@pytest.mark.parametrize("name", ["impurity", "scores"])
@pytest.mark.parametrize("seed", range(42))
def test_it_grows_the_very_tree_of_the_plain_sweep(seed, name):
    data = cohort(seed, 20_000 if seed % 20 == 1 else 1500)
    encoding, criterion, signals = encode(data.frame), criterion_for(data, seed, name), new_signals()
    depth = 4 if seed % 5 == 0 else None
    expected, codes = nested(*grown_plainly(encoding, criterion, depth)), encoding.codes.copy()
    nodes, totals, examples = greedy.grow_large(encoding, criterion, depth, signals)
    assert nested(nodes, totals) == expected
    cuts = nodes[:, FIRST] != NO_CODE
    assert (codes[nodes[cuts, COLUMN, None], examples[cuts]] == nodes[cuts][:, [FIRST, SECOND]]).all()
    assert signals[DONE] == len(data.arms)


@pytest.mark.parametrize("name", ["impurity", "scores"])
@pytest.mark.parametrize("seed", range(14))
def test_no_cut_in_a_bin_beats_its_bound_even_after_rows_leave(seed, name):
    data = cohort(seed, 400)
    encoding, criterion = encode(data.frame[["gappy"]]), criterion_for(data, seed, name)
    codes, stats, rule = encoding.codes, criterion.stats, criterion.rule
    totals = np.tile(stats.sum(axis=0), (5, 1))
    held = histograms.empty_histograms(
        codes, encoding.missing_codes, encoding.is_ordered, 0, 400, totals, rule
    )
    # Those who leave are extreme, so that the means drift as far as they can from the centres.
    gone, left = np.split(np.argsort(data.loss * (-1) ** seed), [120])
    histograms.add_rows(held, codes, stats, np.arange(400), rule, 1.0)
    histograms.add_rows(held, codes, stats, gone, rule, -1.0)
    totals[:] = stats[left].sum(axis=0)
    [bounds], reached = screening.bound_bins(held, totals, rule)

    def cost(side):
        own = stats[left[side]].sum(axis=0, keepdims=True)
        enough = own[0, 1 : 2 * rule.n_arms : 2] >= rule.min_count
        is_valid = enough.any() and all(enough[a] for a in range(rule.n_arms) if rule.required >> a & 1)
        return criterion.best_arms(own)[1][0] if is_valid else np.inf

    own, bins, least = codes[0, left], codes[0, left], np.inf
    histograms.to_bins(bins, held, 0)
    is_missing = own == encoding.missing_codes[0]
    for code, position in zip(own[~is_missing], bins[~is_missing], strict=True):
        for yes in (own < code, own <= code, (own < code) | is_missing, (own <= code) | is_missing):
            least = min(least, total := cost(yes) + cost(~yes))
            assert bounds[position] <= total + criterion.tolerance
    assert reached >= least - criterion.tolerance


def test_the_bounds_rule_out_most_bins():
    data = cohort(1, 20_000)
    encoding, criterion = (
        encode(data.frame[["lab", "gappy"]]),
        criteria.impurity(data.loss, data.arms, 20, "auto"),
    )
    totals, rule = np.tile(criterion.stats.sum(axis=0), (5, 1)), criterion.rule
    columns = (encoding.codes, encoding.missing_codes, encoding.is_ordered)
    held = histograms.empty_histograms(*columns, 0, 20_000, totals, rule)
    histograms.add_rows(held, encoding.codes, criterion.stats, np.arange(20_000), rule, 1.0)
    bounds, reached = screening.bound_bins(held, totals, rule)
    assert 0 < np.mean(bounds <= reached) < 0.2


@pytest.mark.parametrize(
    "settings", [{}, {"max_depth": 0}, {"limits": [Limit(0, "age > 80")], "max_depth": 3}]
)
def test_the_estimator_gives_one_guideline_on_either_kernel(settings, monkeypatch):
    data = cohort(8, 3000)
    fits = []
    for threshold in (0, 10_000):
        monkeypatch.setattr(greedy_tree, "LARGE_COHORT", threshold)
        fits.append(PersonalizationTree(**settings).fit(data.frame, data.loss, data.arms))
    assert fits[0].guideline_ == fits[1].guideline_
    assert fits[0].objective_ == pytest.approx(fits[1].objective_)


def test_it_stops_when_told():
    data = cohort(1, 3000)
    encoding, criterion, signals = encode(data.frame), criterion_for(data, 1, "impurity"), new_signals()
    assert greedy.grow_large(encoding, criterion, None, signals)[0][0, YES_CHILD] == 1
    signals[STOP] = 1
    assert len(greedy.grow_large(encoding, criterion, None, signals)[0]) == 1
