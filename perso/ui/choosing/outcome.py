"""The outcome: its column, its event, its time, and which way is better."""

from collections.abc import Hashable
from typing import Any

from perso.cohort.follow_up import is_adam_flag, read_status
from perso.reading.dates import possible_orders
from perso.reading.frames import holds_numbers
from perso.reading.labels import usual_event
from perso.study.events import distinct_labels, grades_of, labels_named
from perso.study.study import FollowUp, Study
from perso.ui.choosing.answers import Answers

_MOST_EVENT_LABELS = 12


class OutcomeChoices(Answers):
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
            self.event_column,
            horizon,
            self.measure,
            competing or None,
            "|".join(self.censored) or None,
            self.answers.get(("time unit", self.outcome)) or "",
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
    def higher_is_better(self) -> bool:
        return bool(self.answers.get(self.direction_topic)) != self._is_direction_turned

    @property
    def also(self) -> dict[str, str | None]:
        """A harm is always among them."""
        return self._further([*self.answers.get("also", ()), *self.answers.get("harms", {})])

    @property
    def negative_controls(self) -> dict[str, str | None]:
        return self._further(self.answers.get("negative controls", ()))

    def _further(self, names: list[str]) -> dict[str, str | None]:
        return {
            name: self.answers.get(("also event", name))
            for name in names
            if name in self.table.columns and name not in (self.treatment, self.outcome)
        }

    def unclear_labels(self, name: str) -> list[str]:
        """Of a further outcome whose event must be asked for."""
        labels = distinct_labels(self.table[name])
        is_measured = len(labels) > 2 and grades_of(self.table[name]) is not None
        return [] if is_measured or usual_event(labels) else labels

    def can_be_reported(self, name: str) -> bool:
        n_values = self.table[name].nunique()
        return n_values == 2 or (n_values > 2 and holds_numbers(self.table[name]))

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

    def _adopt_outcome(self, study: Study) -> None:
        answers, outcome, timed = self.answers, study.outcome, study.follow_up
        answers["outcome"] = outcome
        answers["outcome name", outcome] = study.outcome_name
        answers["timed", outcome] = bool(timed)
        answers["is cut", outcome] = bool(study.event)
        if timed:
            answers["event column"] = timed.event_column
            answers["horizon", outcome] = float(timed.horizon)
            answers["time unit", outcome] = timed.unit or None
            answers["measure"] = timed.measure
        answers["start column"] = study.start_column
        answers["has start", outcome] = study.start_column is not None
        answers["date order", study.start_column, outcome] = study.date_order
        status = self.table[self.event_column]
        events = labels_named(status, study.event) if study.event else self._assumed_event()
        answers["event", self.event_column] = events
        competing = labels_named(status, timed.competing) if timed and timed.competing else []
        answers["censored", self.event_column] = [
            each for each in self.other_statuses if each not in competing
        ]
        answers[self.direction_topic] = study.higher_is_better != self._is_direction_turned
        answers["also"] = list(study.also)
        answers["negative controls"] = list(study.negative_controls)
        for name, event in {**study.also, **study.negative_controls}.items():
            answers["also event", name] = event
