"""Diagnostics of the assumptions behind an evaluation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from perso.cohort.numeric import NumericDesign
from perso.evaluation.policy_value import PolicyValue
from perso.evaluation.resampling import Refit, agreement
from perso.evaluation.sensitivity import Sensitivity, sensitivity
from perso.guideline.rule import Guideline
from perso.reading.labels import label_of
from perso.scores.cross_fitting import Scores

# The customary limit for a standardized difference between groups.
BALANCED = 0.1
_CHANCE_EDGES = np.linspace(0, 1, 26)


@dataclass(frozen=True, eq=False)
class Checks:
    overlap: pd.DataFrame  # Treatment, Patients, Almost never given to
    chance_histogram: pd.DataFrame  # Treatment, Got it, Chance, Share
    balance: pd.DataFrame  # Covariate, Before, After, By chance
    leaf_balance: pd.DataFrame  # Group, Covariate, Difference, By chance
    agreement: np.ndarray  # for each patient
    agreement_by_leaf: np.ndarray
    n_refits: int
    sensitivity: Sensitivity

    @property
    def unbalanced(self) -> list[str]:
        """The covariates that still differ after weighting, by more than chance explains."""
        return self.balance.loc[
            self.balance["After"] > self.balance["By chance"].clip(BALANCED), "Covariate"
        ].tolist()

    @property
    def unbalanced_groups(self) -> list[int]:
        table = self.leaf_balance
        return table.loc[table["Difference"] > table["By chance"].clip(BALANCED), "Group"].tolist()


def run_checks(guideline: Guideline, value: PolicyValue, refits: list[Refit]) -> Checks:
    scores, data = value.scores, value.scores.data
    design = NumericDesign.learn(data.frame)
    matrix = design.matrix(data.frame)
    varies = matrix.min(axis=0) < matrix.max(axis=0)
    names, matrix = np.array(design.names)[varies], matrix[:, varies]
    standardized = (matrix - matrix.mean(axis=0)) / matrix.std(axis=0)
    leaves, advice = guideline.leaf_of(data.frame), data.arms_of(guideline.prescribe(data.frame))
    n_leaves = guideline.get_n_leaves()
    agrees = agreement(refits, advice) if refits else np.full(len(advice), np.nan)
    overlap = {
        "Treatment": [label_of(label) for label in data.labels],
        "Patients": np.bincount(data.arms),
        "Almost never given to": scores.is_unlikely.mean(axis=0),
    }
    return Checks(
        pd.DataFrame(overlap),
        _chance_histogram(scores),
        _balance(standardized, names, scores),
        _leaf_balance(standardized, names, leaves, n_leaves, advice == data.arms),
        agrees,
        pd.Series(agrees).groupby(leaves).mean().reindex(range(n_leaves)).to_numpy(),
        len(refits),
        sensitivity(value, standardized, names),
    )


def _chance_histogram(scores: Scores) -> pd.DataFrame:
    parts = []
    for arm, label in enumerate(scores.data.labels):
        for got_it in (True, False):
            counts, _ = np.histogram(scores.chances[(scores.data.arms == arm) == got_it, arm], _CHANCE_EDGES)
            centres = (_CHANCE_EDGES[1:] + _CHANCE_EDGES[:-1]) / 2
            part = {
                "Treatment": label_of(label),
                "Got it": got_it,
                "Chance": centres,
                "Share": counts / counts.sum(),
            }
            parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)


def _by_chance(sizes: np.ndarray, n_comparisons: int) -> float:
    """About the largest of so many standardized differences between random groups of these sizes."""
    return float((np.sqrt(2 * np.log(max(n_comparisons, 2))) + 0.5) * np.sqrt((1 / np.sort(sizes)[:2]).sum()))


def _balance(standardized: np.ndarray, names: np.ndarray, scores: Scores) -> pd.DataFrame:
    """The largest gap between any two treatments' means, in standard deviations."""
    given = np.eye(scores.data.n_arms)[scores.data.arms]
    weighted = given / np.maximum(scores.chances, scores.floors)
    before, after = (
        np.ptp(each.T @ standardized / each.sum(axis=0)[:, None], axis=0) for each in (given, weighted)
    )
    effective_sizes = weighted.sum(axis=0) ** 2 / (weighted**2).sum(axis=0)
    table = {
        "Covariate": names,
        "Before": before,
        "After": after,
        "By chance": _by_chance(effective_sizes, len(names)),
    }
    return pd.DataFrame(table).sort_values("Before", ascending=False, ignore_index=True)


def _leaf_balance(
    standardized: np.ndarray, names: np.ndarray, leaves: np.ndarray, n_leaves: int, followed: np.ndarray
) -> pd.DataFrame:
    """In each leaf, the largest unweighted gap between those who got its treatment and those who did not."""
    rows = []
    for leaf in range(n_leaves):
        sides = [standardized[(leaves == leaf) & (followed == got_it)] for got_it in (True, False)]
        sizes = np.array([len(side) for side in sides])
        if sizes.all() and len(names):
            gaps = np.abs(sides[0].mean(axis=0) - sides[1].mean(axis=0))
            rows.append((leaf + 1, names[gaps.argmax()], gaps.max(), _by_chance(sizes, len(names))))
        else:
            rows.append((leaf + 1, "", np.nan, np.nan))
    return pd.DataFrame(rows, columns=["Group", "Covariate", "Difference", "By chance"])
