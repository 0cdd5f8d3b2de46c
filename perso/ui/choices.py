"""The roles of the columns, from the user's answers so far and the defaults for the rest."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from perso.cohort.follow_up import is_adam_flag, read_status
from perso.errors import InputError
from perso.reading.dates import possible_orders
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of, usual_event
from perso.study.bands import Bands
from perso.study.doses import MAX_TREATMENTS, Dosing, looks_like_dose
from perso.study.events import distinct_labels, grades_of, labels_named
from perso.study.predicates import Limit
from perso.study.rows import treatments_given
from perso.study.study import FollowUp, Study

_MOST_EVENT_LABELS = 12
_DOSE_PARTS = ("dose step", "dose values", "dose unit", "dose cost")


@dataclass(frozen=True, eq=False)
class Choices:
    """A topic names what its answer depends on: a new outcome, for one, needs its direction asked again."""

    table: pd.DataFrame
    unsuitable: dict[str, str]
    answers: dict[Hashable, Any]
    identifier: str | None = None  # of patients who have several rows
    proposed: Mapping[str, str] = field(default_factory=dict)

    def _column(self, topic: str) -> Any:
        name = self.answers.get(topic, self.proposed.get(topic))
        return name if name in self.table.columns else None

    @property
    def treatment(self) -> Any:
        return self._column("treatment")

    @property
    def outcome(self) -> Any:
        return self._column("outcome")

    @property
    def is_timed(self) -> bool:
        return self.outcome is not None and self.answers.get(("timed", self.outcome), False)

    @property
    def event_column(self) -> Any:
        return self._column("event column") if self.is_timed else self.outcome

    @property
    def start_column(self) -> Any:
        return self._column("start column") if self.outcome is not None and self.may_have_start else None

    @property
    def is_dated(self) -> bool:
        return self.outcome is not None and self.unsuitable.get(self.outcome) == "a date"

    @property
    def may_have_start(self) -> bool:
        return self.is_dated or self.answers.get(("has start", self.outcome), False)

    @property
    def date_orders(self) -> list[str]:
        return (
            possible_orders(self.table[self.start_column], self.table[self.outcome])
            if self.start_column
            else []
        )

    @property
    def date_order(self) -> str | None:
        return self.answers.get(("date order", self.start_column, self.outcome))

    @property
    def event_labels(self) -> list[str]:
        """Of the column that holds the event, if it has few enough to choose among."""
        if (
            self.event_column is None
            or not 2 <= self.table[self.event_column].nunique() <= _MOST_EVENT_LABELS
        ):
            return []
        return distinct_labels(self.table[self.event_column])

    @property
    def may_be_measured(self) -> bool:
        """Whether an outcome with a few values could be averaged, as well as cut into an event."""
        return (
            not self.is_timed
            and len(self.event_labels) > 2
            and grades_of(self.table[self.outcome]) is not None
        )

    @property
    def is_event(self) -> bool:
        is_cut = self.answers.get(("is cut", self.outcome), False)
        return self.is_timed or (bool(self.event_labels) and (is_cut or not self.may_be_measured))

    @property
    def events(self) -> list[str]:
        """Nothing is preselected unless the file settles it."""
        if not (self.is_event and self.event_labels):
            return []
        if (chosen := self.answers.get(("event", self.event_column))) is not None:
            return [
                each
                for each in ([chosen] if isinstance(chosen, str) else chosen)
                if each in self.event_labels
            ]
        if not self.is_timed:
            return list(filter(None, [usual_event(self.event_labels)]))
        own = read_status(self.table[self.event_column], self.table[self.outcome])
        return [own.event] if own.event is not None and own.is_sure else []

    @property
    def event(self) -> str | None:
        return "|".join(self.events) or None

    @property
    def other_statuses(self) -> list[str]:
        """Where several are left beside the event, the user must say which mean censored."""
        if not self.is_timed or is_adam_flag(self.event_column) or len(labels := self.event_labels) < 3:
            return []
        events = self.events
        rest = [label for label in labels if label not in events]
        return rest if events and len(rest) > 1 else []

    @property
    def censored(self) -> list[str]:
        return [
            each
            for each in self.answers.get(("censored", self.event_column), ())
            if each in self.other_statuses
        ]

    @property
    def follow_up(self) -> FollowUp | None:
        horizon = self.answers.get(("horizon", self.outcome))
        if not self.is_timed or self.event_column is None or horizon is None:
            return None
        competing = "|".join(each for each in self.other_statuses if each not in self.censored)
        return FollowUp(
            self.event_column, horizon, self.measure, competing or None, "|".join(self.censored) or None
        )

    @property
    def measure(self) -> str:
        return self.answers.get("measure", "time_lost" if self.other_statuses else "restricted_mean")

    @property
    def direction_topic(self) -> Hashable:
        """Whether the event is good, or else whether higher is better. One answer serves every measure."""
        return "is good", self.outcome, self.event_column, self.event

    @property
    def _is_direction_turned(self) -> bool:
        return bool(self.follow_up and not self.follow_up.counts_event)

    @property
    def group(self) -> Any:
        usual = self.identifier if self.identifier not in (self.treatment, self.outcome) else None
        return self._column("group") if "group" in self.answers else usual

    @property
    def limits(self) -> tuple[Limit, ...]:
        return tuple(self.answers.get(("limits", self.treatment), ()))

    @property
    def capacity(self) -> dict[str, float]:
        scarce, percent = self.answers.get(("scarce", self.treatment)), self.answers.get("capacity", 20.0)
        return {} if scarce is None else {scarce: round(percent / 100, 12)}

    @property
    def is_dose(self) -> bool:
        doses = None if self.treatment is None else self.table[self.treatment]
        return doses is not None and holds_numbers(doses) and doses.nunique() > 2

    @property
    def dosing(self) -> Dosing | None:
        if not self.is_dose or self.answers.get(("banded", self.treatment)):
            return None
        if not self.answers.get(
            ("is dose", self.treatment), looks_like_dose(self.table[self.treatment], MAX_TREATMENTS)
        ):
            return None
        step, values, unit, cost = (self.answers.get((part, self.treatment)) for part in _DOSE_PARTS)
        try:
            doses = tuple(map(float, (values or "").replace(";", " ").replace(", ", " ").split()))
        except ValueError as error:
            raise InputError(f"“{values}” is not a list of doses. Write it as 2.5, 5, 10.") from error
        return Dosing(step, doses, (unit or "").strip(), cost or 0.0)

    @property
    def bands(self) -> Bands | None:
        if not self.is_dose or self.dosing:
            return None
        doses, get = self.table[self.treatment], self.answers.get
        if not get(("banded", self.treatment), doses.nunique() > MAX_TREATMENTS):
            return None
        n_bands = get(("bands", self.treatment), 3)
        usual = [float(doses.quantile(cut / n_bands, interpolation="lower")) for cut in range(1, n_bands)]
        bands = Bands(
            tuple(get(self.band_topic("cut", i), each) for i, each in enumerate(usual)),
            tuple(get(self.band_topic("starts", i), False) for i in range(n_bands - 1)),
        )
        names = (get(self.band_topic("name", i), "").strip() or each for i, each in enumerate(bands.ranges()))
        return Bands(bands.cuts, bands.starts_band, tuple(names))

    def band_topic(self, part: str, position: int) -> Hashable:
        return part, self.treatment, self.answers.get(("bands", self.treatment), 3), position

    @property
    def treatment_labels(self) -> list[str]:
        if self.dosing:
            return []
        labels = distinct_labels(treatments_given(self.table, self.treatment, self.bands))
        return labels if len(labels) <= MAX_TREATMENTS else []

    @property
    def arm_names(self) -> dict[str, str]:
        named = self.answers.get(("arm names", self.treatment), {})
        codes = [] if self.bands else self.treatment_labels
        return {code: name for code, name in named.items() if name and code in codes}

    def cost_topic(self, label: str) -> Hashable:
        return "cost", self.treatment, self.outcome, label

    @property
    def is_randomized(self) -> bool:
        return self.answers.get(("randomized", self.treatment), False)

    @property
    def also(self) -> dict[str, str | None]:
        names = [name for name in self.answers.get("also", ()) if name in self.table.columns]
        return {
            name: self.answers.get(("also event", name))
            for name in names
            if name not in (self.treatment, self.outcome)
        }

    def unclear_labels(self, name: str) -> list[str]:
        """Of a further outcome whose event must be asked for."""
        labels = distinct_labels(self.table[name])
        is_measured = len(labels) > 2 and grades_of(self.table[name]) is not None
        return [] if is_measured or usual_event(labels) else labels

    @property
    def outline(self) -> Study | None:
        """The study so far, with the covariates left open so that they are proposed."""
        if self.treatment is None or self.outcome is None:
            return None
        return Study(
            treatment=self.treatment,
            dosing=self.dosing,
            bands=self.bands,
            outcome=self.outcome,
            follow_up=self.follow_up,
            start_column=self.start_column,
            also=self.also,
            filters=tuple(self.answers.get("filters", ())),
            group=self.answers.get("group"),
            is_group_the_patient=False if "group" in self.answers else None,
            is_randomized=self.is_randomized,
        )

    @property
    def candidates(self) -> list[str]:
        special = (self.treatment, self.outcome, self.event_column, self.group, self.start_column, *self.also)
        return [name for name in self.table.columns if name not in special]

    @property
    def covariates(self) -> list[str]:
        ticked = [n for n in self.candidates if self.answers.get(("covariate", n), n not in self.unsuitable)]
        # Their order breaks ties between trees, so that of loaded settings is kept.
        earlier = [name for name in self.answers.get("covariate order", ()) if name in ticked]
        return list(dict.fromkeys(earlier + ticked))

    @property
    def adjust_only(self) -> list[str]:
        return [name for name in self.answers.get("adjust only", ()) if name in self.covariates]

    @property
    def still_needed(self) -> str | None:
        if self.treatment is None or self.outcome is None:
            return "Choose the treatment and the outcome."
        if self.treatment == self.outcome:
            return None  # build_cohort explains this
        if self.is_timed and not self.follow_up:
            return "Choose the event column and the horizon."
        if self.is_dated and not holds_numbers(self.table[self.outcome]) and self.start_column is None:
            return "Choose the column of start dates."
        if len(self.date_orders) > 1 and self.date_order is None:
            return "Say whether the dates are day-first or month-first."
        if self.is_event and self.event_labels and self.event is None:
            return "Choose what counts as the event."
        if self.other_statuses and ("censored", self.event_column) not in self.answers:
            return "Choose which values mean that follow-up ended."
        if self.answers.get(self.direction_topic) is None:
            return (
                "Say whether the event is good or bad."
                if self.is_event
                else "Say whether lower or higher is better."
            )
        if unclear := [
            name for name, event in self.also.items() if event is None and self.unclear_labels(name)
        ]:
            return f"Choose which label of {unclear[0]} to count."
        return None

    @property
    def lacks_only_direction(self) -> bool:
        return (self.still_needed or "").startswith(("Say whether the event", "Say whether lower"))

    def study(self) -> Study:
        costs = {label: self.answers.get(self.cost_topic(label)) for label in self.treatment_labels}
        is_patient = self.answers.get(("is patient", self.group), self.group == self.identifier)
        return Study(
            treatment=self.treatment,
            dosing=self.dosing,
            bands=self.bands,
            arm_names=self.arm_names,
            costs={label: cost for label, cost in costs.items() if cost},
            outcome=self.outcome,
            higher_is_better=bool(self.answers.get(self.direction_topic)) != self._is_direction_turned,
            is_direction_confirmed=self.is_event,
            outcome_name=self.answers.get(("outcome name", self.outcome), "").strip(),
            event=self.event,
            follow_up=self.follow_up,
            start_column=self.start_column,
            date_order=self.date_order,
            also=self.also,
            covariates=tuple(self.covariates),
            adjust_only=tuple(self.adjust_only),
            filters=tuple(self.answers.get("filters", ())),
            group=self.group,
            is_group_the_patient=self.group is not None and is_patient,
            is_randomized=self.is_randomized,
            limits=self.limits,
            capacity=self.capacity,
        )

    def _assumed_event(self) -> list[str] | None:
        """What a command takes for the event when it is not told."""
        if self.is_timed:
            return list(
                filter(None, [read_status(self.table[self.event_column], self.table[self.outcome]).event])
            )
        return (
            self.event_labels[1:]
            if len(self.event_labels) == 2 and not usual_event(self.event_labels)
            else None
        )

    def adopt(self, study: Study) -> None:
        """Answer every question as ``roles`` does."""
        study.check(self.table)
        answers, bands = self.answers, study.bands
        answers |= {
            "treatment": study.treatment,
            "outcome": study.outcome,
            "adjust only": list(study.adjust_only),
        }
        answers |= {"filters": study.filters, "group": study.group, ("limits", study.treatment): study.limits}
        answers |= {("timed", study.outcome): bool(study.follow_up), ("banded", study.treatment): bool(bands)}
        answers["arm names", study.treatment] = dict(study.arm_names)
        answers["randomized", study.treatment] = study.is_randomized
        answers |= {("also event", name): event for name, event in study.also.items()} | {
            "also": list(study.also)
        }
        answers |= {
            ("is dose", study.treatment): bool(study.dosing),
            ("outcome name", study.outcome): study.outcome_name,
        }
        if dosing := study.dosing:
            parts = (dosing.step, ", ".join(map(label_of, dosing.values)), dosing.unit, dosing.cost)
            answers |= {(part, study.treatment): own for part, own in zip(_DOSE_PARTS, parts, strict=True)}
        if timed := study.follow_up:
            answers |= {
                "event column": timed.event_column,
                ("horizon", study.outcome): float(timed.horizon),
                "measure": timed.measure,
            }
        answers |= {
            "start column": study.start_column,
            ("has start", study.outcome): study.start_column is not None,
        }
        answers["date order", study.start_column, study.outcome] = study.date_order
        answers |= {
            ("is patient", study.group): bool(study.is_group_the_patient),
            ("is cut", study.outcome): bool(study.event),
        }
        status = self.table[self.event_column]
        answers["event", self.event_column] = (
            labels_named(status, study.event) if study.event else self._assumed_event()
        )
        competing = labels_named(status, timed.competing) if timed and timed.competing else []
        answers["censored", self.event_column] = [
            each for each in self.other_statuses if each not in competing
        ]
        answers["scarce", study.treatment] = next(iter(study.capacity), None)
        answers["capacity"] = round(100.0 * next(iter(study.capacity.values()), 0.2), 10)
        answers |= {("covariate", name): name in study.covariates for name in self.table.columns}
        answers["covariate order"] = study.covariates
        answers[self.direction_topic] = study.higher_is_better != self._is_direction_turned
        if bands:
            answers["bands", study.treatment] = len(bands.cuts) + 1
            pieces = {"cut": map(float, bands.cuts), "starts": bands.starts_band, "name": bands.names}
            answers |= {
                self.band_topic(p, i): each for p, own in pieces.items() for i, each in enumerate(own)
            }
        answers |= {
            self.cost_topic(label): float(study.costs.get(label, 0)) for label in self.treatment_labels
        }
