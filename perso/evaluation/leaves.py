"""The evidence behind each leaf of a guideline."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from perso.evaluation.estimate import Z_95, widening
from perso.evaluation.resampling import Refit
from perso.guideline import tree
from perso.guideline.limits import ruled_out
from perso.guideline.rule import Guideline
from perso.reading.labels import label_of
from perso.scores.cross_fitting import Scores

_FEWEST_TO_COMPARE = 5
_FEWEST_TREATED = 20
_MOST_UNLIKELY = 0.2


class _Contrast(NamedTuple):
    rival: int
    advantage: float
    error: float


def with_evidence(guideline: Guideline, scores: Scores, refits: list[Refit], luck: float = 0.0) -> Guideline:
    """The guideline's treatments must be those of the scores, in their order.

    Without refits to measure it, a leaf is taken to look ``luck`` standard errors better than it is.
    """
    data, leaf_of = scores.data, guideline.leaf_of(scores.data.frame)
    flattery = np.mean(
        [_flattery(scores, refit) for refit in refits] or [np.full(len(data.arms), luck)], axis=0
    )
    members = ((np.flatnonzero(leaf_of == at), path) for at, (_, path) in enumerate(guideline.leaves))

    def explain(leaf: tree.Leaf) -> tree.Leaf:
        (rows, path), arm = next(members), guideline.treatments.index(leaf.treatment)
        received = np.bincount(data.arms[rows], minlength=data.n_arms)
        counted = tree.Leaf(leaf.treatment, len(rows), tuple(received.tolist()))
        banned = [guideline.treatments.index(each) for each in ruled_out(path, guideline.bans)]
        advantage = None
        if contrast := _contrast(scores, rows, arm, banned):
            rival, seen, error = contrast
            fair = seen - max(0.0, flattery[rows].mean()) * error
            # The correction is itself an estimate, so the upper end stays where it was.
            ends = float(fair - Z_95 * error), float(seen + Z_95 * error)
            advantage = tree.Advantage(guideline.treatments[rival], float(fair), *ends)
        shares = scores.is_unlikely[rows].sum(axis=0) / max(len(rows), 1)
        unlikely, is_forced = (
            dict(zip(guideline.treatments, shares, strict=True)),
            len(banned) == data.n_arms - 1,
        )
        caution = _caution(leaf.treatment, received[arm], unlikely, advantage, is_forced)
        return replace(counted, advantage=advantage, caution=caution)

    return replace(guideline, root=tree.map_leaves(guideline.root, explain))


def _contrast(scores: Scores, rows: np.ndarray, arm: int, banned: Sequence[int] = ()) -> _Contrast | None:
    """The adjusted advantage of ``arm`` over the best other treatment that enough of these rows had."""
    comparable = np.bincount(scores.data.arms[rows], minlength=scores.data.n_arms) >= _FEWEST_TO_COMPARE
    comparable[list(banned)] = False
    if not comparable[arm] or comparable.sum() < 2:
        return None
    comparable[arm] = False
    own = scores.doubly_robust[rows]
    rival = int(np.where(comparable, own.mean(axis=0), np.inf).argmin())
    differences = own[:, rival] - own[:, arm]
    variance = max(differences.var(ddof=1), scores.score_variances[rows][:, [arm, rival]].sum(axis=1).mean())
    wider = widening(differences, None if scores.data.groups is None else scores.data.groups[rows])
    return (
        _Contrast(rival, differences.mean(), wider * np.sqrt(variance / len(rows)))
        if wider < np.inf
        else None
    )


def _flattery(scores: Scores, refit: Refit) -> np.ndarray:
    """For each patient, how many standard errors better their leaf looks in the half that chose it.

    A tree picks the leaves that look best, luck included. The half that it never saw has no such luck.
    """
    flattery = np.zeros(len(refit.leaves))
    for leaf in np.unique(refit.leaves):
        inside = refit.leaves == leaf
        arm, held_out = refit.advice[inside][0], scores.doubly_robust[inside & ~refit.was_used]
        contrast = _contrast(scores, np.flatnonzero(inside & refit.was_used), arm)
        if contrast and contrast.error and len(held_out):
            unseen = (held_out[:, contrast.rival] - held_out[:, arm]).mean()
            flattery[inside] = (contrast.advantage - unseen) / contrast.error
    return flattery


def _caution(
    treatment: Any,
    n_treated: int,
    unlikely: dict[Any, float],
    advantage: tree.Advantage | None,
    is_forced: bool,
) -> str:
    def almost_never(label: Any) -> str:
        return f"{unlikely[label]:.0%} of this group are of a kind that almost never got {label_of(label)}"

    if unlikely[treatment] > _MOST_UNLIKELY:
        return almost_never(treatment)
    if n_treated < _FEWEST_TREATED:
        return f"fewer than {_FEWEST_TREATED} in this group got {label_of(treatment)}"
    if advantage is None:
        return "" if is_forced else "too few in this group got another treatment to compare"
    if advantage.high < 0:
        return f"{label_of(advantage.over)} did better here after adjustment"
    if unlikely[advantage.over] > _MOST_UNLIKELY:
        return almost_never(advantage.over)
    return "" if advantage.low > 0 else f"{label_of(advantage.over)} may be as good"
