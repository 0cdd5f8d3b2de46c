"""Treatments that are a few labels in no order. Every other kind of treatment answers the same questions."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from perso.errors import InputError, listed, quoted
from perso.reading.labels import are_codes, label_array, label_of, meanings_of_codes
from perso.study.bands import Bands
from perso.study.doses import MAX_TREATMENTS, Dosing
from perso.study.doubts import Doubt
from perso.study.predicates import Limit

if TYPE_CHECKING:
    from perso.search.criteria import Criterion


class Coding(NamedTuple):
    """Some rows' treatments, as the learners see them."""

    labels: np.ndarray  # those that may be advised
    all_labels: np.ndarray  # of the whole, if these rows are a part
    arms: np.ndarray  # each row's position in labels; for a dose, that of the nearest
    given: np.ndarray  # exactly what each row got


@dataclass(frozen=True, eq=False)
class Regression:
    """How a regression of the outcome takes in the treatment."""

    model_of: np.ndarray  # for each arm; arms that share a model are fitted together

    def terms(self, matrix: np.ndarray, given: np.ndarray) -> np.ndarray:
        return matrix


@dataclass(frozen=True)
class Labels:
    noun: ClassVar[str] = "treatment"
    this: ClassVar[str] = "this"  # what those got who count for one arm
    is_ordered: ClassVar[bool] = False
    matching_notes: ClassVar[tuple[str, ...]] = ()  # what a reader of P1 and P2 must know

    @property
    def saved_unit(self) -> str | None:
        return None

    def saved_fault(self, treatments: Sequence[Any], is_settled: bool) -> str:
        """What is wrong with a saved guideline's treatments, if anything."""
        return "it predicts settled doses, but has no doses" if is_settled else ""

    # In a table.

    def as_few(self, column: pd.Series, bands: Bands | None) -> pd.Series:
        """The treatment's column as a few labels, with the user's own bands if there are any."""
        return bands.apply(column) if bands else column

    def as_analysed(self, few: pd.Series, column: pd.Series) -> pd.Series:
        """Which of the two the models are to see."""
        return few

    def costs(self, given: pd.Series, by_label: Mapping[str, float]) -> np.ndarray:
        """Of each row's treatment."""
        coding = self.coded(given)
        names = list(map(label_of, coding.labels))
        if unknown := [name for name in by_label if name not in names]:
            raise InputError(
                f"A cost is given for {quoted(unknown)}, but the treatments are {quoted(names, 20)}."
            )
        amounts = np.array([by_label.get(name, 0.0) for name in names], dtype=float)
        if not np.isfinite(amounts).all():
            raise InputError("Each cost must be a finite number, in the outcome's units.")
        return amounts[coding.arms]

    def banding_doubts(self, column: str) -> list[Doubt]:
        """What a reader must know if a method needed a few treatments."""
        return []

    def amounts(self, treatments: Sequence[Any]) -> list[Any]:
        """Those of a guideline's treatments that scores must be made for anew, since nobody need have got them."""
        return []

    def dosing_among(self, treatments: Sequence[Any]) -> Dosing | None:
        """How to read a cohort so that a guideline with these treatments can be scored on it."""
        return None

    def to_match(self, treatments: Sequence[Any]) -> list[str]:
        """Those of a guideline's treatments that another cohort may spell otherwise."""
        return list(map(label_of, treatments))

    # As arrays.

    def coded(self, given: pd.Series) -> Coding:
        if given.hasnans:
            raise InputError(
                f"The treatment is missing in {given.isna().sum()} row(s). Leave those rows out."
            )
        try:
            arms, distinct = pd.factorize(given, sort=True)
        except TypeError:
            arms, distinct = pd.factorize(given)
        if len(distinct) < 2:
            found = (
                f"Every patient had the same treatment, {quoted(map(label_of, distinct))}"
                if len(distinct)
                else "There are no patients"
            )
            raise InputError(f"{found}. At least two treatments are needed: check the treatment column.")
        if len(distinct) > MAX_TREATMENTS:
            raise InputError(
                f"There are {len(distinct):,} different treatments; the most is {MAX_TREATMENTS}. Give a dose "
                "to the recommended tree or cut it into bands, or check the treatment column."
            )
        labels = label_array(distinct.tolist())
        return Coding(labels, labels, arms.astype(np.int64), labels[arms])

    def part(self, whole: Coding, rows: np.ndarray) -> Coding:
        """Only the treatments that occur among the rows remain."""
        present, arms = np.unique(whole.arms[rows], return_inverse=True)
        return Coding(whole.labels[present], whole.all_labels, arms, whole.given[rows])

    def ranks(self, coding: Coding) -> np.ndarray:
        """A code for each row, shared by those who got just the same."""
        return coding.arms

    def in_bands(self, coding: Coding) -> Coding:
        """As a few labels, for methods that need them."""
        return coding

    def band_of(self, coding: Coding, arms: np.ndarray) -> np.ndarray:
        """The arms of ``in_bands`` that some arms fall in."""
        return arms

    def rounded(self, advice: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Advice from elsewhere, as near as these treatments can follow it."""
        return advice

    def habits(self, coding: Coding, sites: np.ndarray) -> np.ndarray:
        """Columns that tell how each row's site tends to treat: the log odds of each treatment."""
        given = pd.DataFrame(np.eye(len(coding.labels))[coding.arms]).groupby(sites)
        sizes = given[0].transform("size").to_numpy()
        shares = (given.transform("sum") + 0.5).to_numpy() / (sizes[:, None] + 1)
        return np.log(shares[:, 1:] / shares[:, :1])

    def regression(self, coding: Coding) -> Regression:
        """A model for each treatment."""
        return Regression(np.arange(len(coding.labels)))

    def contrasted(self, arms: np.ndarray) -> list[tuple[int, int]]:
        """The pairs whose plain difference tells roughly what the answer will be: the two commonest."""
        other, first = np.sort(np.argsort(-np.bincount(arms), kind="stable")[:2]).tolist()
        return [(first, other)]

    def scarce(self, arms: np.ndarray, fewest: int) -> list[int]:
        """The arms that too few got to be judged."""
        return np.flatnonzero(np.bincount(arms) < fewest).tolist()

    def received(self, counts: Sequence[int]) -> tuple[int, ...]:
        """What a guideline keeps of how many in a group got each arm."""
        return tuple(counts)

    # In a search.

    def searched_arms(self, costs: np.ndarray) -> np.ndarray:
        """Those that a search for questions need try."""
        return np.arange(costs.shape[1])

    def criterion(self, costs: np.ndarray, arms: np.ndarray, fewest: int, leaf_rule: str) -> "Criterion":
        """The least total cost, with enough patients in each leaf who got its treatment."""
        from perso.search.criteria import scored  # it loads Numba, which applying a guideline does not need

        return scored(costs, arms, fewest, leaf_rule)

    # In words.

    def runs(self, arms: Sequence[int]) -> list[list[int]]:
        """Some rising arms, parted into those that can be named as one."""
        return [[arm] for arm in arms]

    def name(self, treatment: object) -> str:
        return label_of(treatment)

    @property
    def unit_note(self) -> str:
        """For where treatments are written without their unit."""
        return ""

    def are_codes(self, treatments: Sequence[Any]) -> bool:
        """A code, such as 1 or Y, says nothing without its column."""
        return are_codes(list(map(label_of, treatments)))

    def names(self, treatments: Sequence[Any], column: str) -> list[str]:
        """For a sentence."""
        if column and self.are_codes(treatments):
            return [meaning for _, meaning in self.code_meanings(treatments, column)]
        return list(map(self.name, treatments))

    def spelled_out(self, meanings: Sequence[tuple[str, str]]) -> "Labels":
        """The same kind for a sentence that stands alone, where a bare code would say nothing."""
        is_coded = meanings and self.are_codes([label for label, _ in meanings])
        return _SpelledOut(tuple(meanings)) if is_coded else self

    def code_meanings(self, treatments: Sequence[Any], column: str) -> tuple[tuple[str, str], ...]:
        """A leaf that says "Give 1" must also say of what."""
        return tuple(meanings_of_codes(list(map(label_of, treatments)), column).items())

    def choice(self, given: pd.Series, column: str) -> str:
        """What a trial would assign."""
        return listed(map(label_of, pd.factorize(given, sort=True)[1]))

    def several(self, treatments: Sequence[Any], names: Sequence[str], joiner: str = "or") -> str:
        return listed(names, joiner)

    def any_other(self, names: Sequence[str]) -> str:
        """The treatments beside the one that is advised."""
        return listed(names, "or")

    def advice(self, verb: str, treatment: Any, alternatives: Sequence[Any], is_tie: bool) -> str:
        return f"{verb} {listed(map(self.name, (treatment, *alternatives)))}"

    def ungraded(self, treatment: Any, who: str) -> str:
        """The rule for a group whose evidence has not been weighed."""
        name = self.name(treatment)
        return f"If {who}: {name}, ungraded" if who else f"{name} for everyone, ungraded"

    def about_as_good(self, treatment: Any, alternatives: Sequence[Any]) -> str:
        """What ``advice`` leaves unsaid of the alternatives."""
        return ""

    def banned(self, banned: Collection[Any], treatments: Sequence[Any]) -> str:
        return listed(map(self.name, banned))

    # Under limits.

    def check_capacity(self) -> None:
        """Refuses a capacity, if it can have none."""

    def check_banding(self, limits: Sequence[Limit]) -> None:
        """Refuses limits that would be lost on a few treatments."""

    def fallbacks(self, treatments: Sequence[Any], barred: int, advised: Sequence[int]) -> list[int]:
        """The order in which others stand in for a treatment that a limit rules out."""
        return list(dict.fromkeys([*advised, *range(len(treatments))]))

    def covered_by(self, named: Any, treatments: Sequence[Any], what: str) -> list[Any]:
        """The treatments that a limit, or the like, names."""
        found = [each for each in treatments if label_of(each) == label_of(named)]
        if not found:
            known = quoted(map(label_of, treatments), 20)
            raise InputError(f"A {what} names “{label_of(named)}”, but the treatments are {known}.")
        return found

    def neighbours(self, treatment: Any, treatments: Sequence[Any]) -> tuple[Any, ...]:
        """Those between which a treatment that is entered by hand lies, if it may be entered."""
        return ()


@dataclass(frozen=True)
class _SpelledOut(Labels):
    meanings: tuple[tuple[str, str], ...] = ()

    def name(self, treatment: object) -> str:
        return dict(self.meanings).get(label_of(treatment), label_of(treatment))
