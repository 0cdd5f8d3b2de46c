"""The one place where a study's open choices are made."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from perso.errors import InputError
from perso.reading.derived import derivations, parts_of
from perso.reading.frames import require_columns
from perso.reading.repeats import repeating_identifier
from perso.study.calendar import proposed_calendar
from perso.study.clocks import interval_start
from perso.study.design import NOT_OF_THE_PATIENT, design_doubts, free_columns, treated_rows
from perso.study.doses import MAX_TREATMENTS, Dosing, has_too_many_labels
from perso.study.events import distinct_labels
from perso.study.needless import RESTATES_OUTCOME, needless_columns
from perso.study.reference import proposed_code
from perso.study.row_meanings import FEWEST_SITES, site_of_treatment
from perso.study.rows import MIN_PATIENTS, filtered, treatments_given
from perso.study.signs import PLACE, is_named
from perso.study.study import WITHOUT_COVARIATES, Study
from perso.study.summary import unsuitable_columns
from perso.study.timing import Timing, proposed_timing
from perso.study.treatments import with_treatment


@dataclass(frozen=True)
class Completed:
    study: Study
    assumed: frozenset[str]  # the fields that were chosen for the user
    ignored: Mapping[str, str]  # columns that are of no use as covariates, and why
    after: Mapping[str, str]  # columns that seem to have been recorded after treatment, and how that shows

    @property
    def left_out(self) -> dict[str, str]:
        return {**self.ignored, **{name: f"after treatment: {why}" for name, why in self.after.items()}}


def completed(study: Study, table: pd.DataFrame) -> Completed:
    """A study that leaves nothing open comes back as it is."""
    require_columns(table, [*study.columns_with_roles, *study.excluded, *study.before])
    rows = with_treatment(table, study)[filtered(table, study.filters)[0]]
    whole = replace(study, also=dict.fromkeys(study.harms) | dict(study.also))
    whole = _with_reference(_with_dosing(_with_group(whole, rows), rows), rows)
    whole = _with_intervals(whole, rows)
    if study.is_group_the_patient is None and study.group is None:
        whole = _with_sites(whole, table)
    whole = _with_calendar(whole, table)
    ignored: dict[str, str] = {}
    after: dict[str, str] = {}
    if not whole.covariates:
        whole, ignored, after = _with_proposed_covariates(whole, table)
    chosen = dict.fromkeys((*whole.covariates, *whole.before, *whole.adjust_only, *whole.ask))
    whole = replace(whole, covariates=tuple(name for name in chosen if name not in whole.excluded))
    assumed = {name for name in ("group", "dosing", "entry") if getattr(study, name) != getattr(whole, name)}
    if not study.covariates:
        assumed.add("covariates")
    return Completed(whole, frozenset(assumed), ignored, after)


def _with_group(study: Study, rows: pd.DataFrame) -> Study:
    """Rows that share an identifier are one patient's, unless it names a place."""
    if study.is_group_the_patient is not None:
        return study
    found = repeating_identifier(rows.dropna(subset=[study.treatment]))
    in_use = (*study.columns_with_roles, *study.covariates, *study.adjust_only)
    if study.group is None and found is not None and found not in in_use:
        study = replace(study, group=found)
    if study.group is None:
        return replace(study, is_group_the_patient=False)
    is_patient = found == study.group or (
        study.entry is not None and is_named(study.group, r"\bid\b|patient|subj")
    )
    return replace(study, is_group_the_patient=is_patient and not is_named(study.group, PLACE))


def _with_dosing(study: Study, rows: pd.DataFrame) -> Study:
    if study.dosing or study.bands or not has_too_many_labels(rows[study.treatment]):
        return study
    return replace(study, dosing=Dosing())


def _with_reference(study: Study, rows: pd.DataFrame) -> Study:
    if study.reference is not None:
        return study
    labels = distinct_labels(treatments_given(rows, study.treatment, study.bands))
    found = proposed_code(labels, study.arm_names) if len(labels) <= MAX_TREATMENTS else None
    return replace(study, reference=found or "", is_reference_assumed=found is not None)


def _with_intervals(study: Study, rows: pd.DataFrame) -> Study:
    if study.entry or (start := interval_start(rows, study)) is None:
        return study
    return replace(study, entry=start, covariates=tuple(name for name in study.covariates if name != start))


def _with_sites(study: Study, table: pd.DataFrame) -> Study:
    """Where whole sites got one treatment, they are the units. Too few of them are left for a doubt to name."""
    rows, arms = treated_rows(table, study)
    if study.entry or len(rows) < MIN_PATIENTS:
        return study
    in_use = (*study.before, *study.adjust_only, *study.ask, *study.limited_columns(table.columns))
    site = site_of_treatment(
        rows, arms, study, [name for name in free_columns(table, study) if name not in in_use]
    )
    if site is None or rows[site].nunique() < FEWEST_SITES or study.covariates == (site,):
        return study
    covariates = tuple(name for name in study.covariates if name != site)
    return replace(study, group=site, is_group_the_patient=False, covariates=covariates)


def _with_calendar(study: Study, table: pd.DataFrame) -> Study:
    if study.calendar is not None:
        return study
    rows, arms = treated_rows(table, study)
    free = free_columns(table, study)
    found = proposed_calendar(rows, arms, study, free) if len(rows) >= MIN_PATIENTS else None
    return replace(study, calendar=found or "")


def _with_proposed_covariates(
    study: Study, table: pd.DataFrame
) -> tuple[Study, dict[str, str], dict[str, str]]:
    taken = [*study.columns_with_roles, *study.excluded]
    # The start date is the one column with a role of which a covariate, the age, may be made.
    parts = parts_of(table, [name for name in taken if name != study.start_column])
    others = table.drop(columns=[*taken, *parts], errors="ignore")
    insisted = [*study.before, *study.adjust_only, *study.ask]
    ignored = unsuitable_columns(others.drop(columns=insisted, errors="ignore"))
    suitable = dict.fromkeys((*(name for name in others if name not in ignored), *insisted))
    outline = replace(study, covariates=tuple(suitable))
    outline.check(table)
    named = {*insisted, *study.limited_columns(table.columns)}
    needless = needless_columns(with_treatment(table, study), outline)
    for doubt in design_doubts(table, outline):
        if doubt.kind in NOT_OF_THE_PATIENT:
            needless |= dict.fromkeys(set(doubt.columns) & set(suitable), NOT_OF_THE_PATIENT[doubt.kind])
    ignored |= {name: why for name, why in needless.items() if name not in named}
    if study.calendar in ignored:
        ignored[study.calendar] = "calendar time, which is only adjusted for"
    candidates = [name for name in suitable if name not in (*ignored, *named, study.calendar)]
    outcomes = [name for name, why in needless.items() if why == RESTATES_OUTCOME]
    timing = _timing(table, study, candidates, [*outcomes, *study.also])
    covariates = tuple(name for name in suitable if name not in (*ignored, *timing.after))
    if not covariates:
        left_out = Completed(study, frozenset(), ignored, timing.after).left_out
        raise InputError(
            f"No covariate is left. {not_used_sentence(left_out)} Add a column that was known before treatment "
            f"(--before). {WITHOUT_COVARIATES}"
        )
    return replace(study, covariates=covariates, unsure=timing.unsure), ignored, timing.after


def _timing(table: pd.DataFrame, study: Study, names: list[str], outcomes: list[str]) -> Timing:
    """A column that is read out of another is as early or as late as that one's name says."""
    rows, arms = treated_rows(table, study)
    if len(rows) < MIN_PATIENTS:
        return Timing({}, ())
    made = derivations(table)
    sources = {name: made[name].source if name in made else name for name in names}
    found = proposed_timing(rows, arms, study, list(dict.fromkeys(sources.values())), outcomes)
    return Timing(
        {name: found.after[source] for name, source in sources.items() if source in found.after},
        tuple(name for name, source in sources.items() if source in found.unsure),
    )


def not_used_sentence(left_out: Mapping[str, str]) -> str:
    return "Not used: " + ", ".join(f"{name} ({why})" for name, why in left_out.items()) + "."
