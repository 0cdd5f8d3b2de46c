"""Covariates, treatments and outcomes, checked and put in the form that learners use."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.kinds.doses import Doses
from perso.cohort.kinds.labels import Labels
from perso.cohort.kinds.numbers import Number
from perso.cohort.kinds.outcomes import Mark, mark_of, outcome_kind
from perso.cohort.order import content_order
from perso.cohort.timing import Timing
from perso.errors import InputError, quoted
from perso.reading.columns import Column, as_frame
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_array, label_of
from perso.study.doses import MAX_TREATMENTS, Dosing, bands_of, grid_of, nearest, unit_in
from perso.study.doubts import Design

MIN_GROUPS = 3


@dataclass(frozen=True, eq=False)
class Observations:
    frame: pd.DataFrame
    labels: np.ndarray  # the distinct treatments
    arms: np.ndarray  # each row's position in labels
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
    # For a dose, ``labels`` are those that may be advised, and ``arms`` has the nearest to what each row got.
    doses: np.ndarray | None = None
    kind: Labels = field(default_factory=Labels)  # of treatment
    column_order: tuple[str, ...] | None = None  # set once the rows are arranged
    timing: Timing | None = None
    weights: np.ndarray | None = None  # how much of the population each row stands for
    side_effects: Mapping[str, np.ndarray] = field(default_factory=dict)  # NaN where not recorded
    design: Design = field(default_factory=Design)

    @property
    def n_arms(self) -> int:
        return len(self.labels)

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
        rows, columns = content_order(
            self.frame,
            self.arms if self.doses is None else np.unique_inverse(self.doses)[1],
            self.loss,
            self.groups,
        )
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
        """Some of the rows, with only the treatments that occur among them, or with every dose."""
        present, arms = np.unique(self.arms[rows], return_inverse=True)
        doses = None if self.doses is None else self.doses[rows]
        if doses is not None:
            present, arms = np.arange(self.n_arms), self.arms[rows]
        frame = self.frame.iloc[rows].reset_index(drop=True)
        labels, loss, positions = self.labels[present], self.loss[rows], self.positions[rows]
        groups = None if self.groups is None else self.groups[rows]
        return replace(
            self,
            frame=frame,
            labels=labels,
            arms=arms,
            loss=loss,
            groups=groups,
            positions=positions,
            doses=doses,
            timing=self.timing and self.timing.take(rows),
            weights=None if self.weights is None else self.weights[rows],
            side_effects={name: values[rows] for name, values in self.side_effects.items()},
        )

    def in_bands(self) -> "Observations":
        """As a few treatments, for methods that need them."""
        if self.doses is None:
            return self
        labels, arms = encode_treatments(
            bands_of(self.doses).apply(pd.Series(self.doses)).to_numpy(), self.frame
        )
        order = np.argsort([self.doses[arms == arm].min() for arm in range(len(labels))])
        return replace(
            self,
            labels=labels[order],
            all_labels=labels[order],
            arms=order.argsort()[arms],
            doses=None,
            kind=Labels(),
        )

    def band_of(self, arms: np.ndarray) -> np.ndarray:
        """The treatments of ``in_bands`` that some arms fall in."""
        if self.doses is None:
            return arms
        banded = self.in_bands()
        tops = [self.doses[banded.arms == band].max() for band in range(banded.n_arms - 1)]
        return np.searchsorted(tops, self.labels[arms])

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
    frame, name, doses = as_frame(X), str(getattr(treatment, "name", None) or ""), None
    if dosing is None:
        labels, arms = encode_treatments(treatment, frame)
    else:
        doses = doses_per_row(treatment, frame)
        arms = nearest(labels := grid_of(doses, dosing), doses)
    numbers = numbers_per_row("The outcome", y, frame)
    if numbers.min() == numbers.max():
        raise InputError(
            "The outcome is the same for every patient, so no treatment can be told from another."
        )
    sign, whole = -1.0 if higher_is_better else 1.0, (np.arange(len(frame)), len(frame), labels)
    return Observations(
        frame,
        labels,
        arms,
        sign * numbers,
        sign,
        _group_codes(groups, frame),
        mark_of(y),
        *whole,
        treatment_name=name,
        doses=doses,
        kind=Doses(dosing.unit or unit_in(name)) if dosing else Labels(),
    )


def doses_per_row(treatment: Any, frame: pd.DataFrame) -> np.ndarray:
    given = one_per_row("treatment", treatment, frame).infer_objects()
    if not holds_numbers(given):
        raise InputError(
            f"A dose must be a number, and the treatments are {quoted(given.dropna().unique(), 4)}."
        )
    numbers_per_row("The dose", given, frame)
    return Column("The dose", "number").read(given)


def numbers_per_row(name: str, values: Any, frame: pd.DataFrame) -> np.ndarray:
    given = one_per_row(name, values, frame)
    try:
        numbers = given.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers. For an event, pass column == 'its label'.") from error
    if unusable := int((~np.isfinite(numbers)).sum()):
        raise InputError(f"{name} is missing or infinite in {unusable} row(s). Leave those rows out.")
    return numbers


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
    given = one_per_row("treatment", treatment, frame)
    if given.hasnans:
        raise InputError(f"The treatment is missing in {given.isna().sum()} row(s). Leave those rows out.")
    try:
        arms, labels = pd.factorize(given, sort=True)
    except TypeError:
        arms, labels = pd.factorize(given)
    if len(labels) < 2:
        found = (
            f"Every patient had the same treatment, {quoted(map(label_of, labels))}"
            if len(labels)
            else "There are no patients"
        )
        raise InputError(f"{found}. At least two treatments are needed: check the treatment column.")
    if len(labels) > MAX_TREATMENTS:
        raise InputError(
            f"There are {len(labels):,} different treatments; the most is {MAX_TREATMENTS}. Give a dose "
            "to the recommended tree or cut it into bands, or check the treatment column."
        )
    return label_array(labels.tolist()), arms.astype(np.int64)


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
