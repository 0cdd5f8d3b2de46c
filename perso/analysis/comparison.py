"""Compare methods on one matched test set."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd

from perso.analysis.fixed_guideline import scores_for
from perso.analysis.intake import intake_of
from perso.analysis.pipeline import units_of
from perso.answer.assessment import overall_standing
from perso.answer.units import Units
from perso.cohort.cohort import Cohort
from perso.cohort.kinds.doses import Doses
from perso.cohort.observations import Observations
from perso.errors import InputError
from perso.inference.estimate import Estimate
from perso.inference.influence import Influence
from perso.inference.thresholds import THRESHOLDS
from perso.learners.base import Learner, seed_from
from perso.learners.baselines.regress_and_compare import RegressAndCompare
from perso.learners.registry import METHODS, QUICK_METHODS, Method, Settings
from perso.matching.dependence import Measured
from perso.matching.matched import MatchedTest, hold_out
from perso.runtime import progress
from perso.runtime.parallel import without_library_threads
from perso.scores.cross_fitting import RANDOMIZED, cross_fit
from perso.scores.scores import Scores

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
    """Each method's advice is scored on the matched test patients."""

    test: MatchedTest
    data: Observations  # the whole cohort
    units: Units
    best_single: str  # its title
    advice: dict[str, np.ndarray] = field(default_factory=dict)  # by title: the arm for each of ``advised``
    left_out: dict[str, str] = field(default_factory=dict)  # by title: why
    families: Mapping[str, Family] = field(default_factory=dict)  # by title
    own: str = ""  # the title of the method that the user's guideline was learned by
    is_randomized: bool = False

    coefficient_titles: ClassVar[tuple[str, str]] = ("P1: from one for all", "P2: from current practice")

    @staticmethod
    def held_out(data: Observations, matching: Matching, seed: int) -> MatchedTest:
        return hold_out(data, matching.optimal, matching.size, seed)

    @classmethod
    def begun(
        cls, test: MatchedTest, data: Observations, cohort: Cohort, best_single: str, seed: int
    ) -> Self:
        return cls(test, data, units_of(cohort), best_single, is_randomized=cohort.study.is_randomized)

    @property
    def references(self) -> tuple[str, str]:
        return CURRENT_PRACTICE, self.best_single

    @property
    def noun(self) -> str:
        return self.data.kind.noun

    @property
    def advised(self) -> np.ndarray:
        """The rows that each method gives advice for."""
        return self.test.submatch.test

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
    def notes(self) -> list[str]:
        notes = [f"{title} is left out. {why}" for title, why in self.left_out.items()]
        return [*notes, *self.test.undefined_because]

    @property
    def caveats(self) -> list[str]:
        """On finding no winner."""
        if self.wins:
            return []
        return [f"A test on {len(self.advised):,} patients can miss a real gap."]

    @property
    def is_told_by_coefficients(self) -> bool:
        """Whether P1 and P2 say enough without the gain."""
        return any(row.p1 for row in self.rows.values())

    def gain(self, title: str, over: str) -> Estimate:
        return self.test.gain(self.advice[title], self.advice[over])

    def title_of(self, method: Method) -> str:
        return method.title

    def advice_of(self, learner: Learner, seen: Observations, scores: Scores | None) -> np.ndarray:
        return self.data.arms_of(learner.fit_checked(seen, scores).prescribe(self._advised_frame))

    @property
    def _advised_frame(self) -> pd.DataFrame:
        return self.data.take(self.advised).frame

    def _row(self, title: str) -> Row:
        family = self.families.get(title, "reference")
        return Row(family, self._outcome(title), *self.test.coefficients(self._matched_advice(title)))

    def _outcome(self, title: str) -> Estimate:
        return self.test.score(self.advice[title]).outcome

    def _matched_advice(self, title: str) -> np.ndarray:
        return self.advice[title]

    def _measured_gain(self, title: str, over: str) -> Measured:
        return self.test.measured_gain(self.advice[title], self.advice[over])


@dataclass(frozen=True, eq=False)
class DoseComparison(Comparison):
    """Matching knows only the band of a dose, so outcomes and gains come from the cohort's scores."""

    scores: Scores = field(kw_only=True)

    coefficient_titles: ClassVar[tuple[str, str]] = ("P1, in bands", "P2, in bands")

    @staticmethod
    def held_out(data: Observations, matching: Matching, seed: int) -> MatchedTest:
        return hold_out(data.in_bands(), matching.optimal, matching.size, seed, is_third_kept=True)

    @classmethod
    def begun(
        cls, test: MatchedTest, data: Observations, cohort: Cohort, best_single: str, seed: int
    ) -> Self:
        scores, is_randomized = scores_for(cohort, seed), cohort.study.is_randomized
        return cls(test, data, units_of(cohort), best_single, is_randomized=is_randomized, scores=scores)

    @property
    def advised(self) -> np.ndarray:
        return np.arange(len(self.data.arms))

    @property
    def notes(self) -> list[str]:
        trust = "Trust the outcome and the gain first: they are for the doses themselves."
        return [*super().notes, " ".join((*self.data.kind.matching_notes, trust))]

    @property
    def caveats(self) -> list[str]:
        return []

    @property
    def is_told_by_coefficients(self) -> bool:
        return False

    def gain(self, title: str, over: str) -> Estimate:
        return (self._losses[over] - self._losses[title]).estimate()

    def title_of(self, method: Method) -> str:
        return intake_of(method.new()).title(method.title)

    def advice_of(self, learner: Learner, seen: Observations, scores: Scores | None) -> np.ndarray:
        return self.data.arms_of(intake_of(learner).doses(learner, seen, scores, self._advised_frame))

    def _outcome(self, title: str) -> Estimate:
        kind = self.data.outcome
        return (self._losses[title] * self.data.sign).estimate().within(kind.floor, kind.ceiling)

    def _matched_advice(self, title: str) -> np.ndarray:
        return self.data.band_of(self.advice[title][self.test.submatch.test])

    def _measured_gain(self, title: str, over: str) -> Measured:
        gain = self._losses[over] - self._losses[title]
        return Measured(float(gain.estimates[0]), float(gain.errors[0]), float(gain.freedom[0]))

    @cached_property
    def _losses(self) -> dict[str, Influence]:
        """Each method's adjusted loss at its very doses, on all the rows that none learned from."""
        scores = self.scores
        rows = np.setdiff1d(np.arange(len(scores.folds)), self.test.submatch.train)
        terms = {title: scores.doubly_robust[rows, arms[rows]] for title, arms in self.advice.items()}
        terms[CURRENT_PRACTICE] = scores.data.loss[rows]
        return {title: scores.sample.mean(own, rows) for title, own in terms.items()}


def compare(
    cohort: Cohort, settings: Settings, matching: Matching, keys: Sequence[str]
) -> Iterator[Comparison]:
    """The comparison so far: first the two references, then with one more method each time."""
    data, seed = cohort.observations(), seed_from(settings.random_state)
    comparison = DoseComparison if isinstance(data.kind, Doses) else Comparison
    with progress.stage(0, 0.1, "Matching patients"):
        test = comparison.held_out(data, matching, seed)
    train = data.take(test.submatch.train)
    with progress.stage(0.1, 0.25, "Choosing the best single treatment"):
        scores = cross_fit(train, seed, propensity=RANDOMIZED if cohort.study.is_randomized else None)
        overall = overall_standing(scores, scores.support.is_supported)
        single = overall.arm if overall else int(np.bincount(train.arms).argmax())
    ignoring = ", ignoring limits" if cohort.study.limits or cohort.study.capacity else ""
    title = f"One {data.kind.noun} for all{ignoring}: {data.names[single]}"
    so_far = comparison.begun(test, data, cohort, title, settings.random_state)
    rows = so_far.advised
    so_far = replace(so_far, advice={CURRENT_PRACTICE: data.arms[rows], title: np.full(len(rows), single)})
    yield so_far
    for number, key in enumerate(keys):
        title = so_far.title_of(METHODS[key])
        with progress.stage(0.25, 1), progress.step(number, len(keys), f"Learning: {title}"):
            result = advice_or_reason(key, cohort, settings, scores, so_far)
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


@without_library_threads()
def advice_or_reason(
    key: str, cohort: Cohort, settings: Settings, learned_from: Scores, comparison: Comparison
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
        return comparison.advice_of(learner, seen, learned_from if seen is train else None)
    except InputError as error:
        return str(error)
    except Exception as error:  # one method's failure must not cost the others their results
        return f"It failed on these data ({type(error).__name__})."
