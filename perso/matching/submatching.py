"""Test sets in which a similar patient stands in for each treatment not given (Kallus 2017, section 3)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn.utils import check_random_state

from perso.cohort.observations import encode_treatments
from perso.errors import InputError, check_whole_number
from perso.matching.distances import between, nearest, whitened
from perso.reading.columns import as_frame
from perso.runtime import progress

_MOST_CELLS = 60_000_000


@dataclass(frozen=True, eq=False)
class Submatch:
    """A matched test set. All rows are positions in X.

    Attributes
    ----------
    treatments : array of shape (n_treatments,)
    test : array of shape (n_test,)
    matches : array of shape (n_test, n_treatments)
        The row that stands in for each test patient under each treatment; under their own, they do.
    distances : array of shape (n_test, n_treatments)
        The Mahalanobis distance of each match.
    train : array
        The rows that are neither tested nor matched.
    """

    treatments: np.ndarray
    test: np.ndarray
    matches: np.ndarray
    distances: np.ndarray
    train: np.ndarray


@dataclass(frozen=True, eq=False)
class PairedSubmatch(Submatch):
    """Also has ``pairs``, of shape (n_pairs, 2), with columns in the order of ``treatments``."""

    pairs: np.ndarray


def greedy_submatch(X: Any, t: Any, n_test: int = 500, random_state: Any = None) -> Submatch:
    """Draw ``n_test`` patients, and match each to the nearest patient of every other treatment.

    Matches are made with replacement, by Mahalanobis distance; ties fall at random.
    """
    frame = as_frame(X)
    labels, arms = encode_treatments(t, frame)
    check_whole_number("n_test", n_test, 1, len(frame) - 1)
    rng = check_random_state(random_state)
    points, test = whitened(frame), rng.choice(len(frame), n_test, replace=False)
    fingerprints = pd.util.hash_pandas_object(frame, index=False).to_numpy()
    matches = np.repeat(test[:, None], len(labels), axis=1)
    for arm in range(len(labels)):
        candidates, others = np.flatnonzero(arms == arm), arms[test] != arm
        with progress.step(arm, len(labels)):
            found = nearest(points, test[others], candidates)
        matches[others, arm] = _any_twin(found, candidates, fingerprints, rng)
    distances = between(points, test[:, None], matches)
    return Submatch(labels, test, matches, distances, _others(len(frame), matches))


def _any_twin(found: np.ndarray, candidates: np.ndarray, fingerprints: np.ndarray, rng: Any) -> np.ndarray:
    """A random candidate with the same covariates, or one patient would stand in for a whole stratum."""
    ordered = candidates[np.argsort(fingerprints[candidates], kind="stable")]
    first = np.searchsorted(fingerprints[ordered], fingerprints[found], side="left")
    last = np.searchsorted(fingerprints[ordered], fingerprints[found], side="right")
    return ordered[rng.randint(first, last)] if len(found) else found


def optimal_submatch(X: Any, t: Any, n_pairs: int = 55, random_state: Any = 0) -> PairedSubmatch:
    """The ``n_pairs`` disjoint pairs, one patient from each of two treatments, with the least total distance.

    ``random_state`` chooses among equally good sets of pairs.
    """
    frame = as_frame(X)
    labels, arms = encode_treatments(t, frame)
    if len(labels) != 2:
        raise InputError(
            f"Optimal submatching needs two treatments, not {len(labels)}. Use greedy submatching."
        )
    check_whole_number("n_pairs", n_pairs, 1, int(np.bincount(arms).min()))
    rng = check_random_state(random_state)
    points = whitened(frame)
    pairs = _closest_pairs(points, [rng.permutation(np.flatnonzero(arms == arm)) for arm in (0, 1)], n_pairs)
    test, matches = pairs.ravel(), np.repeat(pairs, 2, axis=0)
    distances = between(points, test[:, None], matches)
    return PairedSubmatch(labels, test, matches, distances, _others(len(frame), pairs), pairs)


def _closest_pairs(points: np.ndarray, sides: list[np.ndarray], n_pairs: int) -> np.ndarray:
    """Match among the patients with the nearest neighbours, and take in more until the rest cannot help.

    They cannot once the last pair adds no more to the total than the shortest link of anyone left out.
    """
    partners, gaps = [], []
    for side in (0, 1):
        with progress.step(side, 2):
            partners.append(nearest(points, sides[side], sides[1 - side]))
        gaps.append(between(points, sides[side], partners[side]))
    orders = [np.argsort(gap, kind="stable") for gap in gaps]
    size = 2 * n_pairs
    while True:
        wanted = [
            np.append(sides[s][orders[s][:size]], partners[1 - s][orders[1 - s][:size]]) for s in (0, 1)
        ]
        left, right = (side[np.isin(side, rows)] for side, rows in zip(sides, wanted, strict=True))
        if min(len(left), len(right)) * (len(left) + len(right)) > _MOST_CELLS:
            raise InputError(
                f"{n_pairs:,} optimal pairs are too many here. Ask for fewer, or match greedily."
            )
        costs = cdist(points[left], points[right])
        chosen = _assign(costs, n_pairs)
        outside = [gap[order[size]] for gap, order in zip(gaps, orders, strict=True) if size < len(order)]
        if (
            not outside
            or costs[chosen].sum() - costs[_assign(costs, n_pairs - 1)].sum() <= min(outside) + 1e-9
        ):
            return np.column_stack([left[chosen[0]], right[chosen[1]]])
        size *= 2


def _assign(costs: np.ndarray, n_pairs: int) -> tuple[np.ndarray, np.ndarray]:
    """The cheapest ``n_pairs`` cells in distinct rows and columns; the other rows go to free dummies."""
    if costs.shape[0] > costs.shape[1]:
        return _assign(costs.T, n_pairs)[::-1]
    rows, columns = linear_sum_assignment(
        np.hstack([costs, np.full((len(costs), len(costs) - n_pairs), -1.0)])
    )
    real = columns < costs.shape[1]
    return rows[real], columns[real]


def _others(n_rows: int, used: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.bincount(used.ravel(), minlength=n_rows) == 0)
