"""The patients who are analysed, as they follow from a table and its columns' roles."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.follow_up import check_times, timed_outcome
from perso.cohort.kinds.numbers import Number
from perso.cohort.kinds.outcomes import MARK, Mark, net_of_costs, outcome_kind
from perso.cohort.loss import loss_doubts, weighted_for_loss
from perso.cohort.observations import Observations, doses_per_row, encode_treatments, observe
from perso.cohort.outcome import Outcome, further_outcome, plain_outcome
from perso.errors import InputError, quoted
from perso.reading.columns import learn_columns
from perso.reading.dates import days_between
from perso.reading.labels import label_of
from perso.reading.options import ReadOptions
from perso.reading.tables import Reading
from perso.study.doses import Dosing, bands_of, grid_of, unit_in
from perso.study.rows import MIN_PATIENTS, filtered, treatments_given
from perso.study.study import Study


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
    study: Study
    flow: tuple[tuple[str, int], ...]  # from the file's rows down, how many each step leaves
    origin: Origin
    lost: Mapping[str, int] = field(default_factory=dict)  # by treatment, the rows that lack the outcome
    doubts: tuple[str, ...] = ()  # whatever could change the answer, and so stands beside it
    doses: pd.Series | None = None  # for a dose, ``treatment`` holds a few bands of it

    @property
    def X(self) -> pd.DataFrame:
        return self.table[list(self.study.covariates)]

    @property
    def groups(self) -> pd.Series | None:
        return _groups(self.table, self.study)

    def observations(self) -> Observations:
        """Not in the table's order: their ``positions`` say which row each is."""
        y = pd.Series(self.y)
        y.attrs[MARK] = self._mark
        given, dosing = (self.treatment, None) if self.doses is None else (self.doses, self.study.dosing)
        data = observe(self.X, y, given, self.study.higher_is_better, self.groups, dosing)
        also = self.study.also
        return replace(
            data,
            are_groups_patients=bool(self.study.is_group_the_patient),
            side_effects={
                name: further_outcome(self.table[name], also[name])[0] for name in self.study.harms
            },
        ).arranged()

    def in_bands(self) -> "Cohort":
        """For methods that need a few treatments."""
        if self.doses is None:
            return self
        if self.study.limits:
            raise InputError("Only the recommended tree can keep to a limit on a dose.")
        return replace(self, doses=None)

    def on_doses(self, dosing: Dosing | None) -> "Cohort":
        """With a saved guideline's own doses to choose among."""
        if dosing is None:
            return self.in_bands()
        own = replace(dosing, cost=self.study.dosing.cost if self.study.dosing else 0.0)
        return replace(self, doses=self.table[self.study.treatment], study=replace(self.study, dosing=own))

    @property
    def _mark(self) -> Mark | None:
        return net_of_costs(self.outcome.mark) if self.has_costs else self.outcome.mark

    @property
    def kind(self) -> Number:
        """Of the outcome, once costs are charged."""
        return outcome_kind(self.y, self._mark)

    @property
    def has_costs(self) -> bool:
        return any(self.study.costs.values()) or bool(self.study.dosing and self.study.dosing.cost)

    @property
    def outcome_name(self) -> str:
        return self.outcome.name + ", net of costs" * self.has_costs

    @property
    def aim(self) -> str:
        direction = "higher" if self.study.higher_is_better else "lower"
        return f"a {direction} {self.outcome.kind.aim(self.outcome_name)}"

    @property
    def band_meanings(self) -> tuple[tuple[str, str], ...]:
        """Each named band of a dose, in order, and its range."""
        if not (bands := self.study.bands):
            return ()
        unit = unit_in(self.study.treatment)
        named = zip(bands.names or bands.ranges(), bands.ranges(), strict=True)
        return tuple((name, f"{doses} {unit}".strip() * (name != doses)) for name, doses in named)

    @property
    def bands_sentence(self) -> str:
        named = "; ".join(f"{name} is {doses}" for name, doses in self.band_meanings if doses)
        return f"{self.study.treatment}: {named}." if named else ""

    @property
    def size_text(self) -> str:
        if (groups := self.groups) is None:
            return f"{len(self.y):,} patients"
        if self.study.is_group_the_patient:
            return f"{groups.nunique():,} patients ({len(self.y):,} rows, grouped by {self.study.group})"
        return f"{len(self.y):,} rows in {groups.nunique():,} groups by {self.study.group}"

    @property
    def rows_sentence(self) -> str:
        lost = {step: before - after for (_, before), (step, after) in pairwise(self.flow) if after < before}
        steps = [
            f"{count:,} " + (f"fail “{step}”" if step in self.study.filters else step.replace("Have", "lack"))
            for step, count in lost.items()
        ]
        left_out = f"Of the file's {self.flow[0][1]:,} rows, {' and '.join(steps)}, and are left out."
        by_arm = "; ".join(f"{name}: {count:,}" for name, count in self.lost.items())
        lacking = f" Without the outcome, by treatment: {by_arm}." * any(self.lost.values())
        return f"{self.size_text}. {left_out if steps else 'No row is left out.'}{lacking}"


def build_cohort(table: pd.DataFrame, study: Study, origin: Origin | None = None) -> Cohort:
    study.check(table)
    origin, (is_in, flow) = origin or Origin(), filtered(table, study.filters)
    treated = table.reset_index(drop=True)[is_in]
    for role, name in study.special_columns:
        if role == "treatment" or (role == "grouping" and not study.is_group_the_patient):
            treated = treated[treated[name].notna()]
            flow.append((f"Have the {role}", len(treated)))
    if study.start_column:
        treated[study.outcome] = days_between(
            treated[study.start_column], treated[study.outcome], study.date_order
        )
    if study.start_column or study.follow_up:
        check_times(treated[study.outcome], origin.lines)
    treated = treated.reset_index(drop=True)
    is_known = (
        treated[[study.outcome, *([study.follow_up.event_column] if study.follow_up else [])]]
        .notna()
        .all(axis=1)
        .to_numpy()
    )
    bands = (
        bands_of(doses_per_row(treated[study.treatment], treated))
        if study.dosing and len(treated)
        else study.bands
    )
    treatment = _whole_if_possible(treatments_given(treated, study.treatment, bands))
    doubts = loss_doubts(treated, is_known, treatment, study)
    kept, given, outcome = _with_outcome(treated, treatment, is_known, study, origin.titles)
    flow.append(("Have the outcome", len(kept)))
    for name, counted in study.also.items():
        further_outcome(kept[name], counted)  # so that a fault shows before the long work
    labels, arms = encode_treatments(given, kept)
    costs, lost = (
        _costs(labels, study.costs)[arms],
        pd.Series(~is_known).groupby(treatment, observed=True).sum(),
    )
    doses = kept[study.treatment] if study.dosing else None
    if study.dosing:
        grid_of(doses_per_row(doses, kept), study.dosing)  # so that a fault shows before the long work
        costs = study.dosing.cost * kept[study.treatment].to_numpy(dtype=float)
    used = tuple(f"“{name}”" for name in study.used_columns(table))
    return Cohort(
        kept,
        outcome.values - costs if study.higher_is_better else outcome.values + costs,
        outcome,
        given,
        study,
        tuple(flow),
        origin,
        {label_of(label): int(count) for label, count in lost.items()},
        (*outcome.doubts, *doubts, *(doubt for doubt in origin.doubts if doubt.startswith(used))),
        doses,
    )


def _with_outcome(
    treated: pd.DataFrame, treatment: pd.Series, is_known: np.ndarray, study: Study, titles: Mapping[str, str]
) -> tuple[pd.DataFrame, pd.Series, Outcome]:
    """The rows that have an outcome, or all of them if it was weighted for the loss."""
    if is_known.sum() < MIN_PATIENTS:
        raise InputError(
            f"Too few rows: only {is_known.sum()} pass any filters and have both a treatment and an outcome, and at "
            f"least {MIN_PATIENTS} are needed. Check the columns, or use a larger cohort."
        )
    kept, given = (each[is_known].reset_index(drop=True) for each in (treated, treatment))
    learn_columns(kept[list(study.covariates)])
    encode_treatments(given, kept)
    outcome = (
        timed_outcome(kept, given, study, _groups(kept, study))
        if study.follow_up
        else plain_outcome(kept[study.outcome], study)
    )
    if study.start_column and not study.follow_up:
        outcome = replace(outcome, name=f"days from {study.start_column} to {study.outcome}")
    if not study.follow_up and (title := study.outcome_name or titles.get(study.outcome)):
        outcome = replace(outcome, name=study.outcome_name or outcome.name.replace(study.outcome, title, 1))
    X, groups = treated[study.predictors], _groups(treated, study)
    weighted = weighted_for_loss(outcome, X, treatment, is_known, groups)
    return (treated, treatment, weighted) if weighted else (kept, given, outcome)


def _groups(table: pd.DataFrame, study: Study) -> pd.Series | None:
    """A row without an identifier is a patient of its own."""
    if study.group is None:
        return None
    codes = pd.factorize(table[study.group])[0]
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
