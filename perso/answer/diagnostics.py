"""How alike the treatments' patients are: the tables behind the checks and their charts."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from perso.answer.outcomes import Outcomes
from perso.answer.sensitivity import covariate_strengths
from perso.cohort.numeric import NumericDesign
from perso.reading.labels import label_of
from perso.scores.scores import Scores

_FARTHEST = 4  # standard deviations, so that one mistyped value cannot pass for an imbalance
_CHANCE_EDGES = np.linspace(0, 1, 26)


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Of the patients and treatments that are compared."""

    balance: pd.DataFrame  # Covariate, Before, After, Strength (as a confounder)
    by_chance: float  # about the largest difference that random groups of these sizes would show
    unlikely: pd.Series  # by treatment, the share of patients whose kind hardly ever got it


def diagnose(outcomes: Outcomes) -> Diagnostics:
    scores, arms = outcomes.scores, sorted(outcomes.arms)
    data, rows = scores.data, outcomes.rows[scores.nearness[outcomes.rows][:, arms].any(axis=1)]
    design = NumericDesign.learn(data.arranged_frame)
    matrix = design.matrix(data.frame)[rows]
    varies = matrix.min(axis=0) < matrix.max(axis=0)
    names, matrix = np.array(design.names)[varies], matrix[:, varies]
    standardized, given = (
        (matrix - matrix.mean(axis=0)) / matrix.std(axis=0),
        scores.nearness[rows][:, arms],
    )
    standardized = standardized.clip(-_FARTHEST, _FARTHEST)
    weighted = given / np.maximum(scores.chances[rows], scores.floors)[:, arms]
    before, after = (
        np.ptp(each.T @ standardized / each.sum(axis=0)[:, None], axis=0) for each in (given, weighted)
    )
    strengths = covariate_strengths(standardized, given, data.loss[rows]) if len(names) else np.zeros(0)
    balance = pd.DataFrame({"Covariate": names, "Before": before, "After": after, "Strength": strengths})
    n_comparisons = max(len(names) * len(arms) * (len(arms) - 1) / 2, 2)
    by_chance = (np.sqrt(2 * np.log(n_comparisons)) + 0.7) * np.sqrt(
        (1 / np.sort(outcomes.sizes[arms])[:2]).sum()
    )
    return Diagnostics(
        balance.sort_values("Before", ascending=False, ignore_index=True, kind="stable"),
        float(by_chance),
        pd.Series(scores.is_unlikely[rows][:, arms].mean(axis=0), [data.names[arm] for arm in arms]),
    )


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
