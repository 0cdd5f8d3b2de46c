"""Compare methods on one matched test set."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perso import progress
from perso.analysis.learning import units_of
from perso.cohort.columns import label_of
from perso.cohort.roles import Cohort
from perso.errors import InputError
from perso.evaluation.matched import MatchedScore, MatchQuality, hold_out
from perso.evaluation.policy_value import best_single_arm
from perso.evaluation.units import Units
from perso.learner import seed_from
from perso.methods import METHODS, Settings
from perso.scores.cross_fitting import cross_fit


@dataclass(frozen=True)
class Matching:
    optimal: bool = False
    size: int | None = None  # test patients, or pairs; None for the usual number


@dataclass(frozen=True, eq=False)
class Comparison:
    references: dict[str, MatchedScore]
    methods: dict[str, MatchedScore]
    notes: tuple[str, ...]
    quality: MatchQuality
    n_test: int
    n_train: int
    units: Units


def compare(
    cohort: Cohort, settings: Settings, matching: Matching, keys: Sequence[str] = tuple(METHODS)
) -> Comparison:
    data, seed = cohort.observations(), seed_from(settings.random_state)
    with progress.stage(0, 0.1, "Matching patients"):
        test = hold_out(data, matching.optimal, matching.size, seed)
    train, tested = data.take(test.submatch.train), data.frame.iloc[test.submatch.test]
    with progress.stage(0.1, 0.3, "Choosing the best single treatment"):
        single = best_single_arm(cross_fit(train, seed).doubly_robust, train.arms)
    references = {
        "Current practice": test.score(data.arms[test.submatch.test]),
        f"Best single treatment: {label_of(data.labels[single])}": test.score(np.full(len(tested), single)),
    }
    scored, notes = {}, test.undefined_because
    for number, method in enumerate(METHODS[key] for key in keys):
        if method.needs_event and cohort.event is None:
            notes.append(f"{method.title} is left out: it needs an outcome with two labels.")
            continue
        learner = method.learner(cohort.roles, settings)
        # A learner that cannot adjust for a column without asking about it does not get the column.
        seen = train if method.takes("adjust_only") else train.without(cohort.roles.adjust_only)
        try:
            with progress.stage(0.3, 1), progress.step(number, len(keys), f"Learning: {method.title}"):
                scored[method.title] = test.score(data.arms_of(learner._fit(seen)._prescribe(tested)))
        except InputError as error:
            notes.append(f"{method.title} is left out. {error}")
    return Comparison(
        references, scored, tuple(notes), test.quality(), len(tested), len(train.arms), units_of(cohort)
    )
