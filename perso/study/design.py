"""Every doubt about how a study was done that its table can raise, before any model is fitted."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from perso.inference.thresholds import THRESHOLDS
from perso.reading.derived import derivations
from perso.reading.frames import holds_numbers
from perso.study.clocks import clock_doubts, prevalence_doubts
from perso.study.doses import MAX_TREATMENTS
from perso.study.doubts import Doubt, Gravity, Remedy, dismissal
from perso.study.row_meanings import row_doubts
from perso.study.rows import filtered, treatments_given
from perso.study.signs import (
    BEYOND_CHANCE,
    chance_of_difference,
    deaths_in,
    is_named,
    labels_of_death,
)
from perso.study.study import Study
from perso.study.treatments import treatment_doubts, with_treatment

# By the kind of doubt, what its columns are. A rule never asks about them.
NOT_OF_THE_PATIENT = {
    "count": "a count of patients",
    "sampling_weight": "a sampling weight",
    "exposure": "a time at risk",
    "cluster": "decides the treatment",
    "immortal_time": "a wait for the treatment",
    "late_entry": "a time of entry",
    "arms_in_columns": "marks an arm",
}
_STAY = (
    r"\bstay|\blos\b|(hosp\w*|icu|itu|ward|bed|vent\w*|inpatient|oxygen) ?(days|hours|time|duration|nights)|"
    r"(days|hours|time|duration|nights) (\w+ )?(hosp|icu|itu|ward|vent|discharge|oxygen)"
)
_ACCRUES = (
    r"days|duration|hours|weeks|nights|\bcosts?\b|charges|spend|admissions|visits|exacerbations|episodes"
)
_SURVIVAL = (
    r"follow ?up|\bsurv|^(fu|pfs|os|rfs|dfs|efs|d) ?(time|days|months|years)?$|"
    r"^(time|days|weeks|months|years)( to .*)?$"
)
_STATUS = r"^(status|event|fustat|fu status|delta)$|\bcens|cnsr|death|died|\bdead\b|progress|relapse"
_MOST_ROWS = 50_000


def treated_rows(table: pd.DataFrame, study: Study) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows that pass the filters and have a treatment, or enough of them; and each one's arm, or band of doses."""
    rows = with_treatment(table, study)[filtered(table, study.filters)[0]].dropna(subset=[study.treatment])
    if len(rows) > _MOST_ROWS:
        rows = rows.iloc[np.sort(np.random.default_rng(0).permutation(len(rows))[:_MOST_ROWS])]
    return rows, arms_of(rows, study)


def arms_of(rows: pd.DataFrame, study: Study) -> np.ndarray:
    given = treatments_given(rows, study.treatment, study.bands)
    if holds_numbers(given) and given.nunique() > study.form.most_values:
        given = (3 * given.rank(pct=True) - 1e-9) // 1
    return pd.factorize(given)[0]


def free_columns(table: pd.DataFrame, study: Study) -> list[str]:
    taken = {*study.columns_with_roles, *study.dismissed, *derivations(table)}
    return [name for name in table if name not in taken]


def design_doubts(table: pd.DataFrame, study: Study) -> list[Doubt]:
    """Leaving a column out of the covariates does not undo what it shows, so every column is looked at."""
    doubts = list(treatment_doubts(table[filtered(table, study.filters)[0]], study))
    rows, arms = treated_rows(table, study)
    if len(rows) == 0 or not 0 < arms.max() < MAX_TREATMENTS:
        return doubts
    free = free_columns(table, study)
    doubts += clock_doubts(rows, arms, study, free)
    doubts += prevalence_doubts(table, rows[study.treatment], study)
    doubts += row_doubts(rows, arms, study, free)
    doubts += _cut_short(rows, arms, study, free)
    doubts += _uncensored(rows, study, free)
    return doubts


def _uncensored(rows: pd.DataFrame, study: Study, free: list[str]) -> Iterator[Doubt]:
    """A time that ends with the follow-up for some patients is no measurement."""
    outcome = study.outcome
    is_amount = not (study.follow_up or study.event or study.exposure) and rows[outcome].nunique() > 2
    if (
        not (is_amount and study.higher_is_better and is_named(outcome, _SURVIVAL))
        or outcome in study.dismissed
    ):
        return
    if status := next((name for name in free if is_named(name, _STATUS) and rows[name].nunique() == 2), None):
        arguments = ("--event-column", status, "--horizon", "TIME")
        yield Doubt(
            "censoring",
            (outcome, status),
            f"“{outcome}” looks like a time to an event, and “{status}” like whether it came. Read as a plain "
            "number, the time counts everyone who was still well at their last visit as having had the event then.",
            (
                Remedy("Make the outcome a time to an event", arguments),
                dismissal(outcome, "Say that every patient's time is complete"),
            ),
            Gravity.WITHHOLDS,
            f"“{outcome}” may end with the follow-up, and was read as a plain number",
        )


def _cut_short(rows: pd.DataFrame, arms: np.ndarray, study: Study, free: list[str]) -> Iterator[Doubt]:
    """An outcome that builds up while the patient lives looks better for dying."""
    outcome = study.outcome
    is_amount = not (study.follow_up or study.event or study.exposure) and rows[outcome].nunique() > 2
    if not is_amount or study.higher_is_better or outcome in study.dismissed:
        return
    is_stay = is_named(outcome, _STAY)
    accrues = is_stay or is_named(outcome, _ACCRUES) or study.start_column
    if any(labels_of_death(rows[name]) for name in study.also):
        return
    fault = f"Death cuts “{outcome}” short, so a treatment that kills can look better."
    for name in free:
        if (died := deaths_in(rows[name])) is None:
            continue
        if not (accrues or _is_less_in_the_dead(rows[outcome], died)):
            continue
        label = "|".join(labels_of_death(rows[name]))
        differs = chance_of_difference(pd.Series(died), arms) < THRESHOLDS.shown
        yield Doubt(
            "cut_short",
            (outcome, name),
            f"{fault} Deaths (“{name}”) differ between the treatments." if differs else fault,
            (
                Remedy("Compare the deaths too", ("--also", f"{name}={label}"), {"also": {name: label}}),
                dismissal(outcome, "Say that death does not shorten it"),
            ),
            Gravity.WITHHOLDS if differs else Gravity.NOTE,
            f"death cuts “{outcome}” short, and “{name}” differs between the treatments",
        )
        return
    if is_stay:
        remedy = Remedy("Add a column of deaths, and compare them too", ("--also", "COLUMN"))
        yield Doubt("cut_short", (outcome,), f"{fault} The file does not say who died.", (remedy,))


def _is_less_in_the_dead(amounts: pd.Series, died: np.ndarray) -> bool:
    """Whatever it is called, an outcome on which the dead do better is one that they had less time for."""
    if not holds_numbers(amounts) or amounts.min() < 0:
        return False
    is_less = amounts[died].mean() < amounts[~died].mean()
    return bool(is_less and chance_of_difference(amounts, died * 1) < BEYOND_CHANCE)
