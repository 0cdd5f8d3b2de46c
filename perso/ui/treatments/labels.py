"""A treatment column of a few labels. Every other kind of column answers the same questions."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import streamlit as st

from perso.analysis.trade_offs import gain_by_share
from perso.cohort.cohort import Cohort
from perso.errors import InputError
from perso.learners.registry import Settings
from perso.report import charts
from perso.study.bands import Bands
from perso.study.doses import MAX_TREATMENTS, Dosing
from perso.study.events import distinct_labels
from perso.study.rows import treatments_given
from perso.study.study import Study
from perso.study.treatments import with_treatment
from perso.ui import jobs, session, widgets
from perso.ui.choosing.design import DesignChoices


@dataclass(frozen=True)
class LabelColumn:
    choices: DesignChoices

    @property
    def name(self) -> str:
        return self.choices.treatment

    @property
    def dosing(self) -> Dosing | None:
        return None

    @property
    def bands(self) -> Bands | None:
        return None

    @property
    def labels(self) -> list[str]:
        """Empty if there are too many to offer."""
        table, design = self.choices.table, self.choices.design
        as_it_comes = {name: design[name] for name in ("arm_columns", "untreated", "dismissed")}
        with suppress(InputError):  # building the cohort explains the fault
            table = with_treatment(
                table, Study(treatment=self.name, outcome=self.choices.outcome, **as_it_comes)
            )
        labels = distinct_labels(treatments_given(table, self.name, self.bands))
        return labels if len(labels) <= MAX_TREATMENTS else []

    @property
    def has_own_grid(self) -> bool:
        """Whether anything was entered under ``ask_grid``."""
        return False

    def ask_kind(self) -> None:
        """How the column is to be taken, if there is a choice."""

    def ask_grid(self) -> None:
        """Which treatments may be advised, if not just those that were given."""

    def ask_unit_cost(self) -> None:
        """Any cost that belongs to no label."""

    def ask_banned(self) -> str | None:
        """What a new limit rules out."""
        return st.selectbox("Never give", self.labels, None, placeholder="Choose a treatment")

    def ask_capacity(self, capacity: Mapping[str, float]) -> None:
        with st.container(horizontal=True):
            scarce = session.bound(("scarce", self.name), next(iter(capacity), None))
            options = list(dict.fromkeys([*self.labels, *capacity]))
            st.selectbox("A treatment in short supply", options, None, placeholder="None", **scarce)
            if capacity:
                st.number_input(
                    "Most patients who can get it (%)",
                    0.0,
                    100.0,
                    step=5.0,
                    format="%g",
                    **session.asked("capacity", 20.0),
                )

    def chart_shares(self, cohort: Cohort, settings: Settings, result_key: object) -> None:
        """What each capacity would give up."""
        st.subheader("Share treated against benefit", anchor=False)
        labels = distinct_labels(cohort.treatment)
        usual = next(iter(cohort.study.capacity), labels[-1])
        scarce = st.selectbox(
            "Treatment in short supply", labels, labels.index(usual) if usual in labels else 0, width=320
        )
        work = partial(gain_by_share, cohort, settings, scarce)
        if shares := jobs.on_request(
            "shares", (result_key, scarce), work, "Chart gain against share treated", False
        ):
            widgets.chart(
                charts.gains(shares.gains, shares.units, f"Patients given {scarce} (%)", "doing without it")
            )
            st.caption(
                "The curve ends where more would not help. Set a capacity on the Columns page, under Clinical limits."
            )
