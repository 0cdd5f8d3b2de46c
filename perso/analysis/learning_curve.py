"""Whether more patients would help: the same method, learned from fewer."""

from dataclasses import dataclass

from perso.analysis.fixed_guideline import scores_for
from perso.analysis.intake import intake_of
from perso.analysis.pipeline import learner_for, units_of
from perso.analysis.refitting import cross_validate
from perso.answer.units import Units
from perso.cohort.cohort import Cohort
from perso.inference.estimate import Estimate
from perso.learners.registry import METHODS, Settings
from perso.runtime import progress
from perso.scores.cross_fitting import N_FOLDS

_SHARES = (1 / 8, 1 / 4, 1 / 2, 1.0)
_FEWEST_PATIENTS = 40


@dataclass(frozen=True)
class LearningCurve:
    gains: dict[int, Estimate]  # over the best single treatment, by the number of patients learned from
    last_doubling: Estimate | None
    units: Units


def learning_curve(cohort: Cohort, settings: Settings) -> LearningCurve:
    cohort = intake_of(METHODS[settings.method].new()).cohort(cohort)
    learner, n_train = learner_for(cohort, settings), len(cohort.y) * (1 - 1 / N_FOLDS)
    shares = [share for share in _SHARES if share == 1 or share * n_train >= _FEWEST_PATIENTS]
    with progress.stage(0, 0.1, "Adjusting for who got which treatment"):
        scores = scores_for(cohort, settings.random_state)
    values = {}
    for number, share in enumerate(shares):
        size = round(share * n_train)
        with progress.stage(0.1, 1), progress.step(number, len(shares), f"Learning from {size:,} patients"):
            values[size] = cross_validate(learner, scores, share)
    *smaller, largest = values.values()
    last_doubling = largest.gain_over(smaller[-1]) if smaller else None
    gains = {size: value.gain_over_best_single for size, value in values.items()}
    return LearningCurve(gains, last_doubling, units_of(cohort))
