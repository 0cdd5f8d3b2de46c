"""How the study was done."""

from collections.abc import Hashable
from typing import Any

from perso.study.study import Study
from perso.ui.choosing.answers import Answers

# The fields of a Study that are kept just as they were answered, and what each is until then.
_UNANSWERED: dict[str, Any] = {
    "arm_columns": (),
    "untreated": None,
    "is_design_confirmed": False,
    "are_new_users": None,
    "treated_at": None,
    "landmark": None,
    "entry": None,
    "calendar": None,
    "count": None,
    "sampling_weight": None,
    "exposure": None,
    "dismissed": (),
}
_OF_A_TIME = ("treated_at", "landmark", "entry")
_PROPOSED = ("entry", "calendar")


class DesignChoices(Answers):
    def design_topic(self, name: str) -> Hashable:
        return "design", self.treatment, name

    def _answered_design(self) -> dict[str, Any]:
        design = {
            name: self.answers.get(self.design_topic(name), usual) for name, usual in _UNANSWERED.items()
        }
        design["arm_columns"] = tuple(design["arm_columns"])
        if len(design["arm_columns"]) < 2 or self.treatment not in design["arm_columns"]:
            design["arm_columns"] = ()
        is_timed = self.answers.get(("timed", self.outcome), False)
        return design | dict.fromkeys(["exposure"] if is_timed else _OF_A_TIME)

    @property
    def design(self) -> dict[str, Any]:
        """As fields of a Study."""
        design = self._answered_design()
        for name in _PROPOSED:
            if design[name] is None and self.completion:
                design[name] = getattr(self.completion.study, name)
        return design

    def set_design(self, **fields: Any) -> None:
        self.answers.update({self.design_topic(name): value for name, value in fields.items()})

    @property
    def is_randomized(self) -> bool:
        return self.answers.get(("randomized", self.treatment), False)

    @property
    def group(self) -> Any:
        if "group" in self.answers:
            return self._column("group")
        if self.completion:
            return self.completion.study.group
        return self.identifier if self.identifier not in (self.treatment, self.outcome) else None

    @property
    def is_group_the_patient(self) -> bool:
        if self.completion and "group" not in self.answers:
            return bool(self.completion.study.is_group_the_patient)
        return self.group is not None and self.answers.get(
            ("is patient", self.group), self.group == self.identifier
        )

    def _adopt_design(self, study: Study) -> None:
        self.set_design(**{name: getattr(study, name) for name in _UNANSWERED})
        self.answers["randomized", study.treatment] = study.is_randomized
        self.answers["group"] = study.group
        self.answers["is patient", study.group] = bool(study.is_group_the_patient)
