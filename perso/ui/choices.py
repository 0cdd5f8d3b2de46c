"""The roles of the columns, from the user's answers so far and the defaults for the rest."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from perso.cohort.bands import Bands
from perso.cohort.cohort import distinct_labels, treatments_given
from perso.cohort.observations import MAX_TREATMENTS
from perso.cohort.predicates import Limit
from perso.cohort.roles import FollowUp, Roles
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_key, usual_event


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
    def is_timed(self) -> bool:
        return self.outcome is not None and self.answers.get(("timed", self.outcome), False)

    @property
    def event_column(self) -> Any:
        return self._column("event column") if self.is_timed else self.outcome

    @property
    def event_labels(self) -> list[str]:
        if self.event_column is None or self.table[self.event_column].nunique() != 2:
            return []
        return distinct_labels(self.table[self.event_column])

    @property
    def event(self) -> str | None:
        chosen, labels = self.answers.get(("event", self.event_column)), self.event_labels
        return chosen if chosen in labels else usual_event(labels)

    @property
    def follow_up(self) -> FollowUp | None:
        horizon = self.answers.get(("horizon", self.outcome))
        if not self.is_timed or self.event_column is None or horizon is None:
            return None
        return FollowUp(self.event_column, horizon, self.answers.get("measure", "restricted_mean"))

    @property
    def direction_topic(self) -> Hashable:
        return "higher is better", self.outcome, self.event_column, self.event

    @property
    def group(self) -> Any:
        return self._column("group")

    @property
    def limits(self) -> tuple[Limit, ...]:
        return tuple(self.answers.get(("limits", self.treatment), ()))

    @property
    def capacity(self) -> dict[str, float]:
        scarce, percent = self.answers.get(("scarce", self.treatment)), self.answers.get("capacity", 20.0)
        return {} if scarce is None else {scarce: round(percent / 100, 12)}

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
    def is_randomized(self) -> bool:
        return self.answers.get(("randomized", self.treatment), False)

    @property
    def also(self) -> dict[str, str | None]:
        names = [name for name in self.answers.get("also", ()) if name in self.table.columns]
        return {
            name: self.answers.get(("also event", name))
            for name in names
            if name not in (self.treatment, self.outcome)
        }

    def unclear_labels(self, name: str) -> list[str]:
        """Of a further outcome whose event must be asked for."""
        labels = distinct_labels(self.table[name])
        is_measured = holds_numbers(self.table[name]) and len(labels) > 2
        return [] if is_measured or usual_event(labels) else labels

    @property
    def outline(self) -> Roles | None:
        """As much of the roles as says which covariates are needless."""
        if self.treatment is None or self.outcome is None:
            return None
        suitable = tuple(name for name in self.candidates if name not in self.unsuitable)
        filters = tuple(self.answers.get("filters", ()))
        return Roles(
            self.treatment,
            self.outcome,
            False,
            suitable,
            bands=self.bands,
            filters=filters,
            follow_up=self.follow_up,
            is_randomized=self.is_randomized,
        )

    @property
    def candidates(self) -> list[str]:
        special = (self.treatment, self.outcome, self.event_column, self.group, *self.also)
        return [name for name in self.table.columns if name not in special]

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
    def still_needed(self) -> str | None:
        if self.treatment is None or self.outcome is None:
            return "Choose the treatment and the outcome."
        if self.treatment == self.outcome:
            return None  # build_cohort explains this
        if self.is_timed and not self.follow_up:
            return "Choose the event column and the horizon."
        if self.event_labels and self.event is None:
            return "Choose which of the two labels is the event."
        if self.answers.get(self.direction_topic) is None:
            return "Say whether lower or higher is better."
        if unclear := [
            name for name, event in self.also.items() if event is None and self.unclear_labels(name)
        ]:
            return f"Choose which label of {unclear[0]} to count."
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
            tuple(self.answers.get("filters", ())),
            self.follow_up,
            self.group,
            self.limits,
            self.capacity,
            self.is_randomized,
            self.also,
            self.answers.get("file order", False),
        )

    def adopt(self, roles: Roles) -> None:
        """Answer every question as ``roles`` does."""
        roles.check(self.table)
        answers, bands = self.answers, roles.bands
        answers |= {
            "treatment": roles.treatment,
            "outcome": roles.outcome,
            "adjust only": list(roles.adjust_only),
        }
        answers |= {"filters": roles.filters, "group": roles.group, ("limits", roles.treatment): roles.limits}
        answers |= {("timed", roles.outcome): bool(roles.follow_up), ("banded", roles.treatment): bool(bands)}
        answers |= {
            ("randomized", roles.treatment): roles.is_randomized,
            "file order": roles.keeps_file_order,
        }
        answers |= {("also event", name): event for name, event in roles.also.items()} | {
            "also": list(roles.also)
        }
        if timed := roles.follow_up:
            answers |= {
                "event column": timed.event_column,
                ("horizon", roles.outcome): float(timed.horizon),
                "measure": timed.measure,
            }
        answers["event", self.event_column] = next(
            (e for e in self.event_labels if label_key(e) == label_key(roles.event or "")), None
        )
        answers["scarce", roles.treatment] = next(iter(roles.capacity), None)
        answers["capacity"] = round(100.0 * next(iter(roles.capacity.values()), 0.2), 10)
        answers |= {("covariate", name): name in roles.covariates for name in self.table.columns}
        answers["covariate order"] = roles.covariates
        answers[self.direction_topic] = roles.higher_is_better
        if bands:
            answers["bands", roles.treatment] = len(bands.cuts) + 1
            parts = {"cut": map(float, bands.cuts), "starts": bands.starts_band, "name": bands.names}
            answers |= {self.band_topic(p, i): each for p, own in parts.items() for i, each in enumerate(own)}
        answers |= {
            self.cost_topic(label): float(roles.costs.get(label, 0)) for label in self.treatment_labels
        }
