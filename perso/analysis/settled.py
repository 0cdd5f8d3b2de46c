"""A whole analysis of the doses that patients settled on, which has no treatment to compare and no outcome."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from perso.analysis import settled_words
from perso.analysis.origins import as_in_the_file
from perso.cohort.cohort import Origin
from perso.errors import InputError, check_choice, quoted
from perso.guideline.rule import Guideline
from perso.learners.registry import Settings
from perso.learners.settled_doses import CHART, FORMS, TREE, Settled, Shape, learn_settled, observe_settled
from perso.reading.frames import holds_numbers, require_columns
from perso.reading.repeats import repeating_identifier
from perso.runtime.parallel import without_library_threads
from perso.study.doses import Dosing, unit_in
from perso.study.predicates import Limit, Predicate
from perso.study.rows import MIN_PATIENTS, filtered
from perso.study.summary import unsuitable_columns
from perso.study.timing import says_before

FORM_OF_METHOD = {"auto": TREE, "points": CHART}
_COPY = 0.999  # the rank correlation of a dose with itself in other units


@dataclass(frozen=True, kw_only=True)
class SettledStudy:
    dose: str
    dosing: Dosing = field(default_factory=Dosing)
    covariates: tuple[str, ...]
    filters: tuple[str, ...] = ()
    group: str | None = None  # a column of patients or sites
    limits: tuple[Limit, ...] = ()

    def check(self, table: pd.DataFrame) -> None:
        require_columns(table, [self.dose, *self.covariates, *filter(None, [self.group])])
        if not holds_numbers(table[self.dose]):
            found = quoted(table[self.dose].dropna().unique(), 4)
            raise InputError(f"A settled dose must be a number, and “{self.dose}” holds {found}.")
        if self.dose in self.covariates:
            raise InputError(f"“{self.dose}” is both the settled dose and a covariate. Remove it from those.")
        if not self.covariates:
            raise InputError(
                "No covariates are chosen. Choose a column that was known before the first dose."
            )
        for limit in self.limits:
            if (name := Predicate.parse(limit.when, table.columns).column) not in self.covariates:
                raise InputError(
                    f"A clinical limit is on “{name}”, which is not among the covariates. Add it."
                )


@dataclass(frozen=True, eq=False)
class SettledResult:
    study: SettledStudy
    guideline: Guideline
    found: Settled
    flow: tuple[tuple[str, int], ...]  # from the file's rows down, how many each step leaves
    origin: Origin
    seed: int

    @property
    def warnings(self) -> list[str]:
        """Doubts from reading the columns that it rests on."""
        used = tuple(
            f"“{name}”" for name in (self.study.dose, *(each.name for each in self.guideline.columns))
        )
        return [doubt for doubt in self.origin.doubts if doubt.startswith(used)]


def rows_with_dose(table: pd.DataFrame, dose: str, filters: tuple[str, ...]) -> pd.DataFrame:
    require_columns(table, [dose])
    rows = table[filtered(table, filters)[0] & table[dose].notna().to_numpy()]
    if len(rows) < MIN_PATIENTS:
        raise InputError(
            f"Too few rows: {len(rows)} pass any filters and have “{dose}”, and at least {MIN_PATIENTS} are needed."
        )
    return rows


def patient_column(rows: pd.DataFrame) -> str | None:
    """An identifier that repeats: one patient's rows must not be learned from and tested on at once."""
    return repeating_identifier(rows)


def not_proposed(rows: pd.DataFrame, dose: str) -> Mapping[str, str]:
    """The columns that are no covariates unless the user insists, and why."""
    others = rows.drop(columns=dose)
    reasons = dict(unsuitable_columns(others))
    for name, cells in others.items():
        words = name.casefold()
        if _restates(cells, rows[dose]):
            reasons.setdefault(name, "restates the dose")
        if (dose.casefold() in words or "stable dose" in words) and not says_before(name):
            reasons.setdefault(name, "by its name, known only with the dose")
    return reasons


def _restates(cells: pd.Series, doses: pd.Series) -> bool:
    if not (holds_numbers(cells) and holds_numbers(doses)):
        return False
    both = pd.DataFrame({"cells": cells, "doses": doses}).dropna()
    return bool(both.nunique().min() > 2 and abs(both.corr("spearman").iloc[0, 1]) > _COPY)


@without_library_threads()
def analyse_settled(
    table: pd.DataFrame, study: SettledStudy, settings: Settings, origin: Origin
) -> SettledResult:
    check_choice("For settled doses, the method", settings.method, FORM_OF_METHOD)
    study.check(table)
    rows, flow = rows_with_dose(table, study.dose, study.filters), filtered(table, study.filters)[1]
    flow.append(("Have the dose", len(rows)))
    dosing = replace(study.dosing, unit=study.dosing.unit or unit_in(study.dose))
    data = observe_settled(rows[list(study.covariates)], rows[study.dose], dosing, _groups(rows, study))
    given: dict[str, Any] = {
        "max_depth": settings.max_depth,
        "max_leaves": settings.n_leaves,
        "min_samples_leaf": settings.min_samples_leaf,
    }
    shape = Shape(limits=study.limits, **{name: own for name, own in given.items() if own is not None})
    found = learn_settled(data, FORM_OF_METHOD[settings.method], shape, settings.random_state, FORMS)
    guideline = replace(
        _captioned(found.guideline, study, origin, len(rows)), verdict=settled_words.headline(found)
    )
    return SettledResult(study, guideline, found, tuple(flow), origin, settings.random_state)


def _groups(rows: pd.DataFrame, study: SettledStudy) -> pd.Series | None:
    """A row without an identifier is a patient of its own."""
    if study.group is None:
        return None
    codes = pd.Series(pd.factorize(rows[study.group])[0], rows.index)
    return codes.mask(codes < 0, pd.Series(range(len(rows), 2 * len(rows)), rows.index))


def _captioned(guideline: Guideline, study: SettledStudy, origin: Origin, n_rows: int) -> Guideline:
    name = origin.titles.get(study.dose, study.dose)
    if study.group:  # its counts are of rows, which must not pass for patients
        guideline = guideline.with_groups(replace(group, patients=None) for group in guideline.groups)
    caption = [f"Learned from “{name}” in {n_rows:,} {'rows' if study.group else 'patients'}."]
    if study.filters:
        caption.append(f"Only for patients with {' and '.join(study.filters)}.")
    return replace(
        guideline,
        columns=tuple(as_in_the_file(column, origin) for column in guideline.columns),
        caption=tuple(filter(None, (*caption, origin.credit))),
        fingerprint=origin.fingerprint,
        title=f"{name}: where to start?",
    )
