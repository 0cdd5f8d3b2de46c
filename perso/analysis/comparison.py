"""Compare methods on one matched test set."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from perso.analysis.fixed_guideline import scores_for
from perso.analysis.pipeline import units_of
from perso.answer.assessment import overall_standing
from perso.answer.policy_value import PolicyValue
from perso.answer.units import Units
from perso.cohort.cohort import Cohort
from perso.cohort.observations import Observations
from perso.errors import InputError
from perso.inference.estimate import Estimate
from perso.learners.base import seed_from
from perso.learners.registry import METHODS, QUICK_METHODS, Settings
from perso.matching.matched import BANDED, MatchedScore, MatchedTest, hold_out
from perso.reading.labels import label_of
from perso.runtime import progress
from perso.scores.cross_fitting import RANDOMIZED, cross_fit
from perso.scores.scores import Scores
from perso.study.doses import nearest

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
    doses: Scores | None = None  # a dose is scored by these, and ``advice`` then covers every row

    @property
    def references(self) -> tuple[str, str]:
        return CURRENT_PRACTICE, self.best_single

    @property
    def scores(self) -> dict[str, MatchedScore]:
        if self.doses is None:
            return {title: self.test.score(arms) for title, arms in self.advice.items()}
        tested, data = self.test.submatch.test, self.doses.data
        return {
            title: replace(self.test.score(data.band_of(arms[tested])), outcome=self._outcome(title))
            for title, arms in self.advice.items()
        }

    def gain(self, title: str, over: str) -> Estimate:
        if self.doses is None:
            return self.test.gain(self.advice[title], self.advice[over])
        if CURRENT_PRACTICE not in (title, over):
            return self._value(title).gain_over(self._value(over))
        return (
            self._value(title).gain_over_current_practice
            if over == CURRENT_PRACTICE
            else -self.gain(over, title)
        )

    @property
    def notes(self) -> list[str]:
        return [
            *(f"{title} is left out. {why}" for title, why in self.left_out.items()),
            *self.test.undefined_because,
            *[f"Doses are scored after adjustment. {BANDED}"] * (self.doses is not None),
        ]

    def _outcome(self, title: str) -> Estimate:
        return self._value(title).current_outcome if title == CURRENT_PRACTICE else self._value(title).outcome

    def _value(self, title: str) -> PolicyValue:
        assert self.doses
        advice = np.tile(self.advice[title], (len(self.doses.predicted_by_fold), 1))
        held_out = np.setdiff1d(np.arange(advice.shape[1]), self.test.submatch.train)
        return PolicyValue(self.doses, advice, self.doses.support.is_supported).within(held_out)


def compare(
    cohort: Cohort, settings: Settings, matching: Matching, keys: Sequence[str]
) -> Iterator[Comparison]:
    """The comparison so far: first the two references, then with one more method each time."""
    data, seed = cohort.observations(), seed_from(settings.random_state)
    with progress.stage(0, 0.1, "Matching patients"):
        test = hold_out(data.in_bands(), matching.optimal, matching.size, seed)
    train = data.take(test.submatch.train)
    tested = test.submatch.test if data.doses is None else np.arange(len(data.arms))
    with progress.stage(0.1, 0.25, "Choosing the best single treatment"):
        scores = cross_fit(train, seed, propensity=RANDOMIZED if cohort.study.is_randomized else None)
        overall = overall_standing(scores, scores.support.is_supported)
        single = overall.arm if overall else int(np.bincount(train.arms).argmax())
    is_limited = bool(cohort.study.limits or cohort.study.capacity)
    title = f"Best single treatment{', ignoring limits' * is_limited}: {label_of(data.labels[single])}"
    advice = {CURRENT_PRACTICE: data.arms[tested], title: np.full(len(tested), single)}
    so_far = Comparison(
        test,
        units_of(cohort),
        title,
        advice,
        {},
        None if data.doses is None else scores_for(cohort, settings.random_state),
    )
    yield so_far
    for number, key in enumerate(keys):
        title = METHODS[key].title + ", in bands" * (data.doses is not None and not METHODS[key].takes_dose)
        with progress.stage(0.25, 1), progress.step(number, len(keys), f"Learning: {title}"):
            result = advice_or_reason(
                key, cohort, settings, scores, data.take(tested) if data.doses is None else data, data
            )
        if isinstance(result, str):
            so_far = replace(so_far, left_out=so_far.left_out | {title: result})
        else:
            so_far = replace(so_far, advice=so_far.advice | {title: result})
        yield so_far


def quick_comparison(cohort: Cohort, settings: Settings) -> Comparison:
    *_, whole = compare(cohort, settings, Matching(), QUICK_METHODS)
    return whole


def advice_or_reason(
    key: str,
    cohort: Cohort,
    settings: Settings,
    learned_from: Scores,
    tested: Observations,
    data: Observations,
) -> np.ndarray | str:
    """A method's arm for each test patient, or why it has none."""
    method, train = METHODS[key], learned_from.data
    if method.needs_event and cohort.kind.is_imputed:
        return f"It cannot handle {'censoring' if cohort.study.follow_up else 'an outcome weighted for its loss'}."
    if (cohort.study.limits and not method.takes("limits")) or (
        cohort.study.capacity and not method.takes("capacity")
    ):
        return "It cannot keep to the clinical limits or the capacity."
    if method.needs_event and cohort.outcome.event is None:
        return "It needs an outcome with two labels."
    # A depth chosen for one method could keep another busy for hours.
    own = settings if key == settings.method else Settings(key, random_state=settings.random_state)
    # A learner that cannot adjust for a column without asking about it does not get the column.
    seen = train if method.takes("adjust_only") else train.without(cohort.study.adjust_only)
    try:
        learner = method.learner(cohort.study, own)
        if seen.doses is None or method.takes_dose:
            scores = learned_from if seen is train else None
            return data.arms_of(learner.fit_checked(seen, scores).prescribe(tested.frame))
        banded = seen.in_bands()  # each band is advised as the dose nearest to its median
        medians = nearest(data.labels, pd.Series(seen.doses).groupby(banded.arms).median().to_numpy())
        return medians[banded.arms_of(learner.fit_checked(banded).prescribe(tested.frame))]
    except InputError as error:
        return str(error)
    except Exception as error:  # one method's failure must not cost the others their results
        return f"It failed on these data ({type(error).__name__})."
