"""Each treatment's adjusted outcome among some of the patients, and the differences between them.

An arm's mean is that of its predictions plus the weighted mean of its patients' residuals, with weights that are
the inverse chances: augmented inverse probability weighting, normalized. A variance is the larger of the one that
the residuals show and the one that the weights imply, since a few like outcomes would otherwise look exact.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from perso.inference.estimate import Z_95, Estimate, widening
from perso.scores.scores import FEWEST_TO_COMPARE, Scores

# An arm's residual variance starts from this many patients' worth of the cohort's.
_PRIOR_PATIENTS = 4
# These variances take the adjustment models as known. Without an allowance for their error, which is larger in a
# small cohort, simulated cohorts with no effect call a treatment better somewhat more than 5% of the time.
_MODEL_ERROR, _MODEL_PATIENTS = 0.05, 10
# An arm joins a comparison only if this share of the patients remain who could have had every arm in it.
_LEAST_REACH = 0.25


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Losses, so lower is better. Arrays have a place for every arm, compared or not."""

    scores: Scores
    rows: np.ndarray
    arms: tuple[int, ...]  # those compared, best first
    counts: np.ndarray
    means: np.ndarray
    predicted: np.ndarray  # (rows, arms), centred
    residuals: np.ndarray  # (rows, arms), weighted and centred
    implied: np.ndarray  # (arms, arms): the covariance of the mean residuals
    sizes: np.ndarray  # effective numbers of patients

    def error(self, arm: int, other: int | None = None, ratio: float = 1.0) -> float:
        """Of one arm's mean less ``ratio`` times another's, widened so that normal quantiles apply."""
        mix = np.eye(len(self.means))[arm] - (0 if other is None else ratio * np.eye(len(self.means))[other])
        shared, parts, n_rows = self.predicted @ mix, mix**2 * np.diag(self.implied), len(self.rows)
        terms, groups = shared + self.residuals @ mix, self.scores.data.groups
        variance = max(terms.var(ddof=1) / n_rows, shared.var() / n_rows + mix @ self.implied @ mix)
        if not parts.sum():
            return math.sqrt(variance)
        freedom = parts.sum() ** 2 / (parts**2 / np.maximum(self.sizes - 1, 1)).sum()
        wider = widening(terms, None if groups is None else groups[self.rows]) * self.scores.bias_allowance
        wider *= 1 + _MODEL_ERROR + _MODEL_PATIENTS / len(self.scores.folds) * (not self.scores.is_randomized)
        return float(math.sqrt(variance) * stdtrit(freedom, 0.975) / Z_95 * wider)

    def lead(self, arm: int, other: int) -> tuple[float, float]:
        """By how much one arm beats another, and the standard error."""
        return float(self.means[other] - self.means[arm]), max(self.error(arm, other), 1e-300)

    def advantage(self, arm: int, other: int) -> Estimate:
        least, most = self.scores.data.loss_range
        return Estimate.around(*self.lead(arm, other)).within(least - most, most - least)

    def outcome(self, arm: int) -> Estimate:
        """In the outcome's own direction."""
        data, error = self.scores.data, self.error(arm)
        if data.outcome.is_share:
            return rate_estimate(data.sign * self.means[arm], error, self.sizes[arm])
        loss = Estimate.around(self.means[arm], error).within(*data.loss_range)
        return loss if data.sign > 0 else -loss

    def ratio(self, arm: int, other: int) -> Estimate | None:
        """Of two rates, by Fieller's method, so that it excludes one just when the difference excludes zero."""
        top, bottom = np.abs(self.means[[arm, other]])
        top_variance, bottom_variance = self.error(arm) ** 2, self.error(other) ** 2
        covariance = (top_variance + bottom_variance - self.error(arm, other) ** 2) / 2
        a, b = bottom**2 - Z_95**2 * bottom_variance, top * bottom - Z_95**2 * covariance
        spread = b**2 - a * (top**2 - Z_95**2 * top_variance)
        if not (a > 0 and spread > 0):
            return None
        return Estimate(float(top / bottom), max(0.0, float(b - spread**0.5) / a), float(b + spread**0.5) / a)


def rate_estimate(rate: float, error: float, size: float) -> Estimate:
    """Wilson's interval, for as many patients as the standard error is worth."""
    rate = min(max(rate, 0.0), 1.0)
    if not math.isfinite(error):
        return Estimate(float(rate), 0.0, 1.0)
    # With hardly any events the error says little, and the number of patients says more.
    has_events = rate * (1 - rate) * size >= FEWEST_TO_COMPARE and error > 0
    pull = Z_95**2 / (rate * (1 - rate) / error**2 if has_events else size)
    centre, margin = (
        (rate + pull / 2) / (1 + pull),
        math.sqrt(pull * rate * (1 - rate) + pull**2 / 4) / (1 + pull),
    )
    return Estimate(float(rate), float(centre - margin), float(centre + margin)).within(0, 1)


def compare_arms(scores: Scores, rows: np.ndarray, is_open: np.ndarray) -> Outcomes | None:
    """Among those of ``rows`` who could have had each arm compared. None if no two arms can be.

    ``is_open`` (all rows, arms) says who could have had which.
    """
    given, arms, kept = scores.data.arms, list[int](), rows
    counts, comparable = np.bincount(given[rows], minlength=scores.data.n_arms), scores.comparable(rows)
    for arm in np.lexsort((-counts, -is_open[rows].sum(axis=0))).tolist():
        both = kept[is_open[kept, arm]]
        own = comparable if len(both) == len(kept) else scores.comparable(both)
        if own[[*arms, arm]].all() and (len(arms) < 2 or len(both) >= _LEAST_REACH * len(rows)):
            arms, kept, comparable = [*arms, arm], both, own
    return outcomes_of(scores, kept, arms) if len(arms) > 1 else None


def outcomes_of(scores: Scores, rows: np.ndarray, arms: list[int]) -> Outcomes:
    data, predicted = scores.data, scores.predicted[rows]
    got, weights = scores.nearness[rows], scores.weights[rows]
    counts = got.sum(axis=0)
    weights /= np.maximum(weights.sum(axis=0), 1e-300)
    errors = scores.residuals[rows, None]
    corrections, squares = (weights * errors).sum(axis=0), (weights**2).sum(axis=0)
    errors = errors - corrections
    spread = ((got * errors**2).sum(axis=0) + _PRIOR_PATIENTS * scores.residual_variance) / (
        counts + _PRIOR_PATIENTS - 1
    )
    implied = spread * squares
    if (
        data.outcome.is_share and not data.outcome.is_imputed
    ):  # the patients with large weights may also be those at middling risk
        risks = np.abs((predicted + corrections).clip(*data.loss_range))
        implied = np.maximum(implied, (weights**2 * risks * (1 - risks)).sum(axis=0))
    means = (predicted.mean(axis=0) + corrections).clip(*data.loss_range)
    return Outcomes(
        scores,
        rows,
        tuple(sorted(arms, key=lambda arm: (round(means[arm], 12), -counts[arm], arm))),
        counts.astype(int),
        means,
        predicted - predicted.mean(axis=0),
        len(rows) * weights * errors,
        np.sqrt(np.outer(implied, implied)) * scores.likeness,
        1 / np.maximum(squares, 1 / len(rows)),
    )


def spread_doses(outcomes: Outcomes) -> list[int]:
    """A low, a middling and a high one of the doses compared, to stand for them all."""
    given, arms = outcomes.scores.data.arms[outcomes.rows], np.array(sorted(outcomes.arms))
    found = {int(arms[np.abs(arms - each).argmin()]) for each in np.quantile(given, [0.2, 0.5, 0.8])}
    return sorted(found if len(found) > 1 else {int(arms[0]), int(arms[-1])})
