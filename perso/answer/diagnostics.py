"""How alike the treatments' patients are: the tables behind the checks and their charts."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from perso.answer.outcomes import Outcomes
from perso.answer.sensitivity import pulls
from perso.cohort.numeric import NumericDesign
from perso.inference.bootstrap import blocks_of, step_down
from perso.inference.influence import Influence, sums_by
from perso.reading.labels import label_of
from perso.scores.scores import Scores

_MOST_ROWS = 100_000
_CHANCE_EDGES = np.linspace(0, 1, 26)


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Of the patients and treatments that are compared."""

    balance: (
        pd.DataFrame
    )  # Covariate; standardized differences Before and After weighting; and the latter's P
    pulls: pd.Series  # by covariate, as a confounder; empty in a trial
    unlikely: pd.Series  # by treatment, the share of patients whose kind hardly ever got it


def diagnose(outcomes: Outcomes) -> Diagnostics:
    scores, data, arms = outcomes.scores, outcomes.scores.data, sorted(outcomes.arms)
    rows = outcomes.rows[scores.nearness[outcomes.rows][:, arms].any(axis=1)]
    unlikely = pd.Series(scores.is_unlikely[rows][:, arms].mean(axis=0), [data.names[arm] for arm in arms])
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    design = NumericDesign.learn(data.arranged_frame)
    matrix = design.matrix(data.frame)[rows]
    varies = matrix.min(axis=0) < matrix.max(axis=0)
    matrix, given = matrix[:, varies], scores.nearness[rows][:, arms]
    as_treated = given * scores.sample.weights[rows, None]
    weighted = scores.weights[rows][:, arms] * scores.sample.weights[rows, None]
    balance = pd.DataFrame(
        {
            "Covariate": np.array(design.names)[varies],
            "Before": standardized_differences(matrix, as_treated, as_treated),
            "After": standardized_differences(matrix, weighted, as_treated),
            "P": _p_values(scores, rows, arms, matrix),
        }
    )
    found = pd.Series(dtype=float)
    if varies.any() and not scores.is_randomized:
        owners, names = pd.factorize(np.array(design.owners)[varies])
        found = pd.Series(pulls(matrix, owners, given, data.loss[rows]), names)
    return Diagnostics(
        balance.sort_values("Before", ascending=False, ignore_index=True, kind="stable"), found, unlikely
    )


def standardized_differences(matrix: np.ndarray, weights: np.ndarray, as_treated: np.ndarray) -> np.ndarray:
    """For each column, the largest between two arms: their means' difference over the root of their mean variance.

    As in Austin (2009); but the variances are always those before weighting, so that only the means change.
    """
    means, own_means = ((each / each.sum(axis=0)).T @ matrix for each in (weights, as_treated))
    variances = np.array(
        [
            np.average((matrix - mean) ** 2, axis=0, weights=own)
            for mean, own in zip(own_means, as_treated.T, strict=True)
        ]
    )
    sizes = as_treated.sum(axis=0) ** 2 / (as_treated**2).sum(axis=0)
    is_flag = ((matrix == 0) | (matrix == 1)).all(axis=0)
    variances *= np.where(is_flag, 1.0, (sizes / np.maximum(sizes - 1, 1))[:, None])
    spreads = np.sqrt((variances[:, None] + variances) / 2)
    return (np.abs(means[:, None] - means) / np.maximum(spreads, 1e-150)).max(axis=(0, 1))


def _p_values(scores: Scores, rows: np.ndarray, arms: list[int], matrix: np.ndarray) -> np.ndarray:
    """That each column is balanced after weighting, by the score of each arm's weights, allowing for all columns."""
    if not matrix.shape[1]:
        return np.zeros(0)
    weights, blocks = scores.sample.weights[rows], blocks_of(scores.sample.units_of(rows)[1])
    centred = matrix - np.average(matrix, axis=0, weights=weights)
    shares = scores.weights[rows][:, arms] / np.average(
        scores.weights[rows][:, arms], axis=0, weights=weights
    )
    excesses = (shares - shares.mean(axis=1, keepdims=True)) * weights[:, None]
    by_block = np.hstack([sums_by(blocks, centred, own) for own in excesses.T[len(arms) == 2 :]])
    p_values = step_down(Influence(by_block.sum(axis=0), by_block, np.arange(len(by_block))))
    return p_values.reshape(-1, matrix.shape[1]).min(axis=0)


def chance_histogram(scores: Scores, arms: Collection[int]) -> pd.DataFrame:
    """Columns Treatment, Got it, Chance and Share."""
    parts, centres = [], (_CHANCE_EDGES[1:] + _CHANCE_EDGES[:-1]) / 2
    for arm in sorted(arms):
        label = scores.data.labels[arm]
        for got_it in (True, False):
            counts, _ = np.histogram(
                scores.chances[(scores.nearness[:, arm] > 0.5) == got_it, arm], _CHANCE_EDGES
            )
            part = {
                "Treatment": label_of(label),
                "Got it": got_it,
                "Chance": centres,
                "Share": counts / max(counts.sum(), 1),
            }
            parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)
