"""The one place where a study's open choices are made."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from perso.errors import InputError
from perso.reading.frames import require_columns
from perso.reading.repeats import repeating_identifier
from perso.study.doses import MAX_TREATMENTS, Dosing, has_too_many_labels
from perso.study.events import distinct_labels
from perso.study.needless import needless_columns
from perso.study.predicates import Predicate
from perso.study.reference import proposed_reference
from perso.study.rows import filtered, treatments_given
from perso.study.study import Study
from perso.study.summary import unsuitable_columns


@dataclass(frozen=True)
class Completed:
    study: Study
    assumed: frozenset[str]  # the fields that were chosen for the user
    left_out: Mapping[str, str]  # columns that were not proposed as covariates, and why


def completed(study: Study, table: pd.DataFrame) -> Completed:
    """A study that leaves nothing open comes back as it is."""
    require_columns(table, [*(name for _, name in study.special_columns), *study.excluded])
    rows = table[filtered(table, study.filters)[0]]
    whole = replace(study, also=dict.fromkeys(study.harms) | dict(study.also))
    whole = _with_reference(_with_dosing(_with_group(whole, rows), rows), rows)
    left_out: dict[str, str] = {}
    if not whole.covariates:
        whole, left_out = _with_proposed_covariates(whole, table)
    chosen = dict.fromkeys((*whole.covariates, *whole.adjust_only, *whole.ask))
    whole = replace(whole, covariates=tuple(name for name in chosen if name not in whole.excluded))
    assumed = {name for name in ("group", "dosing") if getattr(study, name) != getattr(whole, name)}
    if not study.covariates:
        assumed.add("covariates")
    return Completed(whole, frozenset(assumed), left_out)


def _with_group(study: Study, rows: pd.DataFrame) -> Study:
    """Rows that share an identifier are one patient's."""
    if study.is_group_the_patient is not None:
        return study
    found = repeating_identifier(rows.dropna(subset=[study.treatment]))
    in_use = (study.treatment, study.outcome, *study.covariates, *study.adjust_only)
    if study.group is None and found is not None and found not in in_use:
        return replace(study, group=found, is_group_the_patient=True)
    return replace(study, is_group_the_patient=found is not None and found == study.group)


def _with_dosing(study: Study, rows: pd.DataFrame) -> Study:
    if study.dosing or study.bands or not has_too_many_labels(rows[study.treatment]):
        return study
    return replace(study, dosing=Dosing())


def _with_reference(study: Study, rows: pd.DataFrame) -> Study:
    if study.reference is not None:
        return study
    labels = distinct_labels(treatments_given(rows, study.treatment, study.bands))
    found = proposed_reference(labels) if len(labels) <= MAX_TREATMENTS else None
    return replace(study, reference=found or "", is_reference_assumed=found is not None)


def _with_proposed_covariates(study: Study, table: pd.DataFrame) -> tuple[Study, dict[str, str]]:
    special = [name for _, name in study.special_columns]
    others = table.drop(columns=[*special, *study.also, *study.excluded], errors="ignore")
    insisted = [*study.adjust_only, *study.ask]
    left_out = unsuitable_columns(others.drop(columns=insisted, errors="ignore"))
    suitable = dict.fromkeys((*(name for name in others if name not in left_out), *insisted))
    outline = replace(study, covariates=tuple(suitable))
    outline.check(table)
    limited = (Predicate.parse(limit.when, table.columns).column for limit in study.limits)
    named = {*insisted, *limited}
    left_out |= {name: why for name, why in needless_columns(table, outline).items() if name not in named}
    covariates = tuple(name for name in suitable if name not in left_out)
    if not covariates:
        raise InputError(
            f"No covariate is left. {not_used_sentence(left_out)} Add a column that was known before treatment."
        )
    return replace(study, covariates=covariates), left_out


def not_used_sentence(left_out: Mapping[str, str]) -> str:
    return "Not used: " + ", ".join(f"{name} ({why})" for name, why in left_out.items()) + "."
