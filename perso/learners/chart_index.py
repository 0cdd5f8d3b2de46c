"""The number that a chart's total is made to follow: how far each patient calls for more, or for a later treatment.

It is a sum over the columns, learned with priors that the data choose. A measurement has a slope, and steps that
depart from it. With a few treatments, the sum is the index of a single-index model,

    outcome - expected outcome = sum over treatments of (got it - chance of it) * curve(index),

which is the R-learner of Nie and Wager (2021) with one index for all treatments, so that every patient informs it.
Gauss-Newton steps alternate between the curves and the index.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.stats import yeojohnson

from perso.learners.chart_lines import Drafter
from perso.search.points.shrinkage import Shrinkage

_N_STEPS, _N_UPDATES = 4, 12  # of the index, and of the priors in all
_REACH = 2.5  # in standard deviations of an index; its curves are level beyond
_MAIN, _STEP, _UNKNOWN = 1, 2, 3


class Index(NamedTuple):
    values: np.ndarray
    noise: float  # the variance of what one patient's outcome says of their own value


@dataclass(frozen=True, eq=False)
class Additive:
    drafter: Drafter

    @cached_property
    def _terms(self) -> tuple[np.ndarray, np.ndarray]:
        """(items, terms), and the kind of each term."""
        items, slopes = self.drafter.items, []
        is_departure = np.zeros(len(items.column_of), dtype=bool)
        for place, candidate in enumerate(self.drafter.candidates):
            if candidate.bins.is_ordered and candidate.bins.n_known > 2:
                own = (items.column_of == place) & items.is_step
                slopes.append(np.zeros(len(own)))
                slopes[-1][own] = np.diff(candidate.positions)
                is_departure |= own
            elif candidate.bins.n_known > 2:  # the usual label is no more the norm than any other
                slopes.append(-1.0 * (items.column_of == place))
        single = np.eye(len(is_departure))
        kinds = {
            _MAIN: [*slopes, *single[~is_departure & ~items.is_unknown]],
            _STEP: list(single[is_departure]),
            _UNKNOWN: list(single[items.is_unknown & (items.gram.diagonal() > 1e-9)]),
        }
        terms = np.column_stack([term for own in kinds.values() for term in own])
        return terms, np.repeat(list(kinds), list(map(len, kinds.values())))

    def shrinkage(self) -> Shrinkage:
        return Shrinkage(self._terms[1])

    def fitted(
        self,
        target: np.ndarray,
        information: np.ndarray | None = None,
        shrinkage: Shrinkage | None = None,
        n_updates: int = _N_UPDATES,
    ) -> Index:
        """``information`` is each row's precision, up to a factor. ``shrinkage`` goes on from an earlier fit."""
        items, terms = self.drafter.items, self._terms[0]
        if information is not None:
            weights = items.weights * information
            items = replace(items, weights=weights / weights.mean())
        mean = np.average(target, weights=items.weights)
        spread = np.sqrt(np.average((target - mean) ** 2, weights=items.weights)) or 1.0
        sums = terms.T @ items.gram @ terms, items.products(target / spread) @ terms
        shrinkage = shrinkage or self.shrinkage()
        for _ in range(n_updates):
            slopes = shrinkage.solve(*sums, len(target))
        values = spread * items.sums(terms @ slopes)
        values += mean - np.average(values, weights=items.weights)
        return Index(values, float(np.average((target - values) ** 2, weights=items.weights)))


def dose_index(
    places: np.ndarray, predicted: np.ndarray, given: np.ndarray, residuals: np.ndarray, additive: Additive
) -> Index:
    """The outcome model's best dose, moved by one Gauss-Newton step on what that model left unexplained.

    ``given`` says, for each row and dose, whether it got that dose, less the chance.
    """
    slope = (np.gradient(predicted, places, axis=1) * given).sum(axis=1)
    best = places[predicted.argmin(axis=1)]
    if not slope.any():
        return Index(best, np.inf)
    moved = additive.fitted(_quotient(-residuals, slope), slope**2)
    return Index(best + moved.values, moved.noise)


def risk_index(losses: np.ndarray, prognosis: np.ndarray, residual_variance: float) -> Index:
    """The modelled benefit with its skew taken out (Yeo and Johnson 2000), so that it adds up as log odds do.

    It follows from the risk, so a column says as much of it as of the outcome.
    """
    values = leading_contrast(losses)
    if values.std() <= 1e-9 * np.abs(losses).max():
        return Index(np.zeros(len(values)), np.inf)
    values = yeojohnson(values / values.std())[0]
    return Index(values, values.var() * residual_variance / max(prognosis.var(), 1e-300))


def leading_contrast(losses: np.ndarray) -> np.ndarray:
    """The first principal component of the differences between the treatments."""
    contrasts = losses - losses.mean(axis=1, keepdims=True)
    contrasts -= contrasts.mean(axis=0)
    return contrasts @ np.linalg.eigh(contrasts.T @ contrasts)[1][:, -1]


@dataclass(frozen=True, eq=False)
class Curves:
    """Each treatment's loss, less what all share, as a parabola in an index."""

    given: np.ndarray  # (rows, arms): whether each row got it, less the chance
    surprise: np.ndarray  # the loss, less what the covariates lead one to expect
    weights: np.ndarray

    def along(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(rows, arms): the losses, and their slopes in the index."""
        spread = index.std() or 1.0
        z = (index - index.mean()) / spread
        powers = np.vander(z.clip(-_REACH, _REACH), 3, increasing=True)
        design = (self.given[:, :, None] * powers[:, None]).reshape(len(z), -1)
        root = np.sqrt(self.weights)
        shape = np.linalg.lstsq(design * root[:, None], self.surprise * root, rcond=1e-6)[0].reshape(-1, 3)
        slopes = (shape[:, 1] + 2 * powers[:, 1:2] * shape[:, 2]) / spread
        return powers @ shape.T, slopes

    def index(self, predicted: np.ndarray, additive: Additive) -> Index:
        """With two treatments it is simply the gain from the second. With more, it starts from the outcome model."""
        if self.given.shape[1] == 2:
            return additive.fitted(_quotient(self.surprise, self.given[:, 0]), self.given[:, 0] ** 2)
        index, shrinkage = Index(self._start(predicted, additive), np.inf), additive.shrinkage()
        for _ in range(_N_STEPS):
            losses, slopes = self.along(index.values)
            slope = (self.given * slopes).sum(axis=1)
            if not slope.any():
                break
            target = index.values + _quotient(self.surprise - (self.given * losses).sum(axis=1), slope)
            index = additive.fitted(target, slope**2, shrinkage, _N_UPDATES // _N_STEPS)
        return index

    def less(self, losses: np.ndarray) -> "Curves":
        """Of what some predicted losses leave unexplained."""
        return replace(self, surprise=self.surprise - (self.given * losses).sum(axis=1))

    def _start(self, predicted: np.ndarray, additive: Additive) -> np.ndarray:
        """From the outcome model, with what it missed of each treatment."""
        left = self.less(predicted).surprise
        missed = [additive.fitted(_quotient(left, own), own**2, n_updates=2).values for own in self.given.T]
        return leading_contrast(predicted + np.column_stack(missed))


def _quotient(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """Zero where it has no value, and so no weight."""
    return np.divide(top, bottom, out=np.zeros(len(top)), where=np.abs(bottom) > 1e-100)
