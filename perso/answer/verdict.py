"""The one answer: what to give, how much it helps, whether that differs between patients, and what limits it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from perso.answer import effect_sentences, headlines, sentences
from perso.answer.assessment import Assessment
from perso.answer.certainty import Certainty, certainty_of
from perso.answer.facts import Facts, Finding, Source, facts_of
from perso.answer.policy_value import PolicyValue
from perso.answer.units import Units
from perso.guideline.groups import GIVE
from perso.guideline.rule import Guideline
from perso.inference.estimate import Estimate


@dataclass(frozen=True, eq=False)
class Answer:
    """Its facts, put into words when they are asked for."""

    facts: Facts
    further: tuple[str, ...] = ()  # sentences on further outcomes
    notes: tuple[str, ...] = ()  # on how the outcome was read
    labelled: Guideline | None = None  # with the names and units that the user gave its columns

    def relabelled(self, guideline: Guideline) -> "Answer":
        return replace(self, labelled=guideline)

    @property
    def assessment(self) -> Assessment:
        return self.facts.assessment

    @property
    def finding(self) -> Finding:
        return self.facts.finding

    @property
    def strength(self) -> str:
        """Of one treatment for all."""
        return self.facts.for_all.strength

    @property
    def effect(self) -> Estimate:
        return self.facts.effect

    @cached_property
    def headline(self) -> str:
        return headlines.headline(self.facts, self._guideline)

    @cached_property
    def _groups_told(self) -> list[effect_sentences.Told]:
        return effect_sentences.groups_told(self.facts, self._guideline)

    @cached_property
    def group_units(self) -> Units:
        """With the one number of decimals that its groups have in every sentence, table and plot."""
        leads = [found.standing.advantage for found in self.assessment.groups if found.standing]
        told = [each.lead for each in self._groups_told]
        return self.facts.units.alike([*leads, *told] if len(leads) > 1 else told)

    @cached_property
    def how_much(self) -> tuple[str, ...]:
        told = effect_sentences.how_much(self.facts, self._groups_told, self.group_units)
        figures = (*told, *self.further)
        return (headlines.BIASED, *figures) if self.facts.is_withheld else figures

    @cached_property
    def certainty(self) -> Certainty:
        return certainty_of(self.facts)

    @cached_property
    def who(self) -> str:
        return sentences.who(self.facts)

    @cached_property
    def limits(self) -> tuple[str, ...]:
        return (*self.notes, *sentences.limits(self.facts))

    @property
    def details(self) -> list[str]:
        return list(filter(None, (*self.how_much, self.who, self.certainty.sentence)))

    @property
    def text(self) -> str:
        return " ".join((self.headline, *self.details, *self.limits))

    @property
    def best_treatment(self) -> Any:
        """The one that the figures show to be the best, however strongly the design lets it be advised."""
        standing = self.facts.by_figures.standing
        if standing is None or self.facts.by_figures.strength != GIVE or self.facts.is_withheld:
            return None
        return self.assessment.scores.data.labels.tolist()[standing.arm]

    @property
    def arms(self) -> pd.DataFrame:
        """A row for each treatment, best first. One that cannot be compared has no figures."""
        data, overall = self.assessment.scores.data, self.assessment.overall
        labels, rows = data.labels.tolist(), []
        compared = overall.outcomes.arms if overall else ()
        if overall:
            counts = data.counts_by_arm(overall.outcomes.rows)
            for arm in compared:
                own = overall.outcomes.outcome(arm)
                rows.append((labels[arm], counts[arm], own.estimate, own.low, own.high))
        for arm in (arm for arm in range(data.n_arms) if arm not in compared):
            rows.append((labels[arm], data.count(np.flatnonzero(data.arms == arm)), np.nan, np.nan, np.nan))
        return pd.DataFrame(rows, columns=["treatment", "patients", "estimate", "low", "high"])

    @property
    def _guideline(self) -> Guideline:
        own = self.assessment.guideline
        return own if self.labelled is None else replace(own, columns=self.labelled.columns)


def decide(assessment: Assessment, value: PolicyValue, units: Units, source: Source) -> Answer:
    return Answer(facts_of(assessment, value, units, source))
