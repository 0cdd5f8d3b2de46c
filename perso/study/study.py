"""What the user asked. Pages, flags, Python and saved settings all build this one value."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import pandas as pd

from perso.errors import InputError, quoted
from perso.reading.frames import require_columns
from perso.study.bands import Bands
from perso.study.doses import Dosing
from perso.study.forms import AsAmount, AsDose, AsLabels
from perso.study.predicates import Limit, Predicate

WITHOUT_COVARIATES = (
    "If there is none, add a column to the file that holds 1 in every row, and choose it as the covariate "
    "(--covariates): the treatments are then compared without adjustment."
)


@dataclass(frozen=True)
class FollowUp:
    """Makes the outcome column a time to an event."""

    event_column: str
    horizon: float
    measure: str = "restricted_mean"
    competing: str | None = None  # labels, as for the event
    censored: str | None = None  # needed only if there are several
    unit: str = ""  # of the times; by default from the column's name, or their size

    @property
    def counts_event(self) -> bool:
        """Whether the measure rises with the event, rather than with its absence."""
        return self.measure in ("time_lost", "incidence")


@dataclass(frozen=True, kw_only=True)
class Study:
    """``defaults.completed`` fills in whatever is left open here."""

    # The treatment.
    treatment: str
    arm_columns: tuple[str, ...] = ()  # each marks one arm; ``treatment`` is then any one of them
    untreated: str | None = None  # what to call those whose treatment is blank
    arm_names: Mapping[str, str] = field(default_factory=dict)  # by code
    dosing: Dosing | None = None  # makes the treatment a number
    bands: Bands | None = None
    costs: Mapping[str, float] = field(default_factory=dict)  # in the outcome's units

    # The outcome.
    outcome: str
    higher_is_better: bool = False
    is_direction_confirmed: bool = False  # the user said whether the event is good or bad
    outcome_name: str = ""  # a plain name for the outcome, or for the event that is timed
    event: str | None = None  # what counts: a label, several as "1|2", or a cut such as ">= 3"
    follow_up: FollowUp | None = None
    start_column: str | None = None  # of dates, which makes the outcome the days since then
    date_order: str | None = None
    # Further outcomes, each with its event if that is named.
    also: Mapping[str, str | None] = field(default_factory=dict)
    negative_controls: Mapping[str, str | None] = field(default_factory=dict)  # that treatment cannot affect
    exposure: str | None = None  # a column of times at risk, which makes the outcome a rate

    # What was known before treatment.
    covariates: tuple[str, ...] = ()  # open if empty
    excluded: tuple[str, ...] = ()  # never proposed as covariates
    adjust_only: tuple[str, ...] = ()  # covariates that the guideline may not ask about
    before: tuple[str, ...] = ()  # always proposed as covariates
    unsure: tuple[str, ...] = ()  # whether these came before the treatment was only guessed

    # The rows, and how the study was done.
    filters: tuple[str, ...] = ()  # conditions that a row must meet
    group: str | None = None  # a column of patients or sites
    is_group_the_patient: bool | None = None  # open if None, as is then whether there is a group at all
    count: str | None = None  # a column of the patients that each row stands for
    sampling_weight: str | None = None
    is_randomized: bool = False
    # Follow-up began when treatment was decided, patients were new to it, and all that guided it is adjusted for.
    is_design_confirmed: bool = False
    are_new_users: bool | None = None
    dismissed: tuple[str, ...] = ()  # columns that are not what a doubt took them for

    # The clock.
    treated_at: str | None = None  # a column of waits for the treatment, or of its dates
    landmark: float | None = (
        None  # the time from which patients are compared, by the treatment that they had by then
    )
    entry: str | None = None  # a column of the times at which rows came under observation
    calendar: str | None = None  # a column of dates or years to adjust for; open if None, and empty for none

    # What makes a treatment worth giving, and to whom that was suspected in advance.
    reference: str | None = None  # usual care; open if None, and empty if the treatments stand equal
    is_reference_assumed: bool = False
    margin: float = 0.0  # the least benefit worth leaving usual care for, in the outcome's units
    harms: Mapping[str, float] = field(default_factory=dict)  # further outcomes, each with its weight
    ask: tuple[str, ...] = ()

    # What the guideline may do.
    limits: tuple[Limit, ...] = ()
    capacity: Mapping[str, float] = field(default_factory=dict)

    @property
    def special_columns(self) -> list[tuple[str, str]]:
        """Each role but the covariates', and its column."""
        event_column = self.follow_up.event_column if self.follow_up else None
        columns = {
            "treatment": self.treatment,
            "outcome": self.outcome,
            "event": event_column,
            "start": self.start_column,
            "grouping": self.group,
            "count": self.count,
            "sampling weight": self.sampling_weight,
            "time at risk": self.exposure,
            "time of treatment": self.treated_at,
            "time of entry": None if self.entry == self.start_column else self.entry,
        }
        arms = [("mark of an arm", name) for name in self.arm_columns if name != self.treatment]
        return [*((role, name) for role, name in columns.items() if name is not None), *arms]

    @property
    def columns_with_roles(self) -> list[str]:
        """Those that cannot be covariates."""
        return [*(name for _, name in self.special_columns), *self.also, *self.negative_controls]

    @property
    def treatment_title(self) -> str:
        return "Treatment" if self.arm_columns else self.treatment

    @property
    def form(self) -> AsLabels:
        """Of the treatment."""
        if self.dosing:
            return AsDose(self.dosing.cost)
        return AsAmount() if self.bands else AsLabels()

    @property
    def predictors(self) -> list[str]:
        return self.form.predictors(self.covariates, self.treatment)

    def limited_columns(self, names: Collection[str]) -> list[str]:
        return [Predicate.parse(limit.when, names).column for limit in self.limits]

    def used_columns(self, table: pd.DataFrame) -> set[str]:
        filtering = (Predicate.parse(text, table.columns).column for text in self.filters)
        return {*self.columns_with_roles, *self.covariates, *filter(None, [self.calendar]), *filtering}

    def check(self, table: pd.DataFrame) -> None:
        special = self.special_columns
        require_columns(table, [*(name for _, name in special), *self.covariates])
        for position, (role, name) in enumerate(special):
            if earlier := next((other for other, own in special[:position] if own == name), None):
                raise InputError(
                    f"“{name}” is both the {earlier} and the {role}. Choose two different columns."
                )
            if name in self.covariates:
                raise InputError(
                    f"“{name}” is both the {role} and a covariate. Remove it from the covariates."
                )
        further = [*self.also, *self.negative_controls]
        require_columns(table, [*further, *self.dismissed, *filter(None, [self.calendar])])
        self._check_design()
        if clash := [name for name in further if name in (*self.covariates, self.treatment, self.outcome)]:
            raise InputError(
                f"{quoted(clash)} cannot be a further outcome as well as a covariate, the treatment or the outcome."
            )
        if strays := [name for name in self.harms if name not in self.also]:
            raise InputError(f"{quoted(strays)} cannot be a harm without being a further outcome. Add it.")
        if strays := [name for name in self.ask if name not in self.covariates or name in self.adjust_only]:
            raise InputError(
                f"{quoted(strays)} cannot be asked about unless it is a covariate that the rule may use. Add it."
            )
        self.form.check_labelling(self.bands, self.costs)
        if not self.covariates:
            raise InputError(
                "No covariates are chosen. Choose at least one column that was known before treatment. "
                f"{WITHOUT_COVARIATES}"
            )
        if strays := [name for name in self.adjust_only if name not in self.covariates]:
            raise InputError(
                f"{quoted(strays)} cannot be adjusted for without being among the covariates. Add it."
            )
        for limit in self.limits:
            if (name := Predicate.parse(limit.when, table.columns).column) not in self.covariates:
                raise InputError(
                    f"A clinical limit is on “{name}”, which is not among the covariates. Add it."
                )
        if set(self.covariates) <= set(self.adjust_only):
            raise InputError(
                "Every covariate is kept out of the rule, which leaves it nothing to ask. Let one in."
            )

    def _check_design(self) -> None:
        if self.arm_columns and (self.treatment not in self.arm_columns or len(self.arm_columns) < 2):
            raise InputError("Name two or more columns of arms, and no other column as the treatment.")
        if (self.treated_at or self.entry or self.landmark is not None) and not self.follow_up:
            raise InputError(
                "A wait for treatment, a landmark or a late entry needs the time to an event as the outcome. Name "
                "the time as the outcome, with its event column and a horizon (--event-column, --horizon)."
            )
        if self.landmark is not None and not 0 <= self.landmark < math.inf:
            raise InputError(f"The landmark must be a time of zero or more, not {self.landmark:g}.")
        self.form.check_design(self.treated_at, self.arm_names)
        if self.exposure and (self.follow_up or self.event is not None):
            raise InputError(
                "A time at risk goes with a count of events, and not with an event's label or time."
            )
        if self.is_design_confirmed and self.are_new_users is False:
            raise InputError("The design cannot be confirmed if patients were on the treatment already.")
