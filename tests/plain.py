"""Slow, plain versions of the tree algorithms, and small awkward cohorts to compare them on."""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd


def awkward_cohort(seed, n_rows=70, n_arms=None):
    """Ties in covariates and outcomes, categories, bands, flags and missing values."""
    rng = np.random.default_rng(seed)
    bands = pd.CategoricalDtype(["low", "middle", "high"], ordered=True)
    X = pd.DataFrame(
        {
            "dose": rng.integers(0, 5, n_rows) * 2.5,
            "site": rng.choice(list("abcdef")[: rng.integers(2, 7)], n_rows),
            "band": pd.Series(rng.choice(bands.categories, n_rows)).astype(bands),
            "flag": rng.integers(0, 2, n_rows),
        }
    )
    for name in X:
        X[name] = X[name].mask(rng.random(n_rows) < rng.choice([0, 0.15, 0.5]))
    n_arms = n_arms or int(rng.integers(2, 5))
    treatment = rng.permutation(np.arange(n_rows) % n_arms)
    y = rng.integers(0, 3, n_rows).astype(float) if seed % 2 else rng.normal(size=n_rows)
    return X, y, treatment


def all_splits(X, rows):
    """The Yes rows of every question that can be asked of these rows, in the order that breaks ties."""
    for name, whole in X.items():
        column = whole.iloc[sorted(rows)]
        missing, recorded = frozenset(column.index[column.isna()]), column.dropna()
        levels = list(recorded.sort_values().unique())
        if name != "site":
            sides = [recorded <= level for level in levels[:-1]]
        else:
            groups = [(level,) for level in levels] if len(levels) > 1 else []
            if len(levels) > 3 and whole.nunique() <= 5:
                pairs = sorted(combinations(range(len(levels)), 2), key=lambda pair: pair[1] - pair[0])
                groups += [(levels[a], levels[b]) for a, b in pairs]
            sides = [recorded.isin(group) for group in groups]
        for side in sides:
            yield frozenset(recorded.index[side])
            yield frozenset(recorded.index[side]) | missing
        yield missing


def impurity_leaf(y, treatment, min_count, every=True, exact=False):
    """A function from rows to (cost, treatment)."""
    outcomes = [Fraction(value) for value in y] if exact else list(y)
    arms = sorted(set(treatment))

    @cache
    def leaf(rows):
        given = {arm: [outcomes[row] for row in rows if treatment[row] == arm] for arm in arms}
        options = [(len(rows) * sum(ys) / len(ys), arm) for arm, ys in given.items() if len(ys) >= min_count]
        return min(options) if options and (not every or len(options) == len(arms)) else (math.inf, None)

    return leaf


def algorithm_one(X, rows, leaf, depth):
    """The leaves of the greedy tree, as sets of rows."""
    best, chosen = math.inf, None
    for yes in all_splits(X, rows) if depth else ():
        cost = leaf(yes)[0] + leaf(rows - yes)[0]
        if cost < best:
            best, chosen = cost, yes
    if chosen is None:
        return [rows]
    return algorithm_one(X, chosen, leaf, depth - 1) + algorithm_one(X, rows - chosen, leaf, depth - 1)


def brute_force(X, leaf, depth):
    """The least cost of a tree with each number of leaves."""
    everyone = frozenset(range(len(X)))
    questions = set(all_splits(X, everyone))

    @cache
    def solve(rows, depth):
        best = {1: leaf(rows)[0]}
        for yes in {rows & question for question in questions} if depth and best[1] < math.inf else ():
            if yes and yes != rows:
                for yes_size, yes_cost in solve(yes, depth - 1).items():
                    for no_size, no_cost in solve(rows - yes, depth - 1).items():
                        size = yes_size + no_size
                        best[size] = min(best.get(size, math.inf), yes_cost + no_cost)
        return best

    return solve(everyone, depth)
