"""The roles of the columns, from the user's answers so far and the defaults for the rest."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from perso.cohort.columns import holds_numbers
from perso.cohort.observations import MAX_TREATMENTS
from perso.cohort.roles import Bands, Roles, distinct_labels, treatments_given, usual_event


@dataclass(frozen=True, eq=False)
class Choices:
    """A topic names what its answer depends on: a new outcome, for one, needs its direction asked again."""

    table: pd.DataFrame
    unsuitable: dict[str, str]
    answers: dict[Hashable, Any]

    def _column(self, topic: str) -> Any:
        name = self.answers.get(topic)
        return name if name in self.table.columns else None

    @property
    def treatment(self) -> Any:
        return self._column("treatment")

    @property
    def outcome(self) -> Any:
        return self._column("outcome")

    @property
    def event_labels(self) -> list[str]:
        if self.outcome is None or self.table[self.outcome].nunique() != 2:
            return []
        return distinct_labels(self.table[self.outcome])

    @property
    def event(self) -> str | None:
        chosen, labels = self.answers.get(("event", self.outcome)), self.event_labels
        return chosen if chosen in labels else usual_event(labels)

    @property
    def direction_topic(self) -> Hashable:
        return "higher is better", self.outcome, self.event

    @property
    def is_dose(self) -> bool:
        doses = None if self.treatment is None else self.table[self.treatment]
        return doses is not None and holds_numbers(doses) and doses.nunique() > 2

    @property
    def bands(self) -> Bands | None:
        if not self.is_dose:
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
        labels = distinct_labels(treatments_given(self.table, self.treatment, self.bands))
        return labels if len(labels) <= MAX_TREATMENTS else []

    def cost_topic(self, label: str) -> Hashable:
        return "cost", self.treatment, self.outcome, label

    @property
    def candidates(self) -> list[str]:
        return [name for name in self.table.columns if name not in (self.treatment, self.outcome)]

    @property
    def covariates(self) -> list[str]:
        return [n for n in self.candidates if self.answers.get(("covariate", n), n not in self.unsuitable)]

    @property
    def adjust_only(self) -> list[str]:
        return [name for name in self.answers.get("adjust only", ()) if name in self.covariates]

    @property
    def still_needed(self) -> str | None:
        if self.treatment is None or self.outcome is None:
            return "Choose the treatment and the outcome."
        if self.treatment == self.outcome:
            return None  # build_cohort explains this
        if self.event_labels and self.event is None:
            return "Choose which of the outcome's two labels is the event."
        if self.answers.get(self.direction_topic) is None:
            return "Say whether lower or higher is better."
        return None

    def roles(self) -> Roles:
        costs = {label: self.answers.get(self.cost_topic(label)) for label in self.treatment_labels}
        return Roles(
            self.treatment,
            self.outcome,
            bool(self.answers.get(self.direction_topic)),
            tuple(self.covariates),
            self.event,
            {label: cost for label, cost in costs.items() if cost},
            self.bands,
            tuple(self.adjust_only),
        )

    def adopt(self, roles: Roles) -> None:
        """Answer every question as ``roles`` does."""
        answers, bands = self.answers, roles.bands
        answers |= {
            "treatment": roles.treatment,
            "outcome": roles.outcome,
            "adjust only": list(roles.adjust_only),
        }
        answers |= {("event", roles.outcome): roles.event, ("banded", roles.treatment): bands is not None}
        answers |= {("covariate", name): name in roles.covariates for name in self.table.columns}
        answers[self.direction_topic] = roles.higher_is_better
        if bands:
            answers["bands", roles.treatment] = len(bands.cuts) + 1
            parts = {"cut": map(float, bands.cuts), "starts": bands.starts_band, "name": bands.names}
            answers |= {self.band_topic(p, i): each for p, own in parts.items() for i, each in enumerate(own)}
        answers |= {
            self.cost_topic(label): float(roles.costs.get(label, 0)) for label in self.treatment_labels
        }
