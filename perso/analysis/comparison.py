"""Compare methods on one matched test set."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from perso.analysis.pipeline import units_of
from perso.cohort.cohort import Cohort
from perso.cohort.observations import Observations
from perso.errors import InputError
from perso.evaluation.matched import MatchedScore, MatchedTest, hold_out
from perso.evaluation.policy_value import advice_of
from perso.evidence.assessment import overall_standing
from perso.evidence.units import Units
from perso.learners.base import seed_from
from perso.learners.registry import METHODS, QUICK_METHODS, Settings
from perso.reading.labels import label_of
from perso.runtime import progress
from perso.scores.cross_fitting import RANDOMIZED, cross_fit

CURRENT_PRACTICE = "Current practice"


@dataclass(frozen=True)
class Matching:
    optimal: bool = False
    size: int | None = None  # test patients, or pairs; None for the usual number


@dataclass(frozen=True, eq=False)
class Comparison:
    test: MatchedTest
    units: Units
    best_single: str  # its title
    advice: dict[str, np.ndarray]  # by title: the arm for each test patient
    left_out: dict[str, str]  # by title: why

    @property
    def references(self) -> tuple[str, str]:
        return CURRENT_PRACTICE, self.best_single

    @property
    def scores(self) -> dict[str, MatchedScore]:
        return {title: self.test.score(arms) for title, arms in self.advice.items()}


def compare(
    cohort: Cohort, settings: Settings, matching: Matching, keys: Sequence[str]
) -> Iterator[Comparison]:
    """The comparison so far: first the two references, then with one more method each time."""
    data, seed = cohort.observations(), seed_from(settings.random_state)
    with progress.stage(0, 0.1, "Matching patients"):
        test = hold_out(data, matching.optimal, matching.size, seed)
    train, tested = data.take(test.submatch.train), test.submatch.test
    with progress.stage(0.1, 0.25, "Choosing the best single treatment"):
        scores = cross_fit(train, seed, propensity=RANDOMIZED if cohort.roles.is_randomized else None)
        overall = overall_standing(scores, scores.support.is_supported)
        single = overall.arm if overall else int(np.bincount(train.arms).argmax())
    is_limited = bool(cohort.roles.limits or cohort.roles.capacity)
    title = f"Best single treatment{', ignoring limits' * is_limited}: {label_of(data.labels[single])}"
    advice = {CURRENT_PRACTICE: data.arms[tested], title: np.full(len(tested), single)}
    so_far = Comparison(test, units_of(cohort), title, advice, {})
    yield so_far
    for number, key in enumerate(keys):
        title = METHODS[key].title
        with progress.stage(0.25, 1), progress.step(number, len(keys), f"Learning: {title}"):
            result = advice_or_reason(key, cohort, settings, train, test)
        if isinstance(result, str):
            so_far = replace(so_far, left_out=so_far.left_out | {title: result})
        else:
            so_far = replace(so_far, advice=so_far.advice | {title: result})
        yield so_far


def quick_comparison(cohort: Cohort, settings: Settings) -> Comparison:
    *_, whole = compare(cohort, settings, Matching(), QUICK_METHODS)
    return whole


def advice_or_reason(
    key: str, cohort: Cohort, settings: Settings, train: Observations, test: MatchedTest
) -> np.ndarray | str:
    """A method's arm for each test patient, or why it has none."""
    method = METHODS[key]
    if method.needs_event and cohort.censored:
        return f"It cannot handle {'censoring' if cohort.roles.follow_up else 'an outcome weighted for its loss'}."
    if (cohort.roles.limits and not method.takes("limits")) or (
        cohort.roles.capacity and not method.takes("capacity")
    ):
        return "It cannot keep to the clinical limits or the capacity."
    if method.needs_event and cohort.outcome.event is None:
        return "It needs an outcome with two labels."
    # A depth chosen for one method could keep another busy for hours.
    own = settings if key == settings.method else Settings(key, random_state=settings.random_state)
    # A learner that cannot adjust for a column without asking about it does not get the column.
    seen = train if method.takes("adjust_only") else train.without(cohort.roles.adjust_only)
    try:
        return advice_of(method.learner(cohort.roles, own)._fit(seen), test.data, test.submatch.test)
    except InputError as error:
        return str(error)
    except Exception as error:  # one method's failure must not cost the others their results
        return f"It failed on these data ({type(error).__name__})."
