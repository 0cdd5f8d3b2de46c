"""Synthetic cohorts whose true mean outcome under every treatment is known. Lower is better, unless said."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from perso import time_to_event

# From ten standard normal covariates to each treatment's mean outcome and log-odds of being given.
World = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
_N_POPULATION = 100_000


@dataclass(frozen=True, eq=False)
class Draw:
    X: pd.DataFrame
    y: np.ndarray
    treatment: np.ndarray
    means: np.ndarray
    chances: np.ndarray

    def true_outcome(self, arms: np.ndarray) -> float:
        return float(self.means[np.arange(len(arms)), arms].mean())

    def regret(self, arms: np.ndarray) -> float:
        return self.true_outcome(arms) - float(self.means.min(axis=1).mean())


def _severity(x: np.ndarray) -> np.ndarray:
    return x[:, :5].sum(axis=1) / np.sqrt(5)


def _drug(
    base: np.ndarray, effect: np.ndarray | float, log_odds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    return np.column_stack([base, base + effect]), np.column_stack([0 * log_odds, log_odds])


def _subgroup_effect(x: np.ndarray) -> np.ndarray:
    return np.where((x[:, 0] > 0) & (x[:, 5] > -0.4), -0.6, 0.4)


def _curved(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    base = np.sin(2 * x[:, 0]) + np.abs(x[:, 1]) + 0.5 * x[:, 2] * x[:, 3]
    return _drug(base, 0.6 * (np.minimum(x[:, 4] ** 2, 3) - 1), np.abs(x[:, 1]) - 0.8 + 0.5 * x[:, 0])


def _rare_events(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    log_odds, given = _drug(-3.3 + 0.7 * _severity(x), np.where(x[:, 5] > 0, -1.0, 0.7), 0.7 * _severity(x))
    return expit(log_odds), given


def _five_treatments(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    effects = [
        0 * x[:, 0],
        0.5 * x[:, 0],
        -0.5 * x[:, 0],
        np.where(x[:, 6] > 0.5, -0.8, 0.3),
        0.2 + 0 * x[:, 0],
    ]
    return _severity(x)[:, None] + np.column_stack(effects), np.outer(_severity(x), np.linspace(-0.5, 0.5, 5))


WORLDS: dict[str, World] = {
    "no effect": lambda x: _drug(_severity(x), 0.0, _severity(x)),
    "helps everyone": lambda x: _drug(_severity(x), -0.3, _severity(x)),
    "helps a subgroup": lambda x: _drug(_severity(x), _subgroup_effect(x), _severity(x)),
    "curved": _curved,
    "poor overlap": lambda x: _drug(_severity(x), _subgroup_effect(x), 2.5 * _severity(x)),
    "rare events": _rare_events,
    "five treatments": _five_treatments,
    "helps some, harms none": lambda x: _drug(_severity(x), -0.6 * (x[:, 5] > 0), _severity(x)),
}


def draw(world: str, n_patients: int, seed: int) -> Draw:
    rng = np.random.default_rng([seed, n_patients, *world.encode()])
    x = rng.normal(size=(n_patients, 10))
    means, log_odds = WORLDS[world](x)
    chances = softmax(log_odds, axis=1)
    treatment = rng.multinomial(1, chances).argmax(axis=1)
    mean = means[np.arange(n_patients), treatment]
    y = (rng.random(n_patients) < mean) * 1.0 if world == "rare events" else rng.normal(mean)
    return Draw(pd.DataFrame(x, columns=[f"x{i}" for i in range(10)]), y, treatment, means, chances)


def event_draw(odds_ratios: Sequence[float], is_confounded: bool, n_patients: int, seed: int) -> Draw:
    """A bad event in about three of ten. Each treatment has one odds ratio for all; the sicker may get the later."""
    rng = np.random.default_rng(
        [seed, n_patients, is_confounded, *(round(100 * each) for each in odds_ratios)]
    )
    x = rng.normal(size=(n_patients, 10))
    means = expit(_severity(x)[:, None] - 1 + np.log(odds_ratios))
    chances = softmax(np.outer(_severity(x), np.linspace(0, is_confounded, len(odds_ratios))), axis=1)
    treatment = rng.multinomial(1, chances).argmax(axis=1)
    y = (rng.random(n_patients) < means[np.arange(n_patients), treatment]) * 1.0
    return Draw(pd.DataFrame(x).add_prefix("x"), y, treatment, means, chances)


# Kept out of the scripts, since a worker cannot unpickle a cached function of __main__.
@cache
def population(world: str) -> Draw:
    return draw(world, _N_POPULATION, seed=0)


@cache
def event_population(odds_ratios: tuple[float, ...], is_confounded: bool) -> Draw:
    return event_draw(odds_ratios, is_confounded, _N_POPULATION, seed=0)


def censored_draw(n_patients: int, seed: int, measure: str) -> tuple[Draw, np.ndarray, np.ndarray]:
    """Survival to time 1, where higher is better, and the times and events behind it.

    The sicker get the drug more often, die sooner and are lost sooner. It helps those with x5 above zero.
    """
    rng = np.random.default_rng([seed, n_patients])
    x = rng.normal(size=(n_patients, 10))
    log_rates, log_odds = _drug(_severity(x) - 0.3, np.where(x[:, 5] > 0, -0.8, 0.6), 0.5 * _severity(x))
    rates, chances = np.exp(log_rates), softmax(log_odds, axis=1)
    treatment = rng.multinomial(1, chances).argmax(axis=1)
    death = rng.exponential(1 / rates[np.arange(n_patients), treatment])
    loss = rng.exponential(np.exp(0.3 - 0.8 * _severity(x) - 0.3 * treatment))
    X, times, events = pd.DataFrame(x).add_prefix("x"), np.minimum(death, loss), death <= loss
    means = np.exp(-rates) if measure == "event_free" else -np.expm1(-rates) / rates
    return (
        Draw(X, time_to_event(X, times, events, treatment, 1, measure), treatment, means, chances),
        times,
        events,
    )


def clustered_draw(n_groups: int, size: int, seed: int) -> tuple[Draw, np.ndarray]:
    """Each group has its own level, its own effect of the drug, and its own habit of giving it."""
    rng = np.random.default_rng([seed, n_groups, size])
    groups = np.repeat(np.arange(n_groups), size)
    x, (level, effect) = rng.normal(size=(len(groups), 3)), rng.normal(size=(2, n_groups))[:, groups]
    means, log_odds = _drug(x[:, 0] + level, 0.5 * effect - 0.3, 0.5 * x[:, 0] + 0.7 * level * (size > 20))
    chances = softmax(log_odds, axis=1)
    treatment = rng.multinomial(1, chances).argmax(axis=1)
    y = rng.normal(means[np.arange(len(groups)), treatment])
    return Draw(pd.DataFrame(x).add_prefix("x"), y, treatment, means, chances), groups
