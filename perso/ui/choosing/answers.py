"""The user's answers so far, and what is proposed for the rest."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from perso.study.defaults import Completed


@dataclass(frozen=True, eq=False)
class Answers:
    """A topic names what its answer depends on: a new outcome, for one, needs its direction asked again."""

    table: pd.DataFrame
    unsuitable: dict[str, str]
    answers: dict[Hashable, Any]
    identifier: str | None = None  # of patients who have several rows
    proposed: Mapping[str, str] = field(default_factory=dict)
    completion: Completed | None = None  # of the study so far

    def _column(self, topic: str) -> Any:
        name = self.answers.get(topic, self.proposed.get(topic))
        return name if name in self.table.columns else None

    @property
    def treatment(self) -> Any:
        return self._column("treatment")

    @property
    def outcome(self) -> Any:
        return self._column("outcome")

    def band_topic(self, part: str, position: int) -> Hashable:
        return part, self.treatment, self.answers.get(("bands", self.treatment), 3), position
