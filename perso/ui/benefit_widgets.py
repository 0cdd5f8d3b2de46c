"""Usual care, the questions that are asked in advance, and what makes a treatment worth giving."""

from collections.abc import Callable, Hashable
from functools import partial

import streamlit as st

from perso.analysis.pipeline import Result
from perso.analysis.stake_ranges import Range, margin_range, weight_range
from perso.cohort.cohort import Cohort
from perso.report import sections
from perso.ui import session, widgets
from perso.ui.choices import Choices
from perso.ui.text import plain
from perso.ui.workspaces import tab_state

_MARGIN = "Least benefit worth the treatment"


def ask_in_advance(choices: Choices) -> None:
    left, right = st.columns(2, gap="large")
    if labels := choices.treatment_labels:
        left.selectbox(
            "Usual care (assumed from its name)" if choices.is_reference_assumed else "Usual care",
            list(dict.fromkeys(["", *labels, choices.reference or ""])),
            format_func=lambda label: label or "None: the treatments stand equal",
            help="What patients get unless there is a reason not to. The others are compared with it.",
            **session.bound(("reference", choices.treatment), choices.reference or ""),
        )
    right.multiselect(
        "Suspected in advance to change the effect",
        [name for name in choices.covariates if name not in choices.adjust_only],
        placeholder="None: search them all",
        help="What was suspected before anyone saw these results. Its groups are always drawn.",
        **session.bound("ask", choices.ask),
    )


def worth(cohort: Cohort, result: Result | None) -> None:
    """Sliders over the decision curve. Moving one draws the guideline again from the models that are fitted."""
    study, answers, kind = cohort.study, session.answers(), cohort.kind
    if not study.reference:
        return

    def set_margin(shown: float) -> None:
        answers["margin", study.outcome] = round(shown / kind.scale, 12)

    def set_weight(name: str, weight: float) -> None:
        answers["harms"] = answers.get("harms", {}) | {name: weight}

    with st.expander("What makes it worth giving?", key="worth"):
        label = plain(kind.heading(_MARGIN))
        if not (kind.is_share or kind.unit):
            label += f", in {plain(cohort.outcome_name)}"
        _slider("margin", label, round(kind.scale * study.margin, 12), margin_range(cohort), set_margin)
        for name in study.also:
            label = f"What one of {plain(name)} counts for, in units of {plain(cohort.outcome_name)}"
            weight = study.harms.get(name, 0.0)
            _slider(("harm", name), label, weight, weight_range(cohort, name), partial(set_weight, name))
        if not study.also:
            st.caption(
                "To set a side effect against the benefit, name it as a further outcome under Columns."
            )
        if result and (curve := sections.net_benefit(result)):
            st.caption(plain(curve.caption))
            widgets.picture(
                session.once("decision curve", result, partial(curve.render, "svg")), curve.caption
            )


def _slider(
    topic: Hashable, label: str, current: float, reach: Range, record: Callable[[float], None]
) -> None:
    key, answers = session.showing(topic, float(current)), session.answers()

    def moved() -> None:
        record(tab_state()[key])
        answers["learn now"] = True

    st.slider(label, 0.0, reach.most, step=reach.step, format="%g", key=key, on_change=moved)
