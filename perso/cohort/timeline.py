"""Puts every patient on one clock, which starts when their treatment is known."""

from dataclasses import replace

import numpy as np
import pandas as pd

from perso.cohort.follow_up import check_times, ending_statuses
from perso.cohort.selection import Selection
from perso.errors import InputError, quoted
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of
from perso.study.calendar import with_a_choice, years_of
from perso.study.clocks import outcome_since_start, since_start, untreated_arms, usual_landmark
from perso.study.design import arms_of
from perso.study.doubts import Doubt, Gravity, Remedy
from perso.study.events import is_any_of
from perso.study.rows import MIN_PATIENTS
from perso.study.signs import SLIPS, days_of, numbers_of
from perso.study.study import Study


def on_one_clock(selection: Selection, file: pd.DataFrame, lines: pd.Index | None) -> Selection:
    study, as_written = selection.study, selection.rows
    if study.start_column or study.follow_up:
        selection = selection.setting(study.outcome, outcome_since_start(as_written, study))
        check_times(selection.rows[study.outcome], lines)
    if not study.follow_up or not holds_numbers(selection.rows[study.outcome]):
        return selection
    for name in filter(None, (study.treated_at, study.entry)):
        selection = selection.setting(name, since_start(as_written, name, study))
    if study.entry and study.entry == study.start_column:
        selection = _from_first_interval(selection, as_written)
    if study.entry:
        selection = selection.having(study.entry, "time of entry")
        if study.group and study.is_group_the_patient:
            selection = _joined(selection, file)
    if study.treated_at:
        selection = _as_treated_at_landmark(selection)
    if selection.study.landmark is not None:
        selection = _from_landmark(selection)
    return _from_entry(selection) if study.entry else selection


def _from_first_interval(selection: Selection, as_written: pd.DataFrame) -> Selection:
    """Where each interval has its own dates, a patient's clock starts with their first."""
    study = selection.study
    starts = days_of(as_written[study.entry], study.date_order)
    if starts is None or not study.is_group_the_patient:
        raise InputError(
            f"“{study.entry}” is both the start and the time of entry. Choose two different columns."
        )
    firsts = pd.Series(starts).groupby(as_written[study.group].to_numpy()).transform("min")
    entries = np.nan_to_num(starts - numbers_of(firsts))
    selection = selection.setting(study.outcome, numbers_of(selection.rows[study.outcome]) + entries)
    return selection.setting(str(study.entry), entries)


def _joined(selection: Selection, file: pd.DataFrame) -> Selection:
    """A row for each patient, from their first interval to their first event, or to a gap in their follow-up."""
    study = selection.study
    assert study.follow_up and study.entry
    status = study.follow_up.event_column
    selection = selection.having(study.outcome, "time").having(status, "event's column")
    rows = selection.rows
    ids = pd.factorize(rows[study.group])[0]
    ids = np.where(ids < 0, len(ids) + np.arange(len(ids)), ids)
    order = np.lexsort((numbers_of(rows[study.entry]), ids))
    rows, ids = rows.iloc[order], ids[order]
    starts, stops = numbers_of(rows[study.entry]), numbers_of(rows[study.outcome])
    is_later = np.append(False, np.diff(ids) == 0)
    gaps = (starts - np.roll(stops, 1)).round(8)
    if (is_overlapping := is_later & (gaps < 0)).any():
        raise InputError(
            f"Row {rows.index[is_overlapping][0] + 1:,} starts (“{study.entry}”) before the same patient's earlier "
            f"row stops (“{study.outcome}”). Correct it, or add --no-group if they are different patients."
        )
    # Some files start each interval on the day after the last one stopped.
    usual_gap = 1 if is_later.any() and (gaps[is_later] == 1).mean() > 0.5 else 0
    has_ended = is_any_of(rows[status], ending_statuses(rows[status], rows[study.outcome], study, file))
    is_broken = is_later & ((gaps > usual_gap) | np.roll(has_ended, 1))
    is_followed = ~pd.Series(is_broken).groupby(ids).cummax().to_numpy()
    rows, ids, is_first = rows[is_followed], ids[is_followed], ~is_later[is_followed]
    last = rows[np.append(is_first[1:], True)]
    patients = rows[is_first].assign(
        **{name: last[name].array for name in (study.outcome, status)},
        **{name: _ever(rows[name], ids, study) for name in (*study.also, *study.negative_controls)},
    )
    selection = selection.regrouped(patients, f"Patients, once their intervals are joined by {study.group}")
    selection = selection.studied_as(replace(study, group=None, is_group_the_patient=False))
    selection = selection.noting("Each patient's intervals were joined, with the covariates of the first.")
    return _as_switched(selection, rows, is_first)


def _ever(values: pd.Series, ids: np.ndarray, study: Study) -> object:
    """A further event counts if it came in any interval; a measurement is the last one."""
    by_patient = values.groupby(ids)
    is_event = values.nunique() == 2 and not isinstance(values.dtype, pd.CategoricalDtype)
    if not is_event:
        return by_patient.last().array
    named = {**study.also, **study.negative_controls}[str(values.name)]
    had = values.where(values.map(label_of) == named).groupby(ids).first() if named else by_patient.max()
    return had.fillna(by_patient.last()).array


def _as_switched(selection: Selection, intervals: pd.DataFrame, is_first: np.ndarray) -> Selection:
    """Where treatment changes between intervals, each patient's is the one that they were on at the landmark."""
    study = selection.study
    assert study.follow_up
    arms, starts = pd.factorize(intervals[study.treatment])[0], numbers_of(intervals[study.entry])
    is_change = ~is_first & (arms != np.roll(arms, 1))
    if not is_change.any():
        return selection
    patients = np.cumsum(is_first) - 1
    if study.landmark is None:
        first_changes = pd.Series(starts[is_change]).groupby(patients[is_change]).min().to_numpy()
        study = replace(study, landmark=usual_landmark(first_changes, study.follow_up.horizon))
    has_begun = is_first | (starts <= study.landmark)
    given = intervals.loc[has_begun, study.treatment].groupby(patients[has_begun]).last()
    n_later = len(np.unique(patients[is_change & ~has_begun]))
    selection = selection.setting(study.treatment, given.array).studied_as(study)
    return selection.noting(
        f"{n_later:,} patients changed treatment after the landmark, and count as they were at it."
    )


def _as_treated_at_landmark(selection: Selection) -> Selection:
    rows, study = selection.rows, selection.study
    assert study.follow_up
    waits, times = numbers_of(rows[study.treated_at]), numbers_of(rows[study.outcome])
    arms, labels = pd.factorize(rows[study.treatment])
    has_none = untreated_arms(waits, times, arms)
    if has_none.all() or has_none.sum() > 1:
        raise InputError(
            f"“{study.treated_at}” gives no time for those given {quoted(map(label_of, labels[has_none]))}. At most "
            "one treatment can be what patients had while they waited."
        )
    is_treated = ~has_none[arms]
    if study.landmark is None:
        study = replace(study, landmark=usual_landmark(waits[is_treated], study.follow_up.horizon))
    is_dated, is_late = ~(is_treated & np.isnan(waits)), is_treated & (waits > study.landmark)
    selection = selection.studied_as(study)
    if has_none.any():
        untreated = labels[has_none][0]
        selection = selection.setting(study.treatment, rows[study.treatment].mask(is_late, untreated))
        selection = selection.noting(
            f"{is_late.sum():,} patients who were treated after the landmark count as “{label_of(untreated)}”."
        )
    selection = selection.keeping(is_dated, "Have the time of treatment", "lack the time of treatment")
    if has_none.any():
        return selection
    return selection.keeping(
        ~is_late[is_dated], "Treated by the landmark", "were not treated by the landmark"
    )


def _from_landmark(selection: Selection) -> Selection:
    """Anderson, Cain and Gelber's landmark analysis."""
    study = selection.study
    assert study.follow_up and study.landmark is not None
    if study.landmark >= (horizon := study.follow_up.horizon):
        raise InputError(f"The landmark, {study.landmark:g}, must come before the horizon, {horizon:g}.")
    has_left = numbers_of(selection.rows[study.outcome]) < study.landmark
    selection = selection.keeping(
        ~has_left, "Still followed at the landmark", "were not followed to the landmark"
    )
    if selection.rows[study.treatment].nunique() < 2:
        raise InputError(
            f"At a landmark of {study.landmark:g}, those still followed had not had two different treatments. Choose "
            "another (--landmark)."
        )
    for name in filter(None, (study.outcome, study.entry)):
        selection = selection.setting(name, (selection.rows[name] - study.landmark).clip(lower=0))
    remaining = replace(study.follow_up, horizon=horizon - study.landmark)
    return selection.studied_as(replace(study, follow_up=remaining)).noting(
        f"Time counts from a landmark at {study.landmark:g} to the horizon at {horizon:g}: the answer is for patients "
        "who reach the landmark."
    )


def _from_entry(selection: Selection) -> Selection:
    """Nothing is known of a treatment before its first patient joined, so all are followed from then."""
    study = selection.study
    assert study.follow_up and study.entry
    entries, times = numbers_of(selection.rows[study.entry]), numbers_of(selection.rows[study.outcome])
    if (entries > times).mean() > SLIPS:
        raise InputError(
            f"“{study.entry}” is later than “{study.outcome}” in {(entries > times).sum():,} rows. Both must count "
            "from the same start."
        )
    first = max(0.0, float(pd.Series(entries).groupby(arms_of(selection.rows, study)).min().max()))
    if first >= study.follow_up.horizon:
        raise InputError(f"A treatment has no patient who joined before {first:g}. Choose a later horizon.")
    entries = entries.clip(first)
    is_seen = (entries == 0) | (~(entries >= times) & (entries < study.follow_up.horizon))
    selection = selection.setting(study.entry, entries)
    selection = selection.keeping(
        is_seen, "Followed before the horizon", "were not followed before the horizon"
    )
    if entries.any():
        selection = selection.noting(f"Each patient is at risk only from “{study.entry}”.")
    if first:
        selection = selection.noting(f"The figures are for patients who reach {first:g}.")
    return selection


def in_shared_years(selection: Selection, table: pd.DataFrame) -> Selection:
    """Only the years when there was a choice, and an adjustment for the date within them. ``table`` is as written."""
    rows, study = selection.rows, selection.study
    if not (name := study.calendar) or rows.empty:
        return selection
    years = years_of(table[name].iloc[rows.index], study.date_order)
    arms = arms_of(rows, study)
    had_choice = with_a_choice(years, arms)
    if had_choice.sum() < MIN_PATIENTS or len(np.unique(arms[had_choice])) < 2:
        remedy = Remedy("Say that care did not change over these years", ("--no-calendar",), {"calendar": ""})
        text = (
            f"By “{name}”, the treatments were never in use at the same time. Whatever else changed over those "
            "years is counted as their effect."
        )
        because = f"the treatments belong to different years (“{name}”)"
        selection = selection.doubting(
            Doubt("calendar", (name,), text, (remedy,), Gravity.WITHHOLDS, because)
        )
        return selection.studied_as(_without(study, name))
    is_as_written = holds_numbers(rows[name]) and name != study.start_column
    column = name if is_as_written else f"{name} (year)"
    if not is_as_written:
        selection = selection.setting(column, years.round(2))
    if not had_choice.all():
        fault = f"are from a time with no choice of treatment (“{name}”)"
        selection = selection.keeping(had_choice, "From a time with a choice of treatment", fault)
    study = _without(study, name)
    if column not in study.covariates:
        study = replace(
            study, covariates=(*study.covariates, column), adjust_only=(*study.adjust_only, column)
        )
    return selection.studied_as(study).noting(
        f"Calendar time (“{name}”) is adjusted for, and never asked about."
    )


def _without(study: Study, name: str) -> Study:
    """Unless the user named it, or the rule would have nothing left to ask."""
    is_needed = name in study.ask or name in study.limited_columns(study.covariates)
    if is_needed or set(study.covariates) - set(study.adjust_only) <= {name}:
        return study
    return replace(
        study,
        covariates=tuple(each for each in study.covariates if each != name),
        adjust_only=tuple(each for each in study.adjust_only if each != name),
    )
