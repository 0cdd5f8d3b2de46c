"""Which columns are shown to change the effect, allowing for everything that is searched.

Every cut of every column, each ordered column's trend, and every group of two conditions gets a score test against
one relative effect for all. One omnibus test joins them. If it shows a difference, the column with the most evidence
is admitted and its best feature joins the model. The search then starts again on what is left, and also looks within
the groups that it has found.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from perso.answer.effect_model import EffectModel
from perso.answer.features import FEWEST, Family, Pairs, Side, Singles, Within, holds, trend_of
from perso.inference.bootstrap import log_evidence, omnibus_p_value, standardized
from perso.inference.feature_sums import Columns
from perso.inference.thresholds import THRESHOLDS
from perso.search.codes import Codes
from perso.search.cuts import Cuts

_N_FINE_CUTS, _MOST_STEPS = 63, 12


@dataclass(frozen=True, eq=False)
class Modifiers:
    model: EffectModel  # with the features that were admitted
    n_searched: int = 0  # columns
    columns: tuple[int, ...] = ()
    p_value: float = 1.0  # that the effect is the same for all
    nearest_miss: tuple[int, ...] = ()  # the column, or the pair, with the most evidence that was not enough
    one_way: tuple[int, ...] = ()  # the columns that did not join the model twice by themselves


@dataclass(frozen=True, eq=False)
class _Best:
    p_value: float  # of the omnibus test
    columns: tuple[int, ...]  # the one with more evidence in all comes first
    sides: list[Side]  # none for a trend
    term: np.ndarray


def find_modifiers(
    model: EffectModel, codes: Codes, columns: Collection[int], most_steps: int = _MOST_STEPS
) -> Modifiers:
    singles = Singles(codes, columns, model.rows)
    if not len(singles.weights):
        return Modifiers(model)
    pairs, found, groups, p_values = Pairs(codes, columns, model), list[int](), list[Side](), []
    times_alone = Counter[int]()
    for _ in range(most_steps):
        best = _best(model, [singles, pairs, Within(codes, singles, groups, model.rows)])
        p_values.append(best.p_value)
        if best.p_value >= THRESHOLDS.shown:
            break
        # The test does not say that two new columns both matter. The second must be shown to add to the first.
        found += [column for column in best.columns if column not in found][:1]
        sides = _refined([side for side in best.sides if side[0].column in found], codes, model, best.term)
        if len(sides) < 2:
            times_alone[sides[0][0].column if sides else best.columns[0]] += 1
        model = model.with_features([holds(codes, sides) if sides else trend_of(codes, best.columns[0])])
        groups += [side for side in sides if side[0] not in [split for split, _ in groups]]
    missed = tuple(column for column in best.columns if column not in found)
    one_way = tuple(column for column in found if times_alone[column] < 2)
    return Modifiers(model, len(np.unique(singles.columns)), tuple(found), p_values[0], missed, one_way)


def _best(model: EffectModel, families: Sequence[Family]) -> _Best:
    """Each family of features has the same share of the test."""
    families = [family for family in families if len(family.weights)]
    n_contrasts = len(model.contrasts)
    by_family = [family.scores(model) for family in families]
    by_block = standardized(np.hstack([own[at] for at in range(n_contrasts) for own in by_family]))
    weights = np.concatenate([family.weights for family in families]) / len(families)
    p_value = omnibus_p_value(by_block, np.tile(weights, n_contrasts) / n_contrasts)
    by_contrast = log_evidence(by_block.sum(axis=0).astype(float)).reshape(n_contrasts, -1) + np.log(weights)
    evidence = np.exp(logsumexp(by_contrast, axis=0) - by_contrast.max())
    owners = np.sort(np.vstack([family.columns for family in families]), axis=1)
    kinds = np.unique_inverse(owners[:, 0] * (owners.max() + 1) + owners[:, 1]).inverse_indices
    place = int((evidence * (kinds == np.bincount(kinds, evidence).argmax())).argmax())
    term = model.contrasts[int(by_contrast[:, place].argmax())]
    columns = sorted(
        set(owners[place].tolist()), key=lambda each: -evidence[(owners == each).any(axis=1)].sum()
    )
    for family in families:
        if place < len(family.weights):
            break
        place -= len(family.weights)
    return _Best(p_value, tuple(columns), family.sides(place), term)


def _refined(sides: list[Side], codes: Codes, model: EffectModel, term: np.ndarray) -> list[Side]:
    """With each cut where it fits best, so that what a coarse cut leaves over is not laid to another column."""
    for at, (split, is_yes) in enumerate(sides):
        if codes.is_ordered[split.column]:
            fine = Cuts.of(
                codes, [split, *codes.candidate_splits(split.column, _N_FINE_CUTS)], model.rows, FEWEST
            )
            others = holds(codes, [*sides[:at], *sides[at + 1 :]])[model.rows, None]
            groups = Columns(((fine.matrix == is_yes) * others).astype(np.float32))
            z_values = standardized(model.null.scores(groups, [term])[0]).sum(axis=0)
            sides = [*sides[:at], (fine.splits[int(np.abs(z_values).argmax())], is_yes), *sides[at + 1 :]]
    return sides
