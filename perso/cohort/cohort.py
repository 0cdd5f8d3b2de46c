"""The patients who are analysed, as they follow from a table and its columns' roles."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.bands import Bands
from perso.cohort.columns import learn_columns
from perso.cohort.doses import Dosing, bands_of, grid_of, unit_in
from perso.cohort.follow_up import check_times, timed_outcome
from perso.cohort.loss import loss_doubts, weighted_for_loss
from perso.cohort.observations import (
    CENSORED,
    Censored,
    Observations,
    doses_per_row,
    encode_treatments,
    observe,
)
from perso.cohort.outcome import Outcome, further_outcome, plain_outcome
from perso.cohort.predicates import Predicate
from perso.cohort.roles import Roles
from perso.errors import InputError, quoted
from perso.reading.dates import days_between
from perso.reading.labels import label_of
from perso.reading.options import ReadOptions
from perso.reading.tables import Reading

MIN_PATIENTS = 20


@dataclass(frozen=True, eq=False)
class Origin:
    """What an analysis must carry over from the file that it was made from."""

    credit: str = ""  # what a reader must know of the data, such as that they are synthetic
    fingerprint: str = ""
    options: ReadOptions = field(default_factory=ReadOptions)
    doubts: tuple[str, ...] = ()  # each starts with its column's name
    lines: pd.Index | None = None
    titles: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, reading: Reading, options: ReadOptions, credit: str, fingerprint: str) -> "Origin":
        return cls(credit, fingerprint, options, reading.doubts, reading.lines, reading.titles)


def fingerprint_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@dataclass(frozen=True, eq=False)
class Cohort:
    table: pd.DataFrame  # every column, for the rows that are analysed
    y: np.ndarray  # with costs charged
    outcome: Outcome
    treatment: pd.Series
    roles: Roles
    flow: tuple[tuple[str, int], ...]  # from the file's rows down, how many each step leaves
    origin: Origin
    lost: Mapping[str, int] = field(default_factory=dict)  # by treatment, the rows that lack the outcome
    doubts: tuple[str, ...] = ()  # whatever could change the answer, and so stands beside it
    doses: pd.Series | None = None  # for a dose, ``treatment`` holds a few bands of it

    @property
    def X(self) -> pd.DataFrame:
        return self.table[list(self.roles.covariates)]

    @property
    def groups(self) -> pd.Series | None:
        return _groups(self.table, self.roles)

    def observations(self) -> Observations:
        """Not in the table's order: their ``positions`` say which row each is."""
        y, censored = pd.Series(self.y), self.censored
        y.attrs[CENSORED] = censored._replace(ceiling=np.inf) if censored and self.has_costs else censored
        given, dosing = (self.treatment, None) if self.doses is None else (self.doses, self.roles.dosing)
        data = observe(self.X, y, given, self.roles.higher_is_better, self.groups, dosing)
        data = replace(data, are_groups_patients=self.roles.is_group_the_patient)
        return (
            replace(data, column_order=self.roles.covariates)
            if self.roles.as_in_format_1
            else data.arranged()
        )

    def in_bands(self) -> "Cohort":
        """For methods that need a few treatments."""
        if self.doses is None:
            return self
        if self.roles.limits:
            raise InputError("Only the recommended tree can keep to a limit on a dose.")
        return replace(self, doses=None)

    def on_doses(self, dosing: Dosing | None) -> "Cohort":
        """With a saved guideline's own doses to choose among."""
        if dosing is None:
            return self.in_bands()
        own = replace(dosing, cost=self.roles.dosing.cost if self.roles.dosing else 0.0)
        return replace(self, doses=self.table[self.roles.treatment], roles=replace(self.roles, dosing=own))

    @property
    def censored(self) -> Censored | None:
        return self.outcome.censored

    @property
    def has_costs(self) -> bool:
        return any(self.roles.costs.values()) or bool(self.roles.dosing and self.roles.dosing.cost)

    @property
    def outcome_name(self) -> str:
        return self.outcome.name + ", net of costs" * self.has_costs

    @property
    def aim(self) -> str:
        direction = "higher" if self.roles.higher_is_better else "lower"
        return f"a {direction} {'rate of' if self.outcome.is_rate else 'mean of'} {self.outcome_name}"

    @property
    def band_meanings(self) -> tuple[tuple[str, str], ...]:
        """Each named band of a dose, in order, and its range."""
        if not (bands := self.roles.bands):
            return ()
        unit = unit_in(self.roles.treatment)
        named = zip(bands.names or bands.ranges(), bands.ranges(), strict=True)
        return tuple((name, f"{doses} {unit}".strip() * (name != doses)) for name, doses in named)

    @property
    def bands_sentence(self) -> str:
        named = "; ".join(f"{name} is {doses}" for name, doses in self.band_meanings if doses)
        return f"{self.roles.treatment}: {named}." if named else ""

    @property
    def size_text(self) -> str:
        if (groups := self.groups) is None:
            return f"{len(self.y):,} patients"
        if self.roles.is_group_the_patient:
            return f"{groups.nunique():,} patients ({len(self.y):,} rows, grouped by {self.roles.group})"
        return f"{len(self.y):,} rows in {groups.nunique():,} groups by {self.roles.group}"

    @property
    def rows_sentence(self) -> str:
        lost = {step: before - after for (_, before), (step, after) in pairwise(self.flow) if after < before}
        steps = [
            f"{count:,} " + (f"fail “{step}”" if step in self.roles.filters else step.replace("Have", "lack"))
            for step, count in lost.items()
        ]
        left_out = f"Of the file's {self.flow[0][1]:,} rows, {' and '.join(steps)}, and are left out."
        by_arm = "; ".join(f"{name}: {count:,}" for name, count in self.lost.items())
        lacking = f" Without the outcome, by treatment: {by_arm}." * any(self.lost.values())
        return f"{self.size_text}. {left_out if steps else 'No row is left out.'}{lacking}"


def treatments_given(table: pd.DataFrame, column: str, bands: Bands | None) -> pd.Series:
    return bands.apply(table[column]) if bands else table[column]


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
    origin, (is_in, flow) = origin or Origin(), filtered(table, roles.filters)
    treated = table.reset_index(drop=True)[is_in]
    for role, name in roles.special_columns:
        if role == "treatment" or (role == "grouping" and not roles.is_group_the_patient):
            treated = treated[treated[name].notna()]
            flow.append((f"Have the {role}", len(treated)))
    if roles.start_column:
        treated[roles.outcome] = days_between(
            treated[roles.start_column], treated[roles.outcome], roles.date_order
        )
    if roles.start_column or roles.follow_up:
        check_times(treated[roles.outcome], origin.lines)
    treated = treated.reset_index(drop=True)
    is_known = (
        treated[[roles.outcome, *([roles.follow_up.event_column] if roles.follow_up else [])]]
        .notna()
        .all(axis=1)
        .to_numpy()
    )
    bands = (
        bands_of(doses_per_row(treated[roles.treatment], treated))
        if roles.dosing and len(treated)
        else roles.bands
    )
    treatment = _whole_if_possible(treatments_given(treated, roles.treatment, bands))
    doubts = loss_doubts(treated, is_known, treatment, roles)
    kept, given, outcome = _with_outcome(treated, treatment, is_known, roles, origin.titles)
    flow.append(("Have the outcome", len(kept)))
    for name, counted in roles.also.items():
        further_outcome(kept[name], counted)  # so that a fault shows before the long work
    labels, arms = encode_treatments(given, kept)
    costs, lost = (
        _costs(labels, roles.costs)[arms],
        pd.Series(~is_known).groupby(treatment, observed=True).sum(),
    )
    doses = kept[roles.treatment] if roles.dosing else None
    if roles.dosing:
        grid_of(doses_per_row(doses, kept), roles.dosing)  # so that a fault shows before the long work
        costs = roles.dosing.cost * kept[roles.treatment].to_numpy(dtype=float)
    used = tuple(f"“{name}”" for name in roles.used_columns(table))
    return Cohort(
        kept,
        outcome.values - costs if roles.higher_is_better else outcome.values + costs,
        outcome,
        given,
        roles,
        tuple(flow),
        origin,
        {label_of(label): int(count) for label, count in lost.items()},
        (*outcome.doubts, *doubts, *(doubt for doubt in origin.doubts if doubt.startswith(used))),
        doses,
    )


def _with_outcome(
    treated: pd.DataFrame, treatment: pd.Series, is_known: np.ndarray, roles: Roles, titles: Mapping[str, str]
) -> tuple[pd.DataFrame, pd.Series, Outcome]:
    """The rows that have an outcome, or all of them if it was weighted for the loss."""
    if is_known.sum() < MIN_PATIENTS:
        raise InputError(
            f"Too few rows: only {is_known.sum()} pass any filters and have both a treatment and an outcome, and at "
            f"least {MIN_PATIENTS} are needed. Check the columns, or use a larger cohort."
        )
    kept, given = (each[is_known].reset_index(drop=True) for each in (treated, treatment))
    learn_columns(kept[list(roles.covariates)])
    encode_treatments(given, kept)
    outcome = (
        timed_outcome(kept, given, roles, _groups(kept, roles))
        if roles.follow_up
        else plain_outcome(kept[roles.outcome], roles)
    )
    if roles.start_column and not roles.follow_up:
        outcome = replace(outcome, name=f"days from {roles.start_column} to {roles.outcome}")
    if not roles.follow_up and (title := roles.outcome_name or titles.get(roles.outcome)):
        outcome = replace(outcome, name=roles.outcome_name or outcome.name.replace(roles.outcome, title, 1))
    X, groups = treated[roles.predictors], _groups(treated, roles)
    weighted = None if roles.as_in_format_1 else weighted_for_loss(outcome, X, treatment, is_known, groups)
    return (treated, treatment, weighted) if weighted else (kept, given, outcome)


def _groups(table: pd.DataFrame, roles: Roles) -> pd.Series | None:
    """A row without an identifier is a patient of its own."""
    if roles.group is None:
        return None
    codes = pd.factorize(table[roles.group])[0]
    return pd.Series(np.where(codes < 0, len(codes) + np.arange(len(codes)), codes), table.index)


def _whole_if_possible(treatment: pd.Series) -> pd.Series:
    return (
        treatment.astype("int64") if treatment.dtype.kind == "f" and (treatment % 1 == 0).all() else treatment
    )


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
