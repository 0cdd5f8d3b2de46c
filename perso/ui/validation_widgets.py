"""Matching a saved guideline's columns and treatments to another cohort's."""

import streamlit as st

from perso.cohort.cohort import Cohort, distinct_labels
from perso.guideline.mapping import adapted
from perso.guideline.rule import Guideline
from perso.reading.labels import label_key, label_of
from perso.ui import session
from perso.ui.text import plain


def _match(kind: str, names: list[str], options: list[str]) -> dict[str, str]:
    alike, matches = {label_key(option): option for option in options}, {}
    with st.container(horizontal=True):
        for name in names:
            chosen = session.answers().get(("match", kind, name), alike.get(label_key(name)))
            current = session.bound(("match", kind, name), chosen if chosen in options else None)
            if found := st.selectbox(
                f"{kind} {plain(name)} is", options, None, placeholder="Choose", width=260, **current
            ):
                matches[name] = found
    return matches


def matched(guideline: Guideline, cohort: Cohort) -> Guideline | None:
    asked = [column.name for column in guideline.asked]
    prescribed = {label_of(leaf.treatment) for leaf, _ in guideline.leaves}
    columns = _match("Column", asked, list(cohort.X.columns))
    treatments = _match(
        "Treatment", list(map(label_of, guideline.treatments)), distinct_labels(cohort.treatment)
    )
    if len(columns) < len(asked) or not prescribed <= treatments.keys():
        st.info(
            "Match each column and treatment. A column must be ticked as a covariate on the Columns page."
        )
        return None
    return adapted(guideline, columns, treatments)
