"""What a report shows of a dose: ranges and curves, where labels have lists and intervals."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from perso.answer.policy_value import PolicyValue
from perso.answer.standing import Standing
from perso.answer.units import Units
from perso.cohort.kinds.doses import Doses
from perso.guideline import wording
from perso.guideline.groups import EITHER, Advantage, Effect, Group
from perso.guideline.rule import Guideline
from perso.inference.estimate import Estimate
from perso.report import figures
from perso.report.figures import Figure
from perso.report.views.labels import View, which_is_better

_MOST_CURVES = 12


class DoseView(View):
    # In a diagram.

    most_bands_with_meanings = 10

    def shaded(self, guideline: Guideline) -> Sequence[Any]:
        advised = {group.treatment for group in guideline.groups}
        return [each for each in guideline.treatments if each in advised]

    def alternatives(self, group: Group) -> str:
        return "" if group.strength == EITHER else f"Range {wording.range_text(group, Doses())}"

    def lead(self, group: Group) -> Advantage | None:
        """None, since it turns on which other dose it is set against, which takes more than a line to say."""
        return None

    # In tables.

    choices_title = "About as good"

    def choices(self, guideline: Guideline, group: Group) -> str:
        if group.alternatives:
            return wording.range_text(group, guideline.kind)
        return super().choices(guideline, group)

    def listed(self, arms: pd.DataFrame) -> pd.DataFrame:
        return arms.dropna().sort_values("treatment")

    def listed_in_group(self, standing: Standing) -> Sequence[int]:
        return sorted({standing.arm, standing.rival, *standing.shown_arms})

    def compared(self, overall: Standing, value: PolicyValue, most: int) -> dict[str, Estimate]:
        return {"Best single dose": value.best_single_outcome, "Current practice": value.current_outcome}

    # In figures.

    def overall(self, overall: Standing, units: Units, smallest: int) -> Figure:
        caption = (
            f"The adjusted outcome at each dose, over the doses that were given. {which_is_better(units)}"
        )
        draw = partial(figures.dose_curves, {"All patients": overall}, units, smallest)
        return Figure(caption, draw, is_enough=True)

    def by_group(
        self,
        guideline: Guideline,
        groups: Sequence[tuple[str, Effect, Standing]],
        units: Units,
        smallest: int,
    ) -> Figure:
        curves = {title: standing for title, _, standing in groups[:_MOST_CURVES]}
        caption = "The adjusted outcome at each dose in each group; the dot is the dose advised."
        return Figure(caption, partial(figures.dose_curves, curves, units, smallest))
