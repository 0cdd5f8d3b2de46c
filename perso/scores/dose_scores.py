"""Doubly robust scores for a dose, on a grid (Kallus and Zhou 2018).

Nobody need have got a grid dose g exactly. Each patient counts for it by a bell-shaped nearness K(g, their dose):

    score(g) = predicted(x, g) + K * (outcome - predicted(x, their dose)) / E[K | x]

Only the residual is smoothed, so the kernel blurs what the outcome model missed, and not the curve itself.
E[K | x] is the generalized propensity. It comes from a multinomial model of narrow bands of dose on the predicted
dose, which allows for heaps at round numbers and at zero.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import softmax
from scipy.stats import skew
from sklearn.exceptions import ConvergenceWarning

from perso.cohort.encoding import Encoding
from perso.cohort.numeric import centres_and_scales
from perso.cohort.observations import Observations
from perso.runtime.logistic import logistic
from perso.runtime.parallel import run_all
from perso.scores.dose_response import Doses, bends, ridge, shifted, tilted
from perso.scores.scores import Scores, TreatmentTerms
from perso.scores.selection import as_weighted
from perso.scores.support import Gap, Support, find_support
from perso.search.shapes import Fork, Plan
from perso.study.doses import has_untreated

_BANDWIDTH = 0.9  # times n ** -1/5, in standard deviations of the dose
_REACH = 0.8  # in the same units: how far from a midpoint doses count most, on each side of it
_N_BANDS, _MOST_TRAINING_ROWS = 12, 30_000
# A dose is judged only if this share of a group, and this many, got as much or more, and as little or less.
_LEAST_BEYOND, _FEWEST_BEYOND = 0.02, 5


@dataclass(frozen=True, eq=False)
class DoseScores(Scores):
    kernel: np.ndarray  # (rows, doses)
    fitted_by_fold: np.ndarray  # (folds, rows): at the dose that each row got
    terms: TreatmentTerms
    places: np.ndarray  # of the grid doses, in standard deviations of the dose

    @cached_property
    def nearness(self) -> np.ndarray:
        return self.kernel

    def fitted_without(self, fold: int) -> np.ndarray:
        return self.fitted_by_fold[fold]

    def comparable(self, rows: np.ndarray) -> np.ndarray:
        doses, beyond = np.sort(self.data.given[rows]), max(_FEWEST_BEYOND, int(_LEAST_BEYOND * len(rows)))
        if len(doses) < 2 * beyond:
            return np.zeros(self.data.n_arms, dtype=bool)
        is_inside = (self.data.labels >= doses[beyond - 1]) & (self.data.labels <= doses[-beyond])
        return is_inside & super().comparable(rows) & (self.is_unlikely[rows].mean(axis=0) < 0.5)

    def leads(self, rows: np.ndarray, arms: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Two near doses differ too little to test, so the doses on either side of their midpoint are compared."""
        gains, places = np.zeros(len(rows)), self.places
        for arm, other in set(zip(arms.tolist(), others.tolist(), strict=True)):
            if arm == other:
                continue
            own = (arms == arm) & (others == other)
            beyond = places - (places[arm] + places[other]) / 2
            reach = max(_REACH, abs(places[arm] - places[other]) / 2)
            how_common = self.chances[rows[own]].mean(axis=0) + 1e-9
            weights = np.abs(beyond) * np.exp(-0.5 * (beyond / reach) ** 2) * how_common
            sides = [weights * (np.sign(beyond) == np.sign(beyond[each])) for each in (other, arm)]
            gains[own] = self.net_scores[rows[own]] @ (sides[0] / sides[0].sum() - sides[1] / sides[1].sum())
        return gains

    @property
    def leaning(self) -> float:
        """A smooth model learns each dose from all the patients, and the kernel from few."""
        return 0.97

    def with_arms(self, plan: Plan, encoding: Encoding, costs: np.ndarray, rows: np.ndarray) -> Plan:
        """Each leaf takes the best of all the doses within what its own patients got."""
        if isinstance(plan, Fork):
            yes, no = encoding.divide(plan.split, rows)
            return Fork(
                plan.split,
                self.with_arms(plan.yes, encoding, costs, yes),
                self.with_arms(plan.no, encoding, costs, no),
            )
        if not (is_inside := self.comparable(rows)).any():
            return int(np.quantile(self.data.arms[rows], 0.5, method="lower"))
        return int(np.where(is_inside, costs[rows].sum(axis=0), np.inf).argmin())

    def standing_for(self, arms: Sequence[int], rows: np.ndarray) -> list[int]:
        """A low, a middling and a high one."""
        doses = np.array(sorted(arms))
        usual = np.quantile(self.data.arms[rows], [0.2, 0.5, 0.8])
        found = {int(doses[np.abs(doses - each).argmin()]) for each in usual}
        return sorted(found if len(found) > 1 else {int(doses[0]), int(doses[-1])})

    def treatment_terms(self, rows: np.ndarray, arms: list[int]) -> TreatmentTerms:
        chances = self.chances[rows] / self.chances[rows].sum(axis=1, keepdims=True)
        return self.terms._replace(
            given=self.terms.given[rows], expected=self.terms.expected[rows], chances=chances
        )


class _Scale(NamedTuple):
    """Doses often act by ratios, so they are put on whichever power makes those given least skewed."""

    power: float
    centre: float
    spread: float
    raw: tuple[float, float]
    has_untreated: bool

    @classmethod
    def of(cls, doses: np.ndarray) -> "_Scale":
        is_apart = has_untreated(doses)
        given = doses[doses != 0] if is_apart else doses
        powers = (1.0, 0.5, 0.01)[: 1 + (given.min() >= 0) + (given.min() > 0)] if np.ptp(given) else (1.0,)
        power = min(powers, key=lambda each: abs(skew(given**each))) if len(powers) > 1 else 1.0
        return cls(
            power, (given**power).mean(), (given**power).std() or 1.0, (doses.mean(), doses.std()), is_apart
        )

    def __call__(self, doses: np.ndarray) -> Doses:
        is_none = (doses == 0) & self.has_untreated
        u = ((doses if self.power == 1 else doses.clip(0) ** self.power) - self.centre) / self.spread
        raw = ((doses - self.raw[0]) / self.raw[1]).clip(-6, 6)
        return Doses(np.where(is_none, 0.0, u.clip(-5, 5)), np.column_stack([raw, is_none]))


def dose_scores(
    data: Observations, matrix: np.ndarray, folds: np.ndarray, is_randomized: bool, n_jobs: int | None
) -> DoseScores:
    centres, scales = centres_and_scales(matrix)
    x, scale = np.ascontiguousarray((matrix - centres) / scales), _Scale.of(data.given)
    given, grid = scale(data.given), scale(data.labels.astype(float))
    width = _BANDWIDTH * len(x) ** -0.2
    kernel = np.exp(-0.5 * ((given.u[:, None] - grid.u) / width) ** 2) * (
        given.is_treated[:, None] == grid.is_treated
    )
    trains = [
        as_weighted(np.flatnonzero(folds != fold), data.weights)[:_MOST_TRAINING_ROWS]
        for fold in range(folds.max() + 1)
    ]
    predicted, fitted = _outcomes(x, given, grid, data, folds, trains, n_jobs)
    edges = np.unique(
        np.quantile(data.given[given.is_treated > 0], np.linspace(0, 1, _N_BANDS + 1)[1:-1], method="lower")
    )
    bands = np.unique_inverse(
        np.where(given.is_treated > 0, np.searchsorted(edges, data.given), -1)
    ).inverse_indices
    members = np.eye(bands.max() + 1)[bands]
    if is_randomized:
        by_band = np.broadcast_to(members.mean(axis=0), (len(trains), *members.shape))
    else:
        by_band = np.array(
            run_all([partial(_band_chances, x, given, bands, train) for train in trains], n_jobs)
        )
    averages = (members / members.sum(axis=0)).T
    # The first columns are the ways in which a response may differ between patients; the rest complete its shape.
    basis, at_grid = (_basis(each) for each in (given, grid))
    expected = by_band[folds, np.arange(len(x))] @ averages @ basis
    tested = list(np.eye(basis.shape[1])[: 2 + scale.has_untreated])
    terms = TreatmentTerms(basis - expected, expected, tested, at_grid, kernel)
    floors = np.minimum(5 / (np.sqrt(len(x)) * np.log(len(x))), kernel.mean(axis=0) / 4).clip(1e-6)
    names = (
        "smooth dose-response models",
        "the randomized doses" if is_randomized else "a model of the dose given",
    )
    places = np.where(grid.is_treated > 0, grid.u, grid.u.min() - _REACH) + 1e-6 * np.arange(data.n_arms)
    chances = by_band @ (averages @ kernel)
    return DoseScores(
        data,
        folds,
        predicted,
        chances,
        floors,
        *names,
        _support(data),
        is_randomized,
        kernel,
        fitted,
        terms,
        places,
    )


def _basis(doses: Doses) -> np.ndarray:
    u, treated = doses.u.clip(-3, 3), doses.is_treated[:, None]
    return np.column_stack([u, u**2, doses.extra[:, 1], treated * bends(doses.u)[:, 1:-1]])


def _outcomes(
    x: np.ndarray,
    given: Doses,
    grid: Doses,
    data: Observations,
    folds: np.ndarray,
    trains: list[np.ndarray],
    n_jobs: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    """By fold: each row's loss at each grid dose, and at its own. The two models are averaged by held-out error."""
    centre, spread = data.loss.mean(), data.loss.std() or 1.0
    y, everyone = (data.loss - centre) / spread, np.arange(len(x))
    tasks = [
        partial(form, x[rows], given.take(rows), y[rows]) for rows in trains for form in (tilted, shifted)
    ]
    models = run_all(tasks, n_jobs)
    fitted = np.array([model(x, given) for model in models]).reshape(len(trains), 2, -1)
    errors = ((fitted[folds, :, everyone] - y[:, None]) ** 2).sum(axis=0)
    weights = softmax(-len(y) / 4 * np.log(errors + 1e-12))
    weights = np.where(weights < 0.02, 0, weights) / weights[weights >= 0.02].sum()

    def at_grid(fold: int) -> np.ndarray:
        own = [(weight, models[2 * fold + form]) for form, weight in enumerate(weights) if weight]
        doses = (grid.take(np.full(len(x), arm)) for arm in range(data.n_arms))
        return np.column_stack([sum(weight * model(x, dose) for weight, model in own) for dose in doses])

    predicted = np.array(run_all([partial(at_grid, fold) for fold in range(len(trains))], n_jobs))
    at_own = np.einsum("m,fmr->fr", weights, fitted)
    return (centre + spread * predicted).clip(*data.loss_range), (centre + spread * at_own).clip(
        *data.loss_range
    )


def _band_chances(x: np.ndarray, given: Doses, bands: np.ndarray, train: np.ndarray) -> np.ndarray:
    design, indices = np.column_stack([np.ones(len(x)), x]), []
    for target, rows in ((given.u, train[given.is_treated[train] > 0]), (given.is_treated, train)):
        if len(rows) and (spread := target[rows].std()):
            indices.append(
                design
                @ ridge(design[rows], (target[rows] - target[rows].mean()) / spread, {-1: 1, 1: x.shape[1]})
            )
    chances = np.zeros((len(x), bands.max() + 1))
    if not indices or len(present := np.unique(bands[train])) < 2:
        return chances + np.bincount(bands) / len(bands)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        features = np.column_stack(indices)
        model = logistic(C=3.0, tol=1e-3, max_iter=200).fit(features[train], bands[train])
    chances[:, present] = model.predict_proba(features)
    return chances


def _support(data: Observations) -> Support:
    """A gap in a band of doses is a gap in each dose of that band."""
    found = find_support(data.in_bands())
    band_of = data.band_of(np.arange(data.n_arms))
    gaps = [
        Gap(int(arm), gap.path, gap.rows) for gap in found.gaps for arm in np.flatnonzero(band_of == gap.arm)
    ]
    set_aside = {
        arm: found.set_aside[band] for arm, band in enumerate(band_of.tolist()) if band in found.set_aside
    }
    return replace(found, gaps=tuple(gaps), set_aside=set_aside, is_supported=found.is_supported[:, band_of])
