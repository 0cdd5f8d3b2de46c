"""Further outcomes, such as bleeds: reported by treatment and under the guideline, but never optimized."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from perso.analysis.validate import dosing_of
from perso.answer.outcomes import Outcomes, compare_arms
from perso.answer.policy_value import PolicyValue
from perso.answer.units import Units
from perso.cohort.cohort import Cohort
from perso.cohort.observations import observe
from perso.cohort.outcome import further_outcome
from perso.errors import InputError
from perso.guideline.rule import Guideline
from perso.inference.estimate import Estimate
from perso.reading.labels import label_of
from perso.scores.cross_fitting import RANDOMIZED, cross_fit
from perso.scores.scores import Scores


@dataclass(frozen=True)
class Harm:
    units: Units
    in_practice: Estimate
    by_treatment: dict[str, Estimate]
    under_guideline: Estimate | None  # None if it gives a treatment that these rows cannot judge
    outcomes: Outcomes | None = None

    @property
    def sentence(self) -> str:
        if not self.by_treatment:
            return f"“{self.units.name}” is recorded for too few patients to compare the treatments."
        return f"{self.units.levels({f'with {name}': own for name, own in self.by_treatment.items()})}."


def further_outcomes(cohort: Cohort) -> list[pd.Series]:
    """Each is named, and has NaN where it is not recorded."""
    found = (further_outcome(cohort.table[name], event) for name, event in cohort.study.also.items())
    rival = cohort.outcome.competing
    return [*([] if rival is None else [rival]), *(pd.Series(values, name=title) for values, title in found)]


def _weighed_already(known: Scores, values: pd.Series) -> Scores | None:
    """A side effect that is set against the benefit has its models."""
    own = values.to_numpy()[known.data.positions]
    same = (
        name for name, each in known.data.side_effects.items() if np.array_equal(each, own, equal_nan=True)
    )
    return known.side_effects.get(next(same, ""))


def harm_of(cohort: Cohort, values: pd.Series, guideline: Guideline, known: Scores, seed: int) -> Harm:
    rows, study, title = np.flatnonzero(values.notna()), cohort.study, str(values.name)
    groups = None if (every := cohort.groups) is None else every.iloc[rows]
    given = cohort.given.iloc[rows]
    try:
        data = observe(cohort.X.iloc[rows], values.iloc[rows], given, False, groups, dosing_of(guideline))
        if (weights := cohort.sampling_weights) is not None:
            data = replace(data, weights=np.asarray(weights)[rows])
        scores = _weighed_already(known, values) or cross_fit(
            data.arranged(), seed, propensity=RANDOMIZED if study.is_randomized else None
        )
    except InputError as error:
        raise InputError(f"The further outcome “{title}” cannot be used. {error}") from error
    data = scores.data
    units, outcomes = (
        Units.of(data, title),
        compare_arms(scores, np.arange(len(data.arms)), scores.support.is_supported),
    )
    practice = PolicyValue.of_fixed(scores, data.arms, scores.support.is_supported)
    if outcomes is None:
        return Harm(units, practice.current_outcome, {}, None)
    by_treatment = {data.names[arm]: outcomes.outcome(arm) for arm in sorted(outcomes.arms)}
    names = dict(zip(map(label_of, data.labels), data.names, strict=True))
    advised = {names.get(label_of(leaf.treatment), "") for leaf in guideline.groups}
    shown = {data.names[arm] for arm in scores.standing_for(outcomes.arms, outcomes.rows)}
    if len(advised) == 1:
        shown |= advised
    is_judged, by_treatment = (
        advised <= by_treatment.keys(),
        {name: own for name, own in by_treatment.items() if name in shown},
    )
    if not is_judged:
        return Harm(units, practice.current_outcome, by_treatment, None, outcomes)
    if len(advised) == 1:
        return Harm(units, practice.current_outcome, by_treatment, by_treatment[advised.pop()], outcomes)
    following = PolicyValue.of_fixed(scores, data.arms_of(guideline.prescribe(data.frame)), practice.allowed)
    return Harm(units, practice.current_outcome, by_treatment, following.outcome, outcomes)
