"""The part that each column plays, and the cohort that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.cells import label_key
from perso.cohort.columns import holds_numbers, label_of, learn_columns, require_columns
from perso.cohort.observations import Observations, encode_treatments, observe
from perso.errors import InputError, quoted

MIN_PATIENTS = 20
_EVENT_PAIRS = (("yes", "no"), ("y", "n"), ("true", "false"), ("1", "0"))


@dataclass(frozen=True)
class Bands:
    """Named ranges of a dose. A dose equal to a cut is in the band below, unless ``starts_band`` says so."""

    cuts: tuple[float, ...]
    starts_band: tuple[bool, ...]
    names: tuple[str, ...] = ()

    def ranges(self) -> list[str]:
        cuts = list(zip(map(label_of, self.cuts), self.starts_band, strict=True))
        lower = ["", *(f"at least {cut}" if starts else f"over {cut}" for cut, starts in cuts)]
        upper = [*(f"under {cut}" if starts else f"at most {cut}" for cut, starts in cuts), ""]
        return [", ".join(filter(None, ends)) for ends in zip(lower, upper, strict=True)]

    def apply(self, doses: pd.Series) -> pd.Series:
        if not holds_numbers(doses):
            raise InputError(f"“{doses.name}” does not hold numbers, so it cannot be cut into bands.")
        if not self.cuts or not np.isfinite(self.cuts).all() or any(a >= b for a, b in pairwise(self.cuts)):
            raise InputError("The limits between dose bands must rise from one to the next. Correct them.")
        names = self.names or self.ranges()
        if len(set(names)) != len(names) or len(names) != len(self.cuts) + 1 or not all(names):
            raise InputError(f"The {len(self.cuts) + 1} dose bands each need a name of their own.")
        band = np.zeros(len(doses), dtype=int)
        for cut, starts in zip(self.cuts, self.starts_band, strict=True):
            band += (doses >= cut if starts else doses > cut).to_numpy(dtype=bool, na_value=False)
        codes = np.where(doses.isna(), -1, band)
        return pd.Series(pd.Categorical.from_codes(codes, list(names), ordered=True), index=doses.index)


@dataclass(frozen=True)
class Roles:
    treatment: str
    outcome: str
    higher_is_better: bool
    covariates: tuple[str, ...]
    event: str | None = None  # the label that counts, in an outcome with two labels
    costs: Mapping[str, float] = field(default_factory=dict)  # in the outcome's units
    bands: Bands | None = None
    adjust_only: tuple[str, ...] = ()  # covariates that the guideline may not ask about


@dataclass(frozen=True, eq=False)
class Cohort:
    X: pd.DataFrame
    y: np.ndarray  # with costs charged
    gross_outcome: np.ndarray
    treatment: pd.Series
    roles: Roles
    event: str | None
    n_left_out: int
    source: str = ""  # what a reader must know of the data, such as that they are synthetic

    def observations(self) -> Observations:
        return observe(self.X, self.y, self.treatment, self.roles.higher_is_better)

    @property
    def has_costs(self) -> bool:
        return any(self.roles.costs.values())

    @property
    def outcome_name(self) -> str:
        name = self.roles.outcome if self.event is None else f"{self.roles.outcome} = {self.event}"
        return f"{name}, net of costs" if self.has_costs else name

    @property
    def aim(self) -> str:
        direction = "higher" if self.roles.higher_is_better else "lower"
        return f"a {direction} {'rate of ' if self.event is not None else ''}{self.outcome_name}"

    @property
    def bands_sentence(self) -> str:
        bands = self.roles.bands
        if not bands or list(bands.names) in ([], bands.ranges()):
            return ""
        named = (f"{name} is {doses}" for name, doses in zip(bands.names, bands.ranges(), strict=True))
        return f"{self.roles.treatment}: {'; '.join(named)}."

    @property
    def rows_sentence(self) -> str:
        left_out = f"{self.n_left_out:,} row(s) without a treatment or an outcome are left out."
        return f"{len(self.y):,} patients. {left_out if self.n_left_out else 'No row is left out.'}"


def treatments_given(table: pd.DataFrame, column: str, bands: Bands | None) -> pd.Series:
    return bands.apply(table[column]) if bands else table[column]


def distinct_labels(values: pd.Series) -> list[str]:
    return [label_of(value) for value in pd.factorize(values, sort=True)[1]]


def usual_event(labels: list[str]) -> str | None:
    """Of Yes and No, or 1 and 0, the label that plainly means the event."""
    by_key = {label_key(label): label for label in labels}
    return next((by_key[yes] for yes, no in _EVENT_PAIRS if set(by_key) == {yes, no}), None)


def build_cohort(table: pd.DataFrame, roles: Roles, source: str = "") -> Cohort:
    _check_roles(table, roles)
    treatment = treatments_given(table, roles.treatment, roles.bands)
    usable = treatment.notna() & table[roles.outcome].notna()
    if usable.sum() < MIN_PATIENTS:
        raise InputError(
            f"Too few rows: only {usable.sum()} have both a treatment and an outcome, and at least "
            f"{MIN_PATIENTS} are needed. Check the two columns, or use a larger cohort."
        )
    kept = table[usable].reset_index(drop=True)
    treatment = treatment[usable].reset_index(drop=True)
    if treatment.dtype.kind == "f" and (treatment % 1 == 0).all():
        treatment = treatment.astype("int64")
    X = kept[list(roles.covariates)]
    learn_columns(X)
    labels, arms = encode_treatments(treatment, X)
    outcome, event = _outcome(kept[roles.outcome], roles)
    costs = _costs(labels, roles.costs)[arms]
    y = outcome - costs if roles.higher_is_better else outcome + costs
    return Cohort(X, y, outcome, treatment, roles, event, len(table) - len(kept), source)


def _check_roles(table: pd.DataFrame, roles: Roles) -> None:
    require_columns(table, [roles.treatment, roles.outcome, *roles.covariates])
    if roles.treatment == roles.outcome:
        raise InputError(
            f"“{roles.outcome}” is both the treatment and the outcome. Choose two different columns."
        )
    for role, name in (("treatment", roles.treatment), ("outcome", roles.outcome)):
        if name in roles.covariates:
            raise InputError(f"“{name}” is both the {role} and a covariate. Remove it from the covariates.")
    if not roles.covariates:
        raise InputError(
            "No covariates are chosen. Choose at least one column that was known before treatment."
        )
    if strays := [name for name in roles.adjust_only if name not in roles.covariates]:
        raise InputError(
            f"{quoted(strays)} cannot be adjusted for without being among the covariates. Add it."
        )
    if set(roles.covariates) <= set(roles.adjust_only):
        raise InputError(
            "Every covariate is kept out of the rule, which leaves it nothing to ask. Let one in."
        )


def _outcome(values: pd.Series, roles: Roles) -> tuple[np.ndarray, str | None]:
    n_labels = values.nunique()
    if n_labels == 1:
        raise InputError(
            f"The outcome “{roles.outcome}” is “{label_of(values.iloc[0])}” for every patient, so no "
            "treatment can be told from another. Choose an outcome that varies."
        )
    if n_labels == 2:
        labels = distinct_labels(values)
        wanted = roles.event or usual_event(labels)
        event = next((label for label in labels if wanted and label_key(label) == label_key(wanted)), None)
        if event is not None:
            return (values.map(label_of) == event).to_numpy(dtype=float), event
        if roles.event or not holds_numbers(values):
            raise InputError(f"Say which of {quoted(labels)} in “{roles.outcome}” is the event (--event).")
    elif roles.event or not holds_numbers(values):
        raise InputError(
            f"The outcome “{roles.outcome}” has {n_labels:,} different values ({quoted(values.unique(), 4)}). "
            "It must be a number, or two labels of which one is the event. Correct it, or choose another."
        )
    return values.to_numpy(dtype=float), None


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
