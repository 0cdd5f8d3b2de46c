"""Compare methods on one matched test set."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from types import SimpleNamespace
from typing import Any, Literal

import numpy as np
import pandas as pd

from perso.analysis.fixed_guideline import scores_for
from perso.analysis.pipeline import units_of
from perso.answer.assessment import overall_standing
from perso.answer.units import Units
from perso.cohort.cohort import Cohort
from perso.cohort.observations import Observations
from perso.errors import InputError
from perso.inference.estimate import Estimate
from perso.inference.influence import Influence
from perso.inference.thresholds import THRESHOLDS
from perso.learners.base import seed_from
from perso.learners.baselines.regress_and_compare import RegressAndCompare
from perso.learners.registry import METHODS, QUICK_METHODS, Settings
from perso.matching.dependence import Measured
from perso.matching.matched import BANDED, MatchedTest, hold_out
from perso.runtime import progress
from perso.scores.cross_fitting import RANDOMIZED, cross_fit
from perso.scores.scores import Scores
from perso.study.doses import nearest

CURRENT_PRACTICE = "Current practice"
Family = Literal["readable", "regression", "other", "reference"]


@dataclass(frozen=True)
class Matching:
    optimal: bool = False
    size: int | None = None  # test patients, or pairs; None for the usual number


@dataclass(frozen=True)
class Row:
    family: Family
    outcome: Estimate
    p1: Estimate | None
    p2: Estimate | None


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Holm's (1979) step-down p-values, which hold however the tests depend on each other."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)]


@dataclass(frozen=True, eq=False)
class Comparison:
    test: MatchedTest
    units: Units
    best_single: str  # its title
    advice: dict[str, np.ndarray]  # by title: the arm for each test patient
    left_out: dict[str, str]  # by title: why
    doses: Scores | None = None  # a dose is scored by these, and ``advice`` then covers every row
    families: Mapping[str, Family] = field(default_factory=dict)  # by title
    own: str = ""  # the title of the method that the user's guideline was learned by
    is_randomized: bool = False

    @property
    def references(self) -> tuple[str, str]:
        return CURRENT_PRACTICE, self.best_single

    @property
    def noun(self) -> str:
        return (self.doses or self.test).data.kind.noun

    @cached_property
    def rows(self) -> dict[str, Row]:
        """By title: the learned methods, the best first, and then one treatment for all and current practice."""
        learned = [title for title in self.advice if title not in self.references]
        learned.sort(key=lambda title: -self.gain(title, self.best_single).estimate)
        return {title: self._row(title) for title in (*learned, self.best_single, CURRENT_PRACTICE)}

    @cached_property
    def wins(self) -> set[tuple[str, str]]:
        """Each winner and loser that is shown, allowing for every pair that was compared."""
        # Methods that advise alike are one method, and must not make the test stricter.
        alike = {title: arms.tobytes() for title, arms in self.advice.items()}
        pairs = list(combinations({advice: title for title, advice in alike.items()}.values(), 2))
        gains = [self._measured_gain(*pair) for pair in pairs]
        shown = {
            (alike[one], alike[other]) if gain.value > 0 else (alike[other], alike[one])
            for (one, other), gain, p_value in zip(
                pairs, gains, holm([each.p_value for each in gains]), strict=True
            )
            if p_value < THRESHOLDS.shown
        }
        return {(one, other) for one in alike for other in alike if (alike[one], alike[other]) in shown}

    @property
    def scores(self) -> dict[str, Any]:
        return {
            t: SimpleNamespace(
                outcome=r.outcome, p1=r.p1.estimate if r.p1 else np.nan, p2=r.p2.estimate if r.p2 else np.nan
            )
            for t, r in self.rows.items()
        }

    def _row(self, title: str) -> Row:
        arms = self.advice[title]
        if self.doses is None:
            outcome = self.test.score(arms).outcome
        else:
            data = self.doses.data
            outcome = (
                (self._losses[title] * data.sign).estimate().within(data.outcome.floor, data.outcome.ceiling)
            )
            arms = data.band_of(arms[self.test.submatch.test])
        family = self.families.get(title, "reference")
        return Row(family, outcome, *self.test.coefficients(arms))

    def _measured_gain(self, title: str, over: str) -> Measured:
        if self.doses is None:
            return self.test.measured_gain(self.advice[title], self.advice[over])
        gain = self._losses[over] - self._losses[title]
        return Measured(float(gain.estimates[0]), float(gain.errors[0]), float(gain.freedom[0]))

    def gain(self, title: str, over: str) -> Estimate:
        if self.doses is None:
            return self.test.gain(self.advice[title], self.advice[over])
        return (self._losses[over] - self._losses[title]).estimate()

    @property
    def notes(self) -> list[str]:
        notes = [f"{title} is left out. {why}" for title, why in self.left_out.items()]
        notes += self.test.undefined_because
        if self.doses:
            notes.append(f"{BANDED} Trust the outcome and the gain first: they are for the doses themselves.")
        return notes

    @cached_property
    def _losses(self) -> dict[str, Influence]:
        """Each method's adjusted loss at its very doses, on all the rows that none learned from."""
        scores = self.doses
        assert scores
        rows = np.setdiff1d(np.arange(len(scores.folds)), self.test.submatch.train)
        terms = {title: scores.doubly_robust[rows, arms[rows]] for title, arms in self.advice.items()}
        terms[CURRENT_PRACTICE] = scores.data.loss[rows]
        return {title: scores.sample.mean(own, rows) for title, own in terms.items()}


def compare(
    cohort: Cohort, settings: Settings, matching: Matching, keys: Sequence[str]
) -> Iterator[Comparison]:
    """The comparison so far: first the two references, then with one more method each time."""
    data, seed = cohort.observations(), seed_from(settings.random_state)
    with progress.stage(0, 0.1, "Matching patients"):
        test = hold_out(data.in_bands(), matching.optimal, matching.size, seed, data.kind.is_ordered)
    train = data.take(test.submatch.train)
    tested = test.submatch.test if data.doses is None else np.arange(len(data.arms))
    with progress.stage(0.1, 0.25, "Choosing the best single treatment"):
        scores = cross_fit(train, seed, propensity=RANDOMIZED if cohort.study.is_randomized else None)
        overall = overall_standing(scores, scores.support.is_supported)
        single = overall.arm if overall else int(np.bincount(train.arms).argmax())
    ignoring = ", ignoring limits" if cohort.study.limits or cohort.study.capacity else ""
    title = f"One {data.kind.noun} for all{ignoring}: {data.names[single]}"
    advice = {CURRENT_PRACTICE: data.arms[tested], title: np.full(len(tested), single)}
    so_far = Comparison(
        test,
        units_of(cohort),
        title,
        advice,
        {},
        None if data.doses is None else scores_for(cohort, settings.random_state),
        is_randomized=cohort.study.is_randomized,
    )
    yield so_far
    for number, key in enumerate(keys):
        title = METHODS[key].title
        if data.doses is not None and not METHODS[key].takes_dose:
            title += ", in bands"
        with progress.stage(0.25, 1), progress.step(number, len(keys), f"Learning: {title}"):
            result = advice_or_reason(
                key, cohort, settings, scores, data.take(tested) if data.doses is None else data, data
            )
        if isinstance(result, str):
            so_far = replace(so_far, left_out=so_far.left_out | {title: result})
        else:
            so_far = replace(
                so_far,
                advice=so_far.advice | {title: result},
                families={**so_far.families, title: _family(key)},
                own=title if key == settings.method else so_far.own,
            )
        yield so_far


def _family(key: str) -> Family:
    if METHODS[key].draws_guideline:
        return "readable"
    return "regression" if isinstance(METHODS[key].new(), RegressAndCompare) else "other"


def usual_methods(cohort: Cohort) -> list[str]:
    """The readable rules and the paper's regressions, but for those made for another kind of outcome."""
    has_event = cohort.outcome.event is not None or cohort.kind.is_imputed
    return [key for key in QUICK_METHODS if has_event or not METHODS[key].needs_event]


def quick_comparison(cohort: Cohort, settings: Settings) -> Comparison:
    *_, whole = compare(cohort, settings, Matching(), usual_methods(cohort))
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
