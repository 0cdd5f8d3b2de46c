"""The patients who are analysed, as they follow from a table and its columns' roles."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.bands import Bands
from perso.cohort.censoring import time_to_event
from perso.cohort.columns import learn_columns
from perso.cohort.observations import (
    CENSORED,
    Censored,
    Observations,
    censoring_of,
    encode_treatments,
    observe,
)
from perso.cohort.predicates import Predicate
from perso.cohort.roles import Roles
from perso.errors import InputError, quoted
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_key, label_of, usual_event

MIN_PATIENTS = 20


@dataclass(frozen=True)
class Origin:
    """What a guideline must carry over from the file that it was learned from."""

    credit: str = ""  # what a reader must know of the data, such as that they are synthetic
    fingerprint: str = ""
    missing_codes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


def fingerprint_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@dataclass(frozen=True, eq=False)
class Cohort:
    table: pd.DataFrame  # every column, for the rows that are analysed
    y: np.ndarray  # with costs charged
    gross_outcome: np.ndarray
    treatment: pd.Series
    roles: Roles
    event: str | None
    flow: tuple[tuple[str, int], ...]  # from the file's rows down, how many each step leaves
    origin: Origin
    censored: Censored | None

    @property
    def X(self) -> pd.DataFrame:
        return self.table[list(self.roles.covariates)]

    def observations(self) -> Observations:
        """Not in the table's order: their ``positions`` say which row each is."""
        y, censored = pd.Series(self.y), self.censored
        y.attrs[CENSORED] = censored._replace(ceiling=np.inf) if censored and self.has_costs else censored
        groups = None if self.roles.group is None else self.table[self.roles.group]
        data = observe(self.X, y, self.treatment, self.roles.higher_is_better, groups)
        return (
            replace(data, column_order=self.roles.covariates)
            if self.roles.keeps_file_order
            else data.arranged()
        )

    @property
    def has_costs(self) -> bool:
        return any(self.roles.costs.values())

    @property
    def is_rate(self) -> bool:
        return self.censored.measure == "event_free" if self.censored else self.event is not None

    @property
    def gross_name(self) -> str:
        outcome, follow_up = self.roles.outcome, self.roles.follow_up
        if not follow_up:
            return outcome if self.event is None else f"{outcome} = {self.event}"
        event, horizon = f"{follow_up.event_column} = {self.event}", label_of(follow_up.horizon)
        return (
            f"no {event} by {outcome} {horizon}"
            if self.is_rate
            else f"{outcome} before {event}, up to {horizon}"
        )

    @property
    def outcome_name(self) -> str:
        return self.gross_name + ", net of costs" * self.has_costs

    @property
    def aim(self) -> str:
        direction = "higher" if self.roles.higher_is_better else "lower"
        return f"a {direction} {'rate of' if self.is_rate else 'mean of'} {self.outcome_name}"

    @property
    def bands_sentence(self) -> str:
        bands = self.roles.bands
        if not bands or list(bands.names) in ([], bands.ranges()):
            return ""
        named = (f"{name} is {doses}" for name, doses in zip(bands.names, bands.ranges(), strict=True))
        return f"{self.roles.treatment}: {'; '.join(named)}."

    @property
    def size_text(self) -> str:
        if (group := self.roles.group) is None:
            return f"{len(self.y):,} patients"
        return f"{len(self.y):,} rows in {self.table[group].nunique():,} groups by {group}"

    @property
    def rows_sentence(self) -> str:
        lost = {step: before - after for (_, before), (step, after) in pairwise(self.flow) if after < before}
        steps = [
            f"{count:,} " + (f"fail “{step}”" if step in self.roles.filters else step.replace("Have", "lack"))
            for step, count in lost.items()
        ]
        left_out = f"Of the file's {self.flow[0][1]:,} rows, {' and '.join(steps)}, and are left out."
        return f"{self.size_text}. {left_out if steps else 'No row is left out.'}"


def treatments_given(table: pd.DataFrame, column: str, bands: Bands | None) -> pd.Series:
    return bands.apply(table[column]) if bands else table[column]


def distinct_labels(values: pd.Series) -> list[str]:
    return [label_of(value) for value in pd.factorize(values, sort=True)[1]]


def filtered(table: pd.DataFrame, filters: Sequence[str]) -> tuple[np.ndarray, list[tuple[str, int]]]:
    """The rows that meet every condition, and how many each step leaves."""
    kept, flow = np.ones(len(table), dtype=bool), [("In the file", len(table))]
    for text in filters:
        predicate = Predicate.parse(text, table.columns)
        kept = kept & predicate.holds(table[predicate.column])
        flow.append((text, int(kept.sum())))
    return kept, flow


def build_cohort(table: pd.DataFrame, roles: Roles, origin: Origin | None = None) -> Cohort:
    roles.check(table)
    usable, flow = filtered(table, roles.filters)
    for role, name in roles.special_columns:
        usable = usable & table[name].notna().to_numpy()
        flow.append((f"Have the {role}", int(usable.sum())))
    if usable.sum() < MIN_PATIENTS:
        raise InputError(
            f"Too few rows: only {usable.sum()} pass any filters and have both a treatment and an outcome, and at "
            f"least {MIN_PATIENTS} are needed. Check the columns, or use a larger cohort."
        )
    kept = (table if usable.all() else table[usable]).reset_index(drop=True)
    treatment = treatments_given(kept, roles.treatment, roles.bands)
    if treatment.dtype.kind == "f" and (treatment % 1 == 0).all():
        treatment = treatment.astype("int64")
    X = kept[list(roles.covariates)]
    learn_columns(X)
    labels, arms = encode_treatments(treatment, X)
    measured, event = (
        _timed_outcome(kept, treatment, roles) if roles.follow_up else _outcome(kept[roles.outcome], roles)
    )
    outcome, censored, costs = np.asarray(measured), censoring_of(measured), _costs(labels, roles.costs)[arms]
    for name, counted in roles.also.items():
        further_outcome(kept[name], counted)  # so that a fault shows before the long work
    y = outcome - costs if roles.higher_is_better else outcome + costs
    return Cohort(kept, y, outcome, treatment, roles, event, tuple(flow), origin or Origin(), censored)


def _timed_outcome(table: pd.DataFrame, treatment: pd.Series, roles: Roles) -> tuple[pd.Series, str]:
    assert roles.follow_up
    status, follow_up = table[roles.follow_up.event_column], roles.follow_up
    if not holds_numbers(table[roles.outcome]):
        raise InputError(f"“{roles.outcome}” must hold times as numbers, such as days since treatment.")
    if status.nunique() > 2:
        raise InputError(
            f"“{status.name}” must hold two labels, the event and its absence, not {status.nunique()}."
        )
    if (event := _event_among(distinct_labels(status), roles.event)) is None:
        raise _which_event(status)
    history = (
        table[roles.outcome],
        status.map(label_of) == event,
        treatment,
        follow_up.horizon,
        follow_up.measure,
    )
    return time_to_event(table[list(roles.covariates)], *history), event


def _event_among(labels: list[str], chosen: str | None) -> str | None:
    wanted = chosen or usual_event(labels)
    return next((label for label in labels if wanted and label_key(label) == label_key(wanted)), None)


def _which_event(values: pd.Series) -> InputError:
    return InputError(
        f"Say which of {quoted(distinct_labels(values))} in “{values.name}” is the event (--event)."
    )


def _outcome(values: pd.Series, roles: Roles) -> tuple[np.ndarray, str | None]:
    n_labels = values.nunique()
    if n_labels == 1:
        raise InputError(
            f"The outcome “{roles.outcome}” is “{label_of(values.iloc[0])}” for every patient, so no "
            "treatment can be told from another. Choose an outcome that varies."
        )
    if n_labels == 2:
        if (event := _event_among(distinct_labels(values), roles.event)) is not None:
            return (values.map(label_of) == event).to_numpy(dtype=float), event
        if roles.event or not holds_numbers(values):
            raise _which_event(values)
    elif roles.event or not holds_numbers(values):
        raise InputError(
            f"The outcome “{roles.outcome}” has {n_labels:,} different values ({quoted(values.unique(), 4)}). "
            "It must be a number, or two labels of which one is the event. Correct it, or choose another."
        )
    return values.to_numpy(dtype=float), None


def further_outcome(values: pd.Series, event: str | None) -> tuple[np.ndarray, str]:
    """Numbers, with NaN where none is recorded, and their name."""
    labels = distinct_labels(values)
    if event is None and holds_numbers(values) and len(labels) > 2:
        return values.to_numpy(dtype=float, na_value=np.nan), str(values.name)
    if len(labels) < 2:
        raise InputError(
            f"The further outcome “{values.name}” is the same for every patient who has it. Leave it out."
        )
    if (found := _event_among(labels, event)) is None:
        raise InputError(
            f"Say which of {quoted(labels)} to count in the further outcome “{values.name}” "
            f"(--also '{values.name}={labels[-1]}')."
        )
    return np.where(values.isna(), np.nan, values.map(label_of) == found), f"{values.name} = {found}"


def _costs(labels: Any, costs: Mapping[str, float]) -> np.ndarray:
    names = [label_of(label) for label in labels]
    if unknown := [name for name in costs if name not in names]:
        raise InputError(
            f"A cost is given for {quoted(unknown)}, but the treatments are {quoted(names, 20)}."
        )
    amounts = np.array([costs.get(name, 0.0) for name in names], dtype=float)
    if not np.isfinite(amounts).all():
        raise InputError("Each cost must be a finite number, in the outcome's units.")
    return amounts
