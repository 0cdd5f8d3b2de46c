"""A treatment column that is taken as a dose."""

from collections.abc import Mapping

import streamlit as st

from perso.cohort.cohort import Cohort
from perso.learners.registry import Settings
from perso.reading.labels import label_of
from perso.study.bands import Bands
from perso.study.doses import Dosing, doses_typed, unit_in
from perso.ui import session
from perso.ui.treatments.numbers import NumberColumn

DOSE_PARTS = ("dose step", "dose values", "dose unit", "dose cost")


class DoseColumn(NumberColumn):
    @property
    def dosing(self) -> Dosing:
        step, values, unit, cost = (self.choices.answers.get((part, self.name)) for part in DOSE_PARTS)
        return Dosing(step, doses_typed(values or ""), (unit or "").strip(), cost or 0.0)

    @property
    def bands(self) -> Bands | None:
        return None

    @property
    def labels(self) -> list[str]:
        return []

    @property
    def has_own_grid(self) -> bool:
        return bool(self.dosing.values) or self.dosing.step is not None

    def ask_grid(self) -> None:
        step, values, unit = (("dose " + part, self.name) for part in ("step", "values", "unit"))
        with st.container(horizontal=True):
            st.number_input(
                "Step between doses",
                0.0,
                value=None,
                format="%g",
                placeholder="Those in common use",
                **session.asked(step),
            )
            st.text_input("Or a list of doses", placeholder="2.5, 5, 10", **session.asked(values, ""))
            st.text_input("Unit", placeholder=unit_in(self.name), **session.asked(unit, ""))

    def ask_unit_cost(self) -> None:
        cost = session.asked(("dose cost", self.name), 0.0)
        st.number_input("Cost of each unit of dose", format="%g", width=220, **cost)

    def ask_banned(self) -> str | None:
        most = st.number_input("Never give more than", value=None, format="%g", step=1.0)
        return None if most is None else f"> {label_of(most)}"

    def ask_capacity(self, capacity: Mapping[str, float]) -> None:
        """A dose can have none."""

    def chart_shares(self, cohort: Cohort, settings: Settings, result_key: object) -> None:
        """A dose can have no capacity."""
