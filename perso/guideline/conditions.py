"""What a run of answers says about each column."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from perso.guideline.questions import AtMost, OneOf, Question
from perso.guideline.tree import Path


@dataclass(frozen=True)
class Condition:
    """The values of one column that are still possible."""

    above: float = -math.inf
    at_most: float = math.inf
    among: frozenset[str] | None = None
    excluded: frozenset[str] = frozenset()
    may_be_recorded: bool = True
    may_be_missing: bool = True

    @property
    def is_possible(self) -> bool:
        return self.may_be_recorded or self.may_be_missing

    def given(self, question: Question, yes: bool) -> "Condition":
        new = replace(self, may_be_missing=self.may_be_missing and question.missing_is_yes == yes)
        if isinstance(question, AtMost):
            if yes:
                new = replace(new, at_most=min(self.at_most, question.threshold))
            else:
                new = replace(new, above=max(self.above, question.threshold))
            remains = new.above < new.at_most
        elif isinstance(question, OneOf):
            levels = frozenset(question.levels)
            if yes:
                new = replace(
                    new, among=(levels if self.among is None else levels & self.among) - self.excluded
                )
            elif self.among is None:
                new = replace(new, excluded=self.excluded | levels)
            else:
                new = replace(new, among=self.among - levels)
            remains = new.among != frozenset()
        else:
            remains = not yes
        return replace(new, may_be_recorded=self.may_be_recorded and remains)


Region = Mapping[str, Condition]


def narrowed(region: Region, question: Question, yes: bool) -> Region | None:
    """The region after one more answer, or None if nobody in it can give that answer."""
    condition = region.get(question.column, Condition()).given(question, yes)
    return {**region, question.column: condition} if condition.is_possible else None


def region_of(path: Path) -> Region:
    region: dict[str, Condition] = {}
    for question, yes in path:
        region[question.column] = region.get(question.column, Condition()).given(question, yes)
    return region
