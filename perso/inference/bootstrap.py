"""The one multiplier bootstrap (Chernozhukov, Chetverikov and Kato 2013), and what rests on it.

A draw gives each unit's influence values a random sign. Their sums then vary as the figures' errors do, together.
Units are first pooled at random into a few hundred blocks, so that a draw costs the same for any size of cohort.
The signs never change, so the same data always give the same answer.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from perso.inference.influence import Influence, sums_by
from perso.inference.thresholds import THRESHOLDS

N_BLOCKS, N_DRAWS = 400, 2000
_BATCH, _N_LUCK_DRAWS = 100, 500
# The spread, in standard errors, of the effects that the omnibus test is most powerful against. It cannot affect
# the test's level.
_PRIOR_SPREAD = 3.0
_NO_PATIENT = -(2**40)  # the unit of an error that goes with no other


@cache
def _signs() -> np.ndarray:
    return np.random.default_rng(0).choice([-1, 1], (N_DRAWS, N_BLOCKS)).astype(np.float32)


def blocks_of(places: np.ndarray) -> np.ndarray:
    """A block for each row, given the place of its unit."""
    return (np.random.default_rng(1).permutation(places.max() + 1) % N_BLOCKS)[places]


def standardized(by_block: np.ndarray) -> np.ndarray:
    """Each column's sum is then its z-value. One that holds only rounding error becomes zero."""
    spreads = np.sqrt(np.einsum("bk,bk->k", by_block, by_block))
    is_real = spreads > 1e-4 * spreads.max(initial=0)
    return (by_block * (is_real / np.where(is_real, spreads, 1))).astype(np.float32, copy=False)


def draws(by_block: np.ndarray, start: int = 0, stop: int = N_DRAWS) -> np.ndarray:
    """(draws, figures), from sums that are standardized already."""
    return _signs()[start:stop, : len(by_block)] @ by_block


def errors_of(figures: Influence) -> np.ndarray:
    """(draws, figures), in standard errors."""
    scaled = figures.values / np.maximum(figures.errors, 1e-150)
    return draws(standardized(sums_by(blocks_of(np.arange(len(scaled))), scaled)))


def joint_critical(noise: np.ndarray) -> float:
    """The z-value beyond which any of several figures is shown, given draws of their errors."""
    if noise.shape[1] < 2:
        return THRESHOLDS.z_shown
    return max(float(np.quantile(np.abs(noise).max(axis=1), 1 - THRESHOLDS.shown)), THRESHOLDS.z_shown)


def joint_margins(figures: Influence) -> np.ndarray:
    """Half the widths of intervals that all hold together, 95 times in 100."""
    return figures.margins * joint_critical(errors_of(figures)) / THRESHOLDS.z_shown


def _are_one(figures: Influence) -> bool:
    """As are the tests of each of two groups against the other."""
    if len(figures.estimates) < 2:
        return True
    scaled = figures.values / np.maximum(figures.errors, 1e-150)
    return bool(np.allclose(np.abs(scaled.T @ scaled[:, 0]), 1, atol=1e-6))


def step_down(figures: Influence) -> np.ndarray:
    """Romano and Wolf's (2005) p-values, each of which allows for the others."""
    if _are_one(figures):
        return figures.p_values
    sizes = np.abs(figures.z_values)
    rising = np.argsort(sizes, kind="stable")
    largest_left = np.maximum.accumulate(np.abs(errors_of(figures))[:, rising], axis=1)
    p_values = np.maximum((largest_left >= sizes[rising]).mean(axis=0), figures.p_values[rising])
    return np.maximum.accumulate(p_values[::-1])[::-1][np.argsort(rising)]


def log_evidence(z_values: np.ndarray) -> np.ndarray:
    """The log of each z-value's likelihood ratio, against no effect."""
    variance = 1 + _PRIOR_SPREAD**2
    return z_values**2 * np.float32(_PRIOR_SPREAD**2 / variance / 2) - np.float32(np.log(variance) / 2)


def omnibus_p_value(by_block: np.ndarray, weights: np.ndarray) -> float:
    """That all of many standardized scores are noise, by their average likelihood ratio.

    Unlike their maximum, the average gains from a signal that shows in several at once, and it can favour some
    scores over others. The weights add up to one.
    """

    def average(z_values: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(log_evidence(z_values), 80)) @ weights.astype(np.float32)

    observed = float(average(by_block.sum(axis=0)))
    if observed > N_DRAWS / 10:  # Markov's inequality bounds the p-value about as finely as draws would
        return 1 / observed
    n_beyond = n_drawn = 0
    # Once enough draws lie beyond it, the p-value is clearly large (Besag and Clifford 1991).
    while n_drawn < N_DRAWS and n_beyond < 40:
        n_beyond += int((average(draws(by_block, n_drawn, n_drawn + _BATCH)) >= observed * (1 - 1e-5)).sum())
        n_drawn += _BATCH
    return (n_beyond + 1) / (n_drawn + 1)


@dataclass(frozen=True, eq=False)
class Luck:
    """By how many standard errors a figure is flattered, for having been chosen."""

    chosen: Influence  # one figure
    amount: float
    slope: float = 0.0  # of the amount on the figure's z-value: a weaker figure is corrected by more
    error: float = 0.0  # of the amount, apart from that


def optimism(figures: np.ndarray, noise: np.ndarray) -> float:
    """Efron's (1983): the mean error of the figure that is the largest in each draw."""
    picks = (figures + noise).argmax(axis=1)
    errors = noise - noise.mean(axis=0)  # the draws' own mean is not quite zero
    return float(errors[np.arange(len(noise)), picks].mean())


def luck_of_largest(figures: Influence, best: int) -> Luck:
    """Of the figure that was picked for being the largest."""
    chosen, error = figures[best], figures.errors[best]
    noise = errors_of(figures) * figures.errors
    likeness = figures.covariance_with(chosen)[:, 0] / error

    def amount(shift: float) -> float:
        return optimism(figures.estimates + shift * likeness, noise) / error

    return Luck(chosen, amount(0.0), amount(0.5) - amount(-0.5))


def luck_of_strongest(
    chosen: Influence, by_block: np.ndarray, weights: np.ndarray
) -> tuple[Luck, np.ndarray]:
    """Of a figure that was picked for its evidence from among standardized scores, each with a prior weight.

    Its own score is the last. Also gives each draw's pick; those past the last stand for the same scores, negated.
    """
    z_values, noise = by_block.sum(axis=0), draws(by_block, 0, _N_LUCK_DRAWS)
    noise -= noise.mean(axis=0)
    every, likeness = np.arange(len(noise)), by_block[:, -1] @ by_block

    def chosen_again(shift: float) -> tuple[float, np.ndarray]:
        again = z_values + shift * likeness + noise
        picks = (log_evidence(again) + np.log(weights)).argmax(axis=1)
        is_negated = again[every, picks] < 0
        errors = np.where(is_negated, -1, 1) * noise[every, picks]
        return float(errors.mean()), picks + is_negated * len(weights)

    amount, picks = chosen_again(0.0)
    slope = chosen_again(0.5)[0] - chosen_again(-0.5)[0]
    # Luck can explain a difference away, but not turn it round.
    return Luck(chosen, min(amount, float(chosen.z_values[0])), slope), picks


def less_luck(figures: Influence, luck: tuple[Luck, ...]) -> Influence:
    """A figure shares in a choice's luck as far as their errors go together.

    The correction is itself an estimate, and the delta method adds its error to theirs.
    """
    corrected = figures
    for each in luck:
        if 0 < (error := each.chosen.errors[0]) < np.inf:
            shares = figures.covariance_with(each.chosen)[:, 0] / error
            amount = Influence(
                np.array([each.amount]), each.chosen.values * each.slope / error, each.chosen.units
            )
            if each.error:
                amount = amount + Influence(np.zeros(1), np.array([[each.error]]), np.array([_NO_PATIENT]))
            is_exact = not (each.slope or each.error)
            corrected = corrected.shifted(-each.amount * shares) if is_exact else corrected - amount * shares
    return corrected
