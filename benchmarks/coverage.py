"""A fitted guideline's intervals beside their truths, and how often and how tightly they hold them."""

from dataclasses import astuple

import numpy as np
import pandas as pd

from perso.analysis.learned import assessment_of, held_out_value
from perso.experiments.replications import Record
from perso.inference.estimate import Z_95
from perso.learners.base import TreeLearner
from perso.scores.scores import Scores

FIGURES = ("groups", "effect", "outcome", "gain_over_best_single", "gain_over_current_practice")


def intervals_of(
    model: TreeLearner, scores: Scores, X: pd.DataFrame, means: np.ndarray, practice: float
) -> Record:
    """``X`` is a large population, ``means`` its true loss under each arm, and ``practice`` its loss as treated."""
    assessment, guideline = assessment_of(model, scores), model.guideline_
    value, group_of = held_out_value(model, assessment), guideline.group_of(X)
    groups, is_compared = [], np.zeros(len(X), dtype=bool)
    for place, group in enumerate(guideline.groups):
        if lead := group.advantage:
            is_compared |= group_of == place
            own = means[group_of == place].mean(axis=0)
            groups.append((lead.estimate, lead.low, lead.high, own[lead.over] - own[group.treatment]))
    record: Record = {"groups": groups, "effect": []}
    if (overall := assessment.overall) and is_compared.any():
        own = means[is_compared].mean(axis=0)
        record["effect"] = [(*astuple(overall.advantage), own[overall.rival] - own[overall.arm])]
    following = means[np.arange(len(X)), guideline.prescribe(X)].mean()
    single = means[:, np.bincount(value.single).argmax()].mean()
    truths = (following, single - following, practice - following)
    record |= {
        name: [(*astuple(getattr(value, name)), truth)]
        for name, truth in zip(FIGURES[2:], truths, strict=True)
    }
    if guideline.get_n_leaves() == 1:  # the rule is then the one treatment, so there is no gain to estimate
        record["gain_over_best_single"] = []
    return record


def coverage(intervals: pd.Series) -> str:
    """The share that hold their truth; and their width over what the errors that were made call for."""
    found = [each for own in intervals if isinstance(own, list) for each in own if each[1] < each[2]]
    if len(found) < 20:
        return ""
    estimate, low, high, truth = np.transpose(found)
    width = 1 / np.sqrt(np.mean(((estimate - truth) / ((high - low) / (2 * Z_95))) ** 2))
    return f"{np.mean((low <= truth) & (truth <= high)):.1%}, {width:.2f}"


def share(values: pd.Series) -> str:
    return f"{values.mean():.1%}"


def mean_and_error(values: pd.Series) -> str:
    return f"{values.mean():.3f} ± {values.sem():.3f}"
