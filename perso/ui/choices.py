"""The study, from the user's answers so far and the defaults for the rest."""

from collections.abc import Hashable
from typing import Any

from perso.reading.derived import parts_of
from perso.reading.frames import holds_numbers
from perso.study.doubts import Remedy
from perso.study.study import Study
from perso.ui.choosing.outcome import OutcomeChoices
from perso.ui.choosing.treatment import TreatmentChoices


class Choices(TreatmentChoices, OutcomeChoices):
    @property
    def outline(self) -> Study | None:
        """The study so far, with whatever can be proposed left open."""
        if self.treatment is None or self.outcome is None:
            return None
        return Study(
            group=self.answers.get("group"),
            is_group_the_patient=self.is_group_the_patient if "group" in self.answers else None,
            **self._basics,
            **self._answered_design(),
        )

    @property
    def _basics(self) -> dict[str, Any]:
        """The fields that proposals are made from."""
        return {
            "treatment": self.treatment,
            "dosing": self.treatment_column.dosing,
            "bands": self.bands,
            "outcome": self.outcome,
            "event": self.event,
            "follow_up": self.follow_up,
            "start_column": self.start_column,
            "date_order": self.date_order,
            "also": self.also,
            "negative_controls": self.negative_controls,
            "filters": tuple(self.answers.get("filters", ())),
            "is_randomized": self.is_randomized,
        }

    @property
    def candidates(self) -> list[str]:
        design = self.design
        taken = {self.treatment, self.outcome, self.event_column, self.group, self.start_column}
        taken |= {design[name] for name in ("treated_at", "entry", "count", "sampling_weight", "exposure")}
        taken |= {*self.also, *self.negative_controls, *design["arm_columns"]}
        parts = parts_of(self.table, taken - {self.start_column})
        return [name for name in self.table.columns if name not in taken and name not in parts]

    @property
    def later_columns(self) -> list[str]:
        """Those that seem to have been recorded after treatment, and are neither adjusted for nor reported."""
        after = self.completion.after if self.completion else {}
        covariates = self.covariates
        return [name for name in self.candidates if name in after and name not in covariates]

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
    def ask(self) -> list[str]:
        askable = set(self.covariates) - set(self.adjust_only)
        return [name for name in self.answers.get("ask", ()) if name in askable]

    @property
    def harms(self) -> dict[str, float]:
        also = self.also
        return {
            name: weight for name, weight in self.answers.get("harms", {}).items() if name in also and weight
        }

    @property
    def unsure(self) -> list[str]:
        if "unsure" in self.answers:
            return list(self.answers["unsure"])
        guessed = self.completion.study.unsure if self.completion else ()
        return [name for name in guessed if ("covariate", name) not in self.answers]

    @property
    def _needed_before_direction(self) -> str | None:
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
        further = {**self.also, **self.negative_controls}
        if unclear := [
            name for name, event in further.items() if event is None and self.unclear_labels(name)
        ]:
            return f"Choose which label of {unclear[0]} to count."
        return None

    @property
    def lacks_only_direction(self) -> bool:
        is_open = self.answers.get(self.direction_topic) is None and self.treatment != self.outcome
        return is_open and self._needed_before_direction is None

    @property
    def still_needed(self) -> str | None:
        if not self.lacks_only_direction:
            return self._needed_before_direction
        return (
            "Say whether the event is good or bad."
            if self.is_event
            else "Say whether lower or higher is better."
        )

    def study(self) -> Study:
        return Study(
            arm_names=self.arm_names,
            costs=self.costs,
            higher_is_better=self.higher_is_better,
            is_direction_confirmed=self.is_event,
            outcome_name=self.answers.get(("outcome name", self.outcome), "").strip(),
            covariates=tuple(self.covariates),
            adjust_only=tuple(self.adjust_only),
            unsure=tuple(self.unsure),
            group=self.group,
            is_group_the_patient=self.is_group_the_patient,
            reference=self.reference,
            is_reference_assumed=self.is_reference_assumed,
            margin=self.answers.get(("margin", self.outcome)) or 0.0,
            harms=self.harms,
            ask=tuple(self.ask),
            limits=self.limits,
            capacity=self.capacity,
            **self._basics,
            **self.design,
        )

    def adopt(self, study: Study) -> None:
        """Answer every question as the study does."""
        study.check(self.table)
        answers = self.answers
        answers["treatment"] = study.treatment
        answers["filters"] = study.filters
        self._adopt_outcome(study)
        self._adopt_design(study)
        self._adopt_treatment(study)
        answers.update({("covariate", name): name in study.covariates for name in self.table.columns})
        answers["covariate order"] = study.covariates
        answers["adjust only"] = list(study.adjust_only)
        answers["unsure"] = study.unsure
        answers["ask"] = list(study.ask)
        answers["margin", study.outcome] = study.margin
        answers["harms"] = dict(study.harms)

    def mend(self, remedy: Remedy) -> None:
        """What was only proposed stays open, since the remedy may change what is best to propose."""
        changes, answered = remedy.changes, set(self.answers)
        placed = (*changes.get("before", ()), *changes.get("excluded", ()))
        proposed: list[Hashable] = ["covariate order", "unsure", ("reference", self.treatment)]
        proposed += [("covariate", name) for name in self.table.columns if name not in placed]
        proposed += [self.design_topic(name) for name in ("entry", "calendar") if name not in changes]
        if "group" not in changes:
            proposed.append("group")
        self.adopt(remedy.applied(self.study()))
        for topic in set(proposed) - answered:
            self.answers.pop(topic, None)
