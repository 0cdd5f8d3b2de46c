"""What the recommended tree gains with each further question, and with each further share of a scarce treatment."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from perso.analysis.pipeline import learner_for, units_of
from perso.analysis.refitting import cross_validate_each
from perso.answer.units import Units
from perso.cohort.cohort import Cohort
from perso.inference.estimate import Estimate
from perso.learners.inputs import scores_of
from perso.learners.recommended_tree import PersonalizationTreeCV
from perso.learners.registry import Settings
from perso.reading.labels import label_of
from perso.runtime import progress
from perso.scores.restrictions import Restrictions

_CAPACITIES = (0.0, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0)


@dataclass(frozen=True)
class Curve:
    gains: dict[float, Estimate]
    units: Units


def _recommended(cohort: Cohort, settings: Settings) -> PersonalizationTreeCV:
    own = settings if settings.method == "auto" else Settings(random_state=settings.random_state)
    learner = learner_for(cohort, own)
    assert isinstance(learner, PersonalizationTreeCV)
    return learner


def gain_by_questions(cohort: Cohort, settings: Settings) -> Curve:
    """Held-out gains over one treatment for all."""
    learner = _recommended(cohort, replace(settings, n_leaves=None))
    sizes = range(1, min(learner.get_params()["max_leaves"], 2 ** learner.get_params()["max_depth"]) + 1)
    with progress.stage(0, 0.1):
        scores = scores_of(learner, cohort.observations())
    with progress.stage(0.1, 1):
        values = cross_validate_each(
            partial(learner.fit_variants, changes=[{"n_leaves": size} for size in sizes]), scores
        )
    return Curve(
        {questions: value.gain_over_best_single for questions, value in enumerate(values)}, units_of(cohort)
    )


def gain_by_share(cohort: Cohort, settings: Settings, treatment: str) -> Curve:
    """Held-out gains over giving the treatment to as few as can be, against the percentage who got it."""
    learner, data = _recommended(cohort, settings), cohort.observations()
    arm = list(map(label_of, data.labels)).index(treatment)
    allowed = Restrictions.of(cohort.study.limits, data).allowed
    needed = np.mean(allowed.sum(axis=1) == allowed[:, arm])
    # The margin lets every fold serve those whom a limit leaves no other treatment.
    shares = sorted(
        {min(1.0, max(share, 1.3 * needed)) for share in (*_CAPACITIES, *cohort.study.capacity.values())}
    )
    with progress.stage(0, 0.1):
        scores = scores_of(learner, data)
    with progress.stage(0.1, 1):
        values = cross_validate_each(
            partial(learner.fit_variants, changes=[{"capacity": {treatment: s}} for s in shares]), scores
        )
    points = {
        round(100 * float(np.mean(value.advice == arm)), 1): value.gain_over(values[0]) for value in values
    }
    return Curve(dict(sorted(points.items())), units_of(cohort))
