"""Each treatment's adjusted outcome among some of the patients, and the differences between them.

An arm's mean is that of its predictions plus the mean of its patients' residuals, weighted by their inverse chances:
augmented inverse probability weighting (Robins, Rotnitzky and Zhao 1994), with normalized weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perso.inference.bootstrap import Luck, less_luck
from perso.inference.estimate import Estimate, wilson
from perso.inference.influence import Influence, two_more_patients
from perso.scores.scores import Scores

# An arm joins a comparison only if this share of the patients remain who could have had every arm in it.
_LEAST_REACH = 0.25


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Lower is better. Arrays have a place for every arm, compared or not."""

    scores: Scores
    rows: np.ndarray
    arms: tuple[int, ...]  # those compared, best first
    counts: np.ndarray
    sizes: np.ndarray  # Kish's effective numbers of patients
    losses: Influence
    net: Influence  # with any side effects set against them

    @property
    def means(self) -> np.ndarray:
        return self.losses.estimates.clip(*self.scores.data.loss_range)

    def leads(self, arm: int, others: Sequence[int]) -> Influence:
        """By how much one arm beats each of some others, net of side effects."""
        return self.net[list(others)] - self.net[arm]

    def worth(self, arm: int, other: int) -> Influence:
        """The same, and net of the margin."""
        margins = self.scores.stakes.margins(len(self.counts))
        return self.leads(arm, [other]).shifted(margins[other] - margins[arm])

    def benefit(self, arm: int, other: int) -> Influence:
        """On the outcome alone."""
        return self.losses[other] - self.losses[arm]

    def advantage(self, arm: int, other: int) -> Estimate:
        least, most = self.scores.data.loss_range
        return self.benefit(arm, other).estimate().within(least - most, most - least)

    def outcome(self, arm: int) -> Estimate:
        """In the outcome's own direction."""
        data = self.scores.data
        found = (self.losses[arm] * data.sign).estimate().within(data.outcome.floor, data.outcome.ceiling)
        if not data.outcome.is_share:
            return found
        return share_interval(self.losses[arm] * data.sign, self.sizes[arm])

    def ratio(self, arm: int, other: int) -> Estimate | None:
        return (self.losses * self.scores.data.sign).ratio(arm, other)


def share_interval(share: Influence, size: float) -> Estimate:
    """Wilson's interval, for as many patients as the error is worth (Korn and Graubard 1998)."""
    value, error = float(np.clip(share.estimates[0], 0, 1)), share.estimate().error
    # With less than one event in all, the error says little and the number of patients says more.
    has_events = value * (1 - value) * size >= 1 and error > 0
    return wilson(value, value * (1 - value) / error**2 if has_events else size)


def compare_arms(
    scores: Scores, rows: np.ndarray, is_open: np.ndarray, luck: tuple[Luck, ...] = ()
) -> Outcomes | None:
    """Among those of ``rows`` who could have had each arm compared. None if no two arms can be.

    ``is_open`` (all rows, arms) says who could have had which.
    """
    arms, kept = list[int](), rows
    counts = np.bincount(scores.data.arms[rows], minlength=scores.data.n_arms)
    comparable = scores.comparable(rows)
    for arm in np.lexsort((-counts, -is_open[rows].sum(axis=0))).tolist():
        both = kept[is_open[kept, arm]]
        own = comparable if len(both) == len(kept) else scores.comparable(both)
        if own[[*arms, arm]].all() and (len(arms) < 2 or len(both) >= _LEAST_REACH * len(rows)):
            arms.append(arm)
            kept, comparable = both, own
    return outcomes_of(scores, kept, arms, luck) if len(arms) > 1 else None


def outcomes_of(
    scores: Scores, rows: np.ndarray, arms: Sequence[int], luck: tuple[Luck, ...] = ()
) -> Outcomes:
    weights = scores.weights[rows] * scores.sample.weights[rows, None]
    sizes = weights.sum(axis=0) ** 2 / np.maximum((weights**2).sum(axis=0), 1e-300)
    counts = scores.nearness[rows].sum(axis=0)
    net = losses = less_luck(_adjusted_means(scores, rows, sizes), luck)
    for weight, harm in scores.harms:
        net = net + less_luck(_adjusted_means(harm, rows, sizes), luck) * weight
    best_first = sorted(arms, key=lambda arm: (round(net.estimates[arm], 12), -counts[arm], arm))
    return Outcomes(scores, rows, tuple(best_first), counts.astype(int), sizes, losses, net)


def _adjusted_means(scores: Scores, rows: np.ndarray, sizes: np.ndarray) -> Influence:
    sample = scores.sample
    means = sample.mean(scores.predicted[rows], rows) + sample.mean(
        scores.residuals[rows], rows, scores.weights[rows]
    )
    if scores.data.outcome.is_share:
        return means + two_more_patients(np.abs(means.estimates).clip(0, 1), sizes)
    return means
