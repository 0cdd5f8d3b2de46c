"""The patients who are analysed, as they follow from a table and its columns' roles."""

import hashlib
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from perso.cohort.follow_up import timed_outcome
from perso.cohort.kinds.doses import kind_asked
from perso.cohort.kinds.labels import Labels
from perso.cohort.kinds.numbers import Number
from perso.cohort.kinds.outcomes import MARK, Mark, net_of_costs, outcome_kind
from perso.cohort.loss import loss_doubts, weighted_for_loss
from perso.cohort.observations import Observations, encode_treatments, observe
from perso.cohort.outcome import Outcome, further_outcome, plain_outcome
from perso.cohort.row_weights import counted, rate_outcome, weights_of, with_amounts
from perso.cohort.selection import Selection, Step
from perso.cohort.timeline import in_shared_years, on_one_clock
from perso.errors import InputError
from perso.reading.columns import learn_columns
from perso.reading.labels import label_of
from perso.reading.options import ReadOptions
from perso.reading.tables import Reading
from perso.study.arm_names import with_arm_names
from perso.study.design import NOT_OF_THE_PATIENT, design_doubts
from perso.study.doses import Dosing, unit_in
from perso.study.doubts import Design, Doubt, Remedy, gravest_first
from perso.study.rows import MIN_PATIENTS, filtered
from perso.study.study import Study
from perso.study.treatments import respelled, with_treatment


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
    treatment: pd.Series  # a few labels; for a dose, bands of it
    given: pd.Series  # the treatment as it is analysed: those labels, or the very doses
    study: Study  # as it applies to these rows, with calendar time among the covariates, for one
    steps: tuple[Step, ...]  # from the file's rows down
    origin: Origin
    file_rows: np.ndarray  # which of those each row came from
    lost: Mapping[str, int] = field(default_factory=dict)  # by treatment, the rows that lack the outcome
    doubts: tuple[Doubt, ...] = ()  # whatever could change the answer, and so stands beside it
    dosing: Dosing | None = None  # the study's, unless the dose has since been cut into bands

    @property
    def treatment_kind(self) -> Labels:
        return kind_asked(self.dosing, self.study.treatment)

    @property
    def X(self) -> pd.DataFrame:
        return self.table[list(self.study.covariates)]

    @property
    def groups(self) -> pd.Series | None:
        return groups_of(self.table, self.study)

    @property
    def weights(self) -> np.ndarray | None:
        """For the main outcome. A rate also weighs each patient by their time at risk."""
        return weights_of(self.table, self.study)

    @property
    def sampling_weights(self) -> np.ndarray | None:
        return weights_of(self.table, replace(self.study, exposure=None))

    def observations(self) -> Observations:
        """Not in the table's order: their ``positions`` say which row each is."""
        y = pd.Series(self.y)
        y.attrs[MARK] = self._mark
        data = observe(self.X, y, self.given, self.study.higher_is_better, self.groups, self.dosing)
        also = self.study.also
        return replace(
            data,
            are_groups_patients=bool(self.study.is_group_the_patient),
            weights=self.weights,
            design=Design(self.study.is_design_confirmed, self.doubts),
            timing=self.outcome.timing,
            side_effects={
                name: further_outcome(self.table[name], also[name])[0] for name in self.study.harms
            },
        ).arranged()

    def in_bands(self, *doubts: Doubt) -> "Cohort":
        """For methods that need a few treatments. The doubts are those that cutting a dose would raise."""
        self.treatment_kind.check_banding(self.study.limits)
        return replace(self, given=self.treatment, dosing=None, doubts=(*self.doubts, *doubts))

    def on_doses(self, dosing: Dosing | None) -> "Cohort":
        """With a saved guideline's own doses to choose among."""
        if dosing is None:
            return self.in_bands()
        own = replace(dosing, cost=self.study.form.unit_cost)
        doses = self.table[self.study.treatment]
        return replace(self, given=doses, dosing=own, study=replace(self.study, dosing=own))

    @property
    def _mark(self) -> Mark | None:
        return net_of_costs(self.outcome.mark) if self.has_costs else self.outcome.mark

    @property
    def kind(self) -> Number:
        """Of the outcome, once costs are charged."""
        return outcome_kind(self.y, self._mark)

    @property
    def has_costs(self) -> bool:
        return any(self.study.costs.values()) or bool(self.study.form.unit_cost)

    @property
    def outcome_name(self) -> str:
        return f"{self.outcome.name}, net of costs" if self.has_costs else self.outcome.name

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
        return tuple((name, "" if name == doses else f"{doses} {unit}".strip()) for name, doses in named)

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
    def flow(self) -> tuple[tuple[str, int], ...]:
        return tuple((step.name, step.left) for step in self.steps)

    @property
    def rows_sentence(self) -> str:
        losses = [
            f"{before.left - step.left:,} {step.fault}"
            for before, step in pairwise(self.steps)
            if step.fault and step.left < before.left
        ]
        sentences = [f"{self.size_text}."]
        if self.study.count:
            sentences.append(f"They are counted by “{self.study.count}” in {self.steps[0].left:,} rows.")
        if not losses:
            sentences.append("No row is left out.")
        elif all(step.fault for step in self.steps[1:]):
            sentences.append(
                f"Of the file's {self.steps[0].left:,} rows, {' and '.join(losses)}, and are left out."
            )
        else:
            sentences.append(f"Left out: {' and '.join(losses)}.")
        if any(self.lost.values()):
            by_arm = "; ".join(f"{name}: {count:,}" for name, count in self.lost.items())
            sentences.append(f"Without the outcome, by treatment: {by_arm}.")
        return " ".join(sentences)


def groups_of(table: pd.DataFrame, study: Study) -> pd.Series | None:
    """A row without an identifier is a patient of its own."""
    if study.group is None:
        return None
    codes = pd.factorize(table[study.group])[0]
    return pd.Series(np.where(codes < 0, len(codes) + np.arange(len(codes)), codes), table.index)


def build_cohort(table: pd.DataFrame, study: Study, origin: Origin | None = None) -> Cohort:
    study.check(table)
    table = table.reset_index(drop=True)
    doubts = design_doubts(table, study)
    try:
        return _built(table, study, origin or Origin(), doubts)
    except InputError as error:
        # Too few rows, or one treatment, may be no more than a sign of these.
        if cause := next((each for each in doubts if each.kind in ("count", "blank_treatment")), None):
            remedy = next(each for each in cause.remedies if "dismissed" not in each.changes)
            raise InputError(f"{error} {cause.text} ({remedy.flag})") from error
        raise


def _selected(table: pd.DataFrame, study: Study, lines: pd.Index | None) -> Selection:
    is_in, (in_file, *conditions) = filtered(table, study.filters)
    steps = (Step(*in_file), *(Step(text, count, f"fail “{text}”") for text, count in conditions))
    table = with_treatment(table, study)
    selection = Selection(table[is_in], respelled(study, table[study.treatment]), steps)
    selection = selection.having(study.treatment, "treatment")
    if study.group and not study.is_group_the_patient:
        selection = selection.having(study.group, "grouping")
    return counted(in_shared_years(on_one_clock(with_amounts(selection), table, lines), table))


def _never_asked(study: Study, doubts: list[Doubt]) -> Study:
    """A weight, a wait and the like say nothing of a patient who is yet to be treated."""
    suspects = {name for doubt in doubts if doubt.kind in NOT_OF_THE_PATIENT for name in doubt.columns}
    hidden = [name for name in study.covariates if name in suspects and name not in study.ask]
    adjust_only = tuple(dict.fromkeys((*study.adjust_only, *hidden)))
    return study if set(study.covariates) <= set(adjust_only) else replace(study, adjust_only=adjust_only)


def _built(table: pd.DataFrame, asked: Study, origin: Origin, doubts: list[Doubt]) -> Cohort:
    selection = _selected(table, asked, origin.lines)
    study, treated = _never_asked(selection.study, doubts), selection.rows.reset_index(drop=True)
    needed = [study.outcome, study.follow_up.event_column] if study.follow_up else [study.outcome]
    is_known = treated[needed].notna().all(axis=1).to_numpy()
    kind = kind_asked(study.dosing, study.treatment)
    treatment = _whole_if_possible(kind.as_few(treated[study.treatment], study.bands))
    treatment, study = with_arm_names(treatment, study, dict(study.arm_names))
    of_loss = loss_doubts(treated, is_known, treatment, study)
    if is_known.sum() < MIN_PATIENTS:
        raise _too_few(int(is_known.sum()), table, asked)
    kept, few, outcome = _with_outcome(treated, treatment, is_known, study, table, origin.titles)
    file_rows = selection.rows.index.to_numpy()
    for name, event in {**study.also, **study.negative_controls}.items():
        further_outcome(kept[name], event)  # so that a fault shows before the long work
    given = kind.as_analysed(few, kept[study.treatment])
    costs = kind.costs(given, study.costs)
    lost = pd.Series(~is_known).groupby(treatment, observed=True).sum()
    of_reading = _reading_doubts(origin, asked.used_columns(table))
    return Cohort(
        table=kept,
        y=outcome.values - costs if study.higher_is_better else outcome.values + costs,
        outcome=replace(outcome, how_read=" ".join(filter(None, (outcome.how_read, *selection.notes)))),
        treatment=few,
        given=given,
        study=study,
        steps=(*selection.steps, Step("Have the outcome", len(kept), "lack the outcome")),
        origin=origin,
        file_rows=file_rows if len(kept) == len(treated) else file_rows[is_known],
        lost={label_of(label): int(count) for label, count in lost.items()},
        doubts=gravest_first((*doubts, *selection.doubts, *outcome.doubts, *of_loss, *of_reading)),
        dosing=study.dosing,
    )


def _reading_doubts(origin: Origin, used: set[str]) -> Iterator[Doubt]:
    for note in origin.doubts:
        if column := next((name for name in used if note.startswith(f"“{name}”")), None):
            flag = getattr(note, "flag", "")
            remedies = (Remedy("Change how the file is read", tuple(shlex.split(flag))),) if flag else ()
            yield Doubt("reading", (column,), str(note), remedies)


def _too_few(n_left: int, table: pd.DataFrame, study: Study) -> InputError:
    """Names the columns whose blanks left rows out, the emptiest first."""
    rows = with_treatment(table, study)[filtered(table, study.filters)[0]]
    status = study.follow_up.event_column if study.follow_up else None
    site = None if study.is_group_the_patient else study.group
    needed = (study.treatment, study.outcome, status, study.start_column, study.entry, site)
    blanks = rows[list(dict.fromkeys(filter(None, needed)))].isna().sum()
    blanks = blanks[blanks > 0].sort_values(ascending=False, kind="stable")
    sentences = [
        f"Too few rows: only {n_left} pass any filters and have both a treatment and an outcome, and at least "
        f"{MIN_PATIENTS} are needed.",
        *(f"“{name}” is blank in {count:,} of {len(rows):,} rows." for name, count in blanks.items()),
    ]
    if status in blanks.index[:1]:
        sentences.append(
            "The event column must say of every patient whether the event was seen. If a blank means that it was "
            "not, use a column that holds 0 there and 1 for the event."
        )
    elif len(rows) >= MIN_PATIENTS > len(rows) - blanks.sum():
        sentences.append("Fill in the blanks, or choose another column.")
    else:
        sentences.append("Check the columns, or use a larger cohort.")
    return InputError(" ".join(sentences))


def _with_outcome(
    treated: pd.DataFrame,
    treatment: pd.Series,
    is_known: np.ndarray,
    study: Study,
    file: pd.DataFrame,
    titles: Mapping[str, str],
) -> tuple[pd.DataFrame, pd.Series, Outcome]:
    """The rows that have an outcome, or all of them if it was weighted for the loss."""
    kept, given = (each[is_known].reset_index(drop=True) for each in (treated, treatment))
    learn_columns(kept[list(study.covariates)])
    encode_treatments(given, kept)
    if study.follow_up:
        outcome = timed_outcome(kept, given, study, groups_of(kept, study), weights_of(kept, study), file)
    else:
        outcome = rate_outcome(kept, study) if study.exposure else plain_outcome(kept[study.outcome], study)
        if study.start_column:
            outcome = replace(outcome, name=f"days from {study.start_column} to {study.outcome}")
        if title := study.outcome_name or titles.get(study.outcome):
            outcome = replace(
                outcome, name=study.outcome_name or outcome.name.replace(study.outcome, title, 1)
            )
    X, groups = treated[study.predictors], groups_of(treated, study)
    weighted = weighted_for_loss(outcome, X, treatment, is_known, groups)
    return (treated, treatment, weighted) if weighted else (kept, given, outcome)


def _whole_if_possible(treatment: pd.Series) -> pd.Series:
    return (
        treatment.astype("int64") if treatment.dtype.kind == "f" and (treatment % 1 == 0).all() else treatment
    )
