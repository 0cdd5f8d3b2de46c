"""Which columns are shown to change the effect, allowing for everything that is searched.

Every cut of every column, each ordered column's trend, and every group of two conditions gets a score test against
one relative effect for all. One omnibus test joins them. If it shows a difference, the column or pair with the most
evidence is admitted, its best feature joins the model, and the search starts again on what is left.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from perso.answer.effect_model import EffectModel
from perso.inference.bootstrap import log_evidence, omnibus_p_value, standardized
from perso.inference.thresholds import THRESHOLDS
from perso.search.codes import Codes
from perso.search.cuts import Cuts, splits_of
from perso.search.shapes import Split

# These set the work, and the test's power against each kind of difference. None can change its level.
_N_CUTS, _N_PAIRED_CUTS, _N_FINE_CUTS = 7, 3, 63
_MOST_PAIRED_GROUPS, _MOST_STEPS = 20_000, 12
_FEWEST = 2 * THRESHOLDS.fewest_to_compare  # rows on each side of a feature

Side = tuple[Split, bool]


@dataclass(frozen=True, eq=False)
class Modifiers:
    model: EffectModel  # with the features that were admitted
    n_searched: int = 0  # columns
    columns: tuple[int, ...] = ()
    p_value: float = 1.0  # that the effect is the same for all
    nearest_miss: tuple[int, ...] = ()  # the column, or the pair, with the most evidence that was not enough


def find_modifiers(
    model: EffectModel, codes: Codes, columns: Collection[int], most_steps: int = _MOST_STEPS
) -> Modifiers:
    singles = _Singles(codes, columns, model.rows)
    if not len(singles.columns):
        return Modifiers(model)
    n_searched, pairs = len(set(singles.columns.tolist())), _Pairs(codes, columns, model)
    found, p_values = list[int](), list[float]()
    for _ in range(most_steps):
        by_contrast = [
            np.hstack([singles.scores(model, term), pairs.scores(model, term)]) for term in model.contrasts
        ]
        by_block = standardized(np.hstack(by_contrast))
        weights = _weights(singles, pairs, found)
        p_values.append(omnibus_p_value(by_block, np.tile(weights, len(by_contrast)) / len(by_contrast)))
        evidence = log_evidence(by_block.sum(axis=0).astype(float)).reshape(len(by_contrast), -1) + np.log(
            weights
        )
        winner, place = _strongest(
            logsumexp(evidence, axis=0), np.vstack([singles.column_pairs, pairs.columns])
        )
        if p_values[-1] >= THRESHOLDS.shown:
            break
        term = model.contrasts[int(evidence[:, place].argmax())]
        if place < len(singles.splits) or place >= len(singles.columns):
            n_singles = len(singles.columns)
            sides = [(singles.splits[place], True)] if place < n_singles else pairs.sides(place - n_singles)
            feature = _holds(codes, _refined(sides, codes, model, term))
        else:
            feature = trend_of(codes, winner[0])
        model = model.with_features([feature])
        found += [column for column in winner if column not in found]
    missed = tuple(column for column in winner if column not in found)
    return Modifiers(model, n_searched, tuple(found), p_values[0], missed)


def trend_of(codes: Codes, column: int) -> np.ndarray:
    """Each row's rank among the column's values, from 0 to 1; a missing value has the mean."""
    own, n_codes = codes.codes[column], codes.missing_codes[column]
    is_known = own < n_codes
    return np.where(is_known, own, own[is_known].mean()) / n_codes


def _weights(singles: "_Singles", pairs: "_Pairs", found: list[int]) -> np.ndarray:
    """Single columns have half, and pairs half. Of that, pairs with a column that is admitted have half."""
    families = [singles.weights]
    if len(pairs.weights):
        is_beside_found = np.isin(pairs.columns, found).any(axis=1)
        beside = pairs.weights * is_beside_found
        families.append(pairs.weights + (beside / beside.sum() if beside.any() else 0))
    return np.concatenate([each / each.sum() for each in families]) / len(families)


def _strongest(evidence: np.ndarray, columns: np.ndarray) -> tuple[tuple[int, ...], int]:
    """The column or the pair with the most evidence in all, and the place of its best feature."""
    kinds = np.unique_inverse(columns[:, 0] * (columns.max() + 1) + columns[:, 1]).inverse_indices
    best = np.bincount(kinds, np.exp(evidence - evidence.max())).argmax()
    place = int(np.where(kinds == best, evidence, -np.inf).argmax())
    return tuple(dict.fromkeys(columns[place].tolist())), place


def _holds(codes: Codes, sides: list[Side]) -> np.ndarray:
    answers = [codes.says_yes(split, codes.codes[split.column]) == is_yes for split, is_yes in sides]
    return np.all(answers, axis=0).astype(float) if sides else np.ones(codes.codes.shape[1])


def _refined(sides: list[Side], codes: Codes, model: EffectModel, term: np.ndarray) -> list[Side]:
    """With each cut where it fits best, so that what a coarse cut leaves over is not laid to another column."""
    for at, (split, is_yes) in enumerate(sides):
        if codes.is_ordered[split.column]:
            fine = Cuts.of(
                codes, [split, *codes.candidate_splits(split.column, _N_FINE_CUTS)], model.rows, _FEWEST
            )
            others = _holds(codes, [*sides[:at], *sides[at + 1 :]])[model.rows, None]
            z_values = standardized(model.null.scores((fine.matrix == is_yes) * others, term)).sum(axis=0)
            sides = [*sides[:at], (fine.splits[int(np.abs(z_values).argmax())], is_yes), *sides[at + 1 :]]
    return sides


def _shared_out(kinds: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """So that each kind has the same weight in all, however many features it has."""
    own = np.unique_inverse(kinds).inverse_indices
    totals = np.bincount(own, weights)
    return weights / totals[own] / len(totals)


class _Singles:
    """Each column's cuts, and then the trends."""

    def __init__(self, codes: Codes, columns: Collection[int], rows: np.ndarray) -> None:
        cuts = Cuts.of(codes, splits_of(codes, columns, _N_CUTS), rows, _FEWEST)
        usable = dict.fromkeys(cuts.columns.tolist())
        ordered = [each for each in usable if codes.is_ordered[each] and codes.missing_codes[each] > 2]
        self.splits = cuts.splits
        self.columns = np.append(cuts.columns, ordered).astype(np.int64)
        self.column_pairs = np.column_stack([self.columns, self.columns])
        self._matrix = np.column_stack(
            [cuts.matrix, *(trend_of(codes, each)[rows].astype(np.float32) for each in ordered)]
        )
        # A cut that parts few patients from the rest has little power, and so gets little of the weight.
        evenness = cuts.matrix.var(axis=0)
        of_trends = np.bincount(cuts.columns, evenness)[ordered] / 2
        self.weights = _shared_out(self.columns, np.append(evenness, of_trends))

    def scores(self, model: EffectModel, term: np.ndarray) -> np.ndarray:
        return model.null.scores(self._matrix, term)


class _Pairs:
    """The four groups that each two cuts of different columns make."""

    def __init__(self, codes: Codes, columns: Collection[int], model: EffectModel) -> None:
        most_cuts = math.isqrt(_MOST_PAIRED_GROUPS // (2 * len(model.contrasts)))
        for n_cuts in range(_N_PAIRED_CUTS, 0, -1):
            cuts = Cuts.of(codes, splits_of(codes, columns, n_cuts), model.rows, _FEWEST)
            if len(cuts.splits) <= most_cuts:
                break
        kept = np.sort(np.argsort(-cuts.matrix.var(axis=0).round(3), kind="stable")[:most_cuts])
        self._splits, self._matrix = [cuts.splits[each] for each in kept], cuts.matrix[:, kept]
        own = cuts.columns[kept]
        self._firsts, self._seconds = np.nonzero(own[:, None] < own)
        sizes, n_rows = self._matrix.T @ self._matrix, len(model.rows)
        counts = self._four(np.diag(sizes)[None], sizes[self._firsts, self._seconds][None], n_rows)[0]
        self._kept = np.flatnonzero(counts >= _FEWEST)
        self.columns = np.tile(np.column_stack([own[self._firsts], own[self._seconds]]), (4, 1))[self._kept]
        kinds = self.columns[:, 0] * len(codes.codes) + self.columns[:, 1]
        self.weights = _shared_out(kinds, np.ones(len(kinds)))

    def scores(self, model: EffectModel, term: np.ndarray) -> np.ndarray:
        both = model.null.product_scores(self._matrix, term, self._firsts, self._seconds)
        # The score of everyone is zero, since the model has that term.
        return self._four(model.null.scores(self._matrix, term), both, 0).take(self._kept, axis=1)

    def sides(self, place: int) -> list[Side]:
        quarter, pair = divmod(int(self._kept[place]), len(self._firsts))
        first, second = self._splits[self._firsts[pair]], self._splits[self._seconds[pair]]
        return [(first, quarter in (0, 1)), (second, quarter in (0, 2))]

    def _four(self, each: np.ndarray, both: np.ndarray, everyone: int) -> np.ndarray:
        """Sums over Yes and Yes, Yes and No, No and Yes, and No and No."""
        first_only = each.take(self._firsts, axis=1) - both
        second_only = each.take(self._seconds, axis=1) - both
        return np.hstack([both, first_only, second_only, everyone - both - first_only - second_only])
