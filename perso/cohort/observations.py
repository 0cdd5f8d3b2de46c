"""Covariates, treatments and outcomes, checked and put in the form that learners use."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.kinds.doses import checked_doses, kind_asked
from perso.cohort.kinds.labels import Coding, Labels
from perso.cohort.kinds.numbers import Number, finite_numbers
from perso.cohort.kinds.outcomes import Mark, mark_of, outcome_kind
from perso.cohort.order import content_order
from perso.cohort.timing import Timing, timing_of
from perso.errors import InputError, quoted
from perso.reading.columns import as_frame
from perso.study.doses import Dosing
from perso.study.doubts import Design

MIN_GROUPS = 3
_SOONER = (
    "This aims to bring the event on SOONER, since y is time without it and higher_is_better is False. For a bad "
    "event, such as death, set higher_is_better=True. For a good one, set that and measure='time_lost'."
)


@dataclass(frozen=True, eq=False)
class Observations:
    frame: pd.DataFrame
    labels: np.ndarray  # the treatments that may be advised
    arms: np.ndarray  # each row's position in labels; for a dose, that of the nearest
    given: np.ndarray  # exactly what each row got
    loss: np.ndarray  # the outcome, turned so that lower is better
    sign: float  # loss * sign is the outcome again
    groups: np.ndarray | None  # a code for each row's patient or site
    mark: Mark | None
    # A part made by ``take`` remembers the whole, for settings that hold a value for each of its rows.
    positions: np.ndarray
    n_all_rows: int
    all_labels: np.ndarray
    treatment_name: str = ""
    are_groups_patients: bool = False
    kind: Labels = field(default_factory=Labels)  # of treatment
    column_order: tuple[str, ...] | None = None  # set once the rows are arranged
    timing: Timing | None = None
    weights: np.ndarray | None = None  # how much of the population each row stands for
    side_effects: Mapping[str, np.ndarray] = field(default_factory=dict)  # NaN where not recorded
    design: Design = field(default_factory=Design)

    @property
    def n_arms(self) -> int:
        return len(self.labels)

    @property
    def coding(self) -> Coding:
        return Coding(self.labels, self.all_labels, self.arms, self.given)

    @cached_property
    def outcome(self) -> Number:
        """Its kind."""
        return outcome_kind(self.sign * self.loss, self.mark)

    @property
    def names(self) -> list[str]:
        """The treatments in a sentence."""
        return self.kind.names(self.labels.tolist(), self.treatment_name)

    def several(self, arms: Iterable[int], joiner: str = "or") -> str:
        own, names = list(arms), self.names
        return self.kind.several(self.labels[own].tolist(), [names[arm] for arm in own], joiner)

    @property
    def loss_range(self) -> tuple[float, float]:
        """Where a mean loss can lie."""
        floor, ceiling = self.outcome.floor, self.outcome.ceiling
        return (floor, ceiling) if self.sign > 0 else (-ceiling, 0.0 - floor)

    @property
    def arranged_frame(self) -> pd.DataFrame:
        """The covariates in the order that models and ties should follow."""
        return self.frame[[name for name in self.column_order or self.frame if name in self.frame]]

    def arranged(self) -> "Observations":
        """The same patients in an order that depends only on their contents. ``positions`` leads back."""
        if self.column_order is not None:
            return self
        rows, columns = content_order(self.frame, self.kind.ranks(self.coding), self.loss, self.groups)
        groups = None if self.groups is None else pd.factorize(self.groups[rows])[0]
        return replace(self.take(rows), groups=groups, column_order=columns)

    def count(self, rows: np.ndarray) -> int:
        """The patients among some rows."""
        return (
            len(np.unique(self.groups[rows]))
            if self.are_groups_patients and self.groups is not None
            else len(rows)
        )

    def counts_by_arm(self, rows: np.ndarray) -> list[int]:
        return [self.count(rows[self.arms[rows] == arm]) for arm in range(self.n_arms)]

    def take(self, rows: np.ndarray) -> "Observations":
        return replace(
            self,
            **self.kind.part(self.coding, rows)._asdict(),
            frame=self.frame.iloc[rows].reset_index(drop=True),
            loss=self.loss[rows],
            groups=None if self.groups is None else self.groups[rows],
            positions=self.positions[rows],
            timing=self.timing and self.timing.take(rows),
            weights=None if self.weights is None else self.weights[rows],
            side_effects={name: values[rows] for name, values in self.side_effects.items()},
        )

    def in_bands(self) -> "Observations":
        """As a few treatments, for methods that need them."""
        return replace(self, **self.kind.in_bands(self.coding)._asdict(), kind=Labels())

    def band_of(self, arms: np.ndarray) -> np.ndarray:
        """The treatments of ``in_bands`` that some arms fall in."""
        return self.kind.band_of(self.coding, arms)

    def without(self, columns: Sequence[str]) -> "Observations":
        return replace(self, frame=self.frame.drop(columns=list(columns)))

    def arms_of(self, treatments: Any) -> np.ndarray:
        position = {label: arm for arm, label in enumerate(self.labels)}
        codes, distinct = pd.factorize(pd.Series(treatments), use_na_sentinel=False)
        if unknown := [label for label in distinct if label not in position]:
            raise InputError(
                f"The rule prescribes {quoted(unknown)}, which no patient in the data was given."
            )
        return np.array([position[label] for label in distinct], dtype=np.int64)[codes]


def observe(
    X: Any, y: Any, treatment: Any, higher_is_better: bool, groups: Any = None, dosing: Dosing | None = None
) -> Observations:
    if higher_is_better not in (True, False):
        raise InputError(f"higher_is_better must be True or False, not {higher_is_better!r}.")
    frame = as_frame(X)
    name = str(getattr(treatment, "name", None) or "")
    kind = kind_asked(dosing, name)
    coding = kind.coded(one_per_row("treatment", treatment, frame))
    numbers = numbers_per_row("The outcome", y, frame)
    if numbers.min() == numbers.max():
        raise InputError(
            "The outcome is the same for every patient, so no treatment can be told from another."
        )
    mark, timing = mark_of(y), timing_of(y)
    if mark and timing and mark.measure in ("restricted_mean", "event_free") and not higher_is_better:
        warnings.warn(_SOONER, stacklevel=4)
    sign = -1.0 if higher_is_better else 1.0
    return Observations(
        **coding._asdict(),
        frame=frame,
        loss=sign * numbers,
        sign=sign,
        groups=_group_codes(groups, frame),
        mark=mark,
        positions=np.arange(len(frame)),
        n_all_rows=len(frame),
        treatment_name=name,
        kind=kind,
        timing=timing,
    )


def doses_per_row(treatment: Any, frame: pd.DataFrame) -> np.ndarray:
    return checked_doses(one_per_row("treatment", treatment, frame))


def numbers_per_row(name: str, values: Any, frame: pd.DataFrame) -> np.ndarray:
    return finite_numbers(name, one_per_row(name, values, frame))


def _group_codes(groups: Any, frame: pd.DataFrame) -> np.ndarray | None:
    if groups is None:
        return None
    codes, distinct = pd.factorize(one_per_row("groups", groups, frame))
    if (codes < 0).any():
        raise InputError(f"The group is missing in {(codes < 0).sum()} row(s). Leave those rows out.")
    if len(distinct) < MIN_GROUPS:
        raise InputError(
            f"There are only {len(distinct)} groups, and at least {MIN_GROUPS} are needed to hold whole groups "
            "out. Adjust for this column as a covariate instead."
        )
    return codes


def encode_treatments(treatment: Any, frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The distinct labels, sorted, and each row's position among them."""
    coding = Labels().coded(one_per_row("treatment", treatment, frame))
    return coding.labels, coding.arms


def one_per_row(name: str, values: Any, frame: pd.DataFrame) -> pd.Series:
    if values is None:
        raise InputError(f"{name} is required: call fit(X, y, treatment=...).")
    if getattr(values, "ndim", 1) == 2 and values.shape[1] == 1:
        values = pd.DataFrame(values).iloc[:, 0] if isinstance(values, pd.DataFrame) else values[:, 0]
    if getattr(values, "ndim", 1) != 1 or isinstance(values, str) or len(values) != len(frame):
        raise InputError(f"{name} must have one value for each of the {len(frame):,} rows of X.")
    if isinstance(values, pd.Series):
        require_same_order(name, values.index, frame.index)
    return pd.Series(values)


def require_same_order(name: str, index: pd.Index, of_x: pd.Index) -> None:
    """A plain 0, 1, 2, ... index on X may come from an array, and so says nothing."""
    is_plain = of_x.equals(pd.RangeIndex(len(of_x)))
    if not is_plain and not index.equals(of_x) and index.is_unique and index.isin(of_x).all():
        raise InputError(
            f"{name} has the index of X in another order, and rows are paired by position. Put both in one order."
        )
