"""The treatments of a guideline that was learned from the doses that patients settled on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from perso.cohort.kinds.doses import Doses
from perso.guideline.groups import STRENGTHS

PREDICTS_A_DOSE = "It predicts the dose that patients settled on, and is no evidence about outcomes."


@dataclass(frozen=True)
class StartingDoses(Doses):
    def advice(self, verb: str, treatment: Any, alternatives: Sequence[Any], is_tie: bool) -> str:
        if verb in STRENGTHS:  # it has since been weighed on a cohort with outcomes
            return super().advice(verb, treatment, alternatives, is_tie)
        return f"Start at {self.name(treatment)}"

    def ungraded(self, treatment: Any, who: str) -> str:
        name = self.name(treatment)
        return f"If {who}: start at {name}" if who else f"Start at {name} for everyone"
