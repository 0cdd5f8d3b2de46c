"""What a report shows of a few labels. A dose answers the same questions."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

import pandas as pd

from perso.answer.policy_value import PolicyValue
from perso.answer.standing import Standing
from perso.answer.units import Units
from perso.guideline import wording
from perso.guideline.groups import Advantage, Effect, Group
from perso.guideline.rule import Guideline
from perso.inference.estimate import Estimate
from perso.report import figures
from perso.report.figures import Figure


class View:
    # In a diagram.

    most_bands_with_meanings: ClassVar[float] = math.inf

    def shaded(self, guideline: Guideline) -> Sequence[Any]:
        """The treatments that deepen in one colour, from the palest. Any others have a colour each."""
        return guideline.treatments if guideline.meanings else ()

    def alternatives(self, group: Group) -> str:
        """What a box adds to its advice about them."""
        return ""

    def lead(self, group: Group) -> Advantage | None:
        """The advantage that a box states."""
        return group.advantage

    # In tables.

    choices_title: ClassVar[str] = "What they got"

    def choices(self, guideline: Guideline, group: Group) -> str:
        return wording.received_text(group, guideline.treatments)

    def listed(self, arms: pd.DataFrame) -> pd.DataFrame:
        """Of an answer's ``arms``."""
        return arms

    def listed_in_group(self, standing: Standing) -> Sequence[int]:
        return standing.outcomes.arms

    def compared(self, overall: Standing, value: PolicyValue, most: int) -> dict[str, Estimate]:
        """The outcomes to set side by side, where one treatment is for all."""
        outcomes = overall.outcomes
        return {overall.data.names[arm]: outcomes.outcome(arm) for arm in outcomes.arms[:most]}

    # In figures.

    def overall(self, overall: Standing, units: Units, smallest: int) -> Figure:
        rows = [(overall.data.names[arm], overall.outcomes.outcome(arm)) for arm in overall.outcomes.arms]
        caption = f"The adjusted outcome under each treatment. {which_is_better(units)}"
        return Figure(caption, partial(figures.intervals, rows, units, units.axis, False))

    def by_group(
        self,
        guideline: Guideline,
        groups: Sequence[tuple[str, Effect, Standing]],
        units: Units,
        smallest: int,
    ) -> Figure:
        name, pairs = guideline.kind.name, {(effect.of, effect.over) for _, effect, _ in groups}
        rows = [(title, Estimate(*effect.size)) for title, effect, _ in groups]
        if len(pairs) == 1:
            first, second = map(name, *pairs)
            caption = f"The advantage of {first} over {second} in each group. Right of zero favours {first}."
        elif guideline.reference is None:
            caption = (
                "Each group's advantage over the next best treatment. Right of zero favours the group's own "
                "treatment."
            )
        else:
            rows = [
                (f"{number}. {name(effect.of)} over {name(effect.over)}", Estimate(*effect.size))
                for number, group in enumerate(guideline.groups, start=1)
                if (effect := group.effect(guideline.reference))
            ]
            caption = (
                "In each group, the advantage of its own treatment; or of the best other, if it gets usual care. "
                "Right of zero favours the one that is named first."
            )
        return Figure(caption, partial(figures.intervals, rows, units, units.kind.heading("Advantage"), True))


def which_is_better(units: Units) -> str:
    return "Higher is better." if units.higher_is_better else "Lower is better."
