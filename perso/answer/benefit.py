"""Who benefits most: a treatment's advantage, by baseline risk or by any column."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from perso.answer.assessment import Assessment
from perso.answer.effect_model import EffectModel
from perso.answer.named import Interaction, NamedColumn, interaction
from perso.answer.outcomes import outcomes_of
from perso.answer.standing import Standing
from perso.answer.timing import hazard_ratio
from perso.errors import InputError
from perso.inference.estimate import Estimate
from perso.inference.influence import Influence
from perso.inference.thresholds import THRESHOLDS
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of
from perso.study.bands import Bands

_MOST_SUBGROUPS, _MOST_UNBANDED = 30, 10
_RISK_GROUPS = (
    ("Lowest risk", "Lower-middle risk", "Upper-middle risk", "Highest risk"),
    ("Lowest risk", "Middle risk", "Highest risk"),
    ("Lower risk", "Higher risk"),
)


class Part(NamedTuple):
    name: str
    patients: int
    figures: (
        tuple[Estimate, Estimate, Estimate] | None
    )  # with the treatment, with its rival, and the advantage
    ratio: Estimate | None = None  # of hazards, or else of risks


@dataclass(frozen=True)
class Benefit:
    title: str
    parts: list[Part]
    p_value: float  # NaN with fewer than two to compare
    test: str = "absolute"  # that the advantage itself is the same in all; or "relative", or "trend"


def subgroups_of(labels: pd.Series) -> dict[str, np.ndarray]:
    """The positions in each subgroup. A measurement is cut into quarters."""
    if holds_numbers(labels) and labels.nunique() > _MOST_UNBANDED:
        cuts = np.unique([float(f"{cut:.3g}") for cut in labels.quantile([0.25, 0.5, 0.75])])
        labels = Bands(tuple(cuts), (False,) * len(cuts)).apply(labels)
    if labels.nunique() > _MOST_SUBGROUPS:
        raise InputError(
            f"“{labels.name}” makes more than {_MOST_SUBGROUPS} subgroups. Choose a coarser column."
        )
    codes, distinct = pd.factorize(labels, sort=True)
    names = [*map(label_of, distinct), "(missing)"]
    return {
        names[code]: np.flatnonzero(codes == code)
        for code in sorted(set(codes.tolist()), key=lambda c: c % len(names))
    }


def benefit_by(standing: Standing, labels: pd.Series) -> Benefit:
    """``labels`` has a value for each row of the cohort, in the table's order."""
    rows = standing.outcomes.rows
    found = subgroups_of(labels.iloc[standing.outcomes.scores.data.positions[rows]])
    return _benefit(standing, str(labels.name), {name: rows[own] for name, own in found.items()})


def benefit_by_risk(standing: Standing) -> Benefit | None:
    """By the outcome predicted out of fold and blind to the treatment, as the PATH statement advises.

    In quarters; or in fewer parts, if the risk that was seen would not rise through those. None where the covariates
    are not shown to predict the outcome without the treatment.
    """
    scores, rows = standing.outcomes.scores, standing.outcomes.rows
    risk = pd.Series(scores.predicted[rows][:, list(standing.outcomes.arms)].mean(axis=1))
    # Ranked within folds: between them, a low prediction only means that the held-out patients did badly.
    by_fold = risk.groupby(scores.folds[rows])
    rank = (by_fold.rank(pct=True) - 0.5 / by_fold.transform("size")).to_numpy()
    untreated = scores.doubly_robust[rows, standing.pair[1]]
    if (
        scores.sample.mean((rank - 0.5) * (untreated - untreated.mean()), rows).z_values[0]
        <= THRESHOLDS.z_shown
    ):
        return None
    for names in _RISK_GROUPS:
        places = (len(names) * rank).astype(int)
        found = _benefit(
            standing, "Predicted risk", {name: rows[places == at] for at, name in enumerate(names)}
        )
        risks = [scores.data.sign * part.figures[1].estimate for part in found.parts if part.figures]
        if len(risks) == len(names) and risks == sorted(risks):
            return found
    return None


def named_tests(assessment: Assessment) -> Iterator[tuple[NamedColumn, Interaction]]:
    """Of each column that was asked about in advance, among all the patients."""
    named, overall = assessment.basis.named, assessment.overall
    if named is None or overall is None:
        return
    outcomes = overall.outcomes
    model = EffectModel.of(outcomes.scores, outcomes.rows, outcomes.arms)
    others = [arm for arm in outcomes.scores.standing_for(outcomes.arms, outcomes.rows) if arm != overall.arm]
    for column in named.columns:
        yield column, interaction(model, column, overall.arm, others)


def benefit_by_named(assessment: Assessment) -> Iterator[Benefit]:
    for column, test in named_tests(assessment):
        assert assessment.overall
        rows = assessment.overall.outcomes.rows
        members = {label: rows[column.group_of[rows] == at] for at, label in enumerate(column.labels)}
        parts = _benefit(assessment.overall, column.name, members).parts
        yield Benefit(column.name, parts, test.p_value, "trend" if test.is_trend else "relative")


def _benefit(standing: Standing, title: str, members: dict[str, np.ndarray]) -> Benefit:
    scores, (arm, other) = standing.outcomes.scores, standing.pair
    parts, benefits = [], []
    for name, rows in members.items():
        own = outcomes_of(scores, rows, (arm, other)) if scores.comparable(rows)[[arm, other]].all() else None
        if own is None or not np.isfinite(own.benefit(arm, other).errors[0]):
            parts.append(Part(name, scores.data.count(rows), None))
            continue
        figures = own.outcome(arm), own.outcome(other), own.advantage(arm, other)
        ratio = hazard_ratio(own, arm, other) or (
            own.ratio(arm, other) if scores.data.outcome.ratio_name else None
        )
        parts.append(Part(name, scores.data.count(rows), figures, ratio))
        benefits.append(own.benefit(arm, other))
    if len(benefits) < 2:
        return Benefit(title, parts, np.nan)
    return Benefit(title, parts, (Influence.joined(benefits[1:]) - benefits[0]).wald_p_value())
