import streamlit as st

from perso.analysis.fixed_guideline import assess_elsewhere
from perso.cohort.cohort import Cohort
from perso.guideline.mapping import adapted, with_aliases
from perso.guideline.rule import Guideline
from perso.reading.columns import UNSEEN
from perso.reading.labels import label_key, label_of
from perso.report.document import Document
from perso.study.events import distinct_labels
from perso.ui import (
    guideline_widgets,
    jobs,
    navigation,
    result_widgets,
    session,
    state,
)
from perso.ui.text import plain

_MOST_LABELS = 20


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
    prescribed = {label_of(leaf.treatment) for leaf in guideline.groups}
    columns = _match("Column", asked, list(cohort.X.columns))
    labels = guideline.kind.to_match(guideline.treatments)
    treatments = _match("Treatment", labels, distinct_labels(cohort.treatment))
    if len(columns) < len(asked) or (labels and not prescribed <= treatments.keys()):
        st.info(
            "Match each column and treatment. A column must be ticked as a covariate on the Columns page."
        )
        return None
    guideline = adapted(guideline, columns, treatments)
    for column in (each for each in guideline.asked if each.kind != "number"):
        values = cohort.X[column.name]
        unseen = distinct_labels(values[column.read(values) == UNSEEN])[:_MOST_LABELS]
        levels = _match(f"In {plain(column.name)},", unseen, list(column.levels))
        guideline = with_aliases(guideline, column.name, levels)
    return guideline


navigation.begin("Does it hold for other patients?")
st.write("Open a saved guideline here, and the other cohort on the Data and Columns pages.")
if not (saved := guideline_widgets.saved_guideline()):
    st.stop()
cohort = state.require_cohort()
st.write(
    f"This cohort's aim is **{plain(cohort.aim)}**. Check that it is the guideline's. "
    + plain(" ".join(saved.caption))
)
guideline = matched(saved, cohort) or st.stop()

made_from = (state.cohort_key(), state.settings().random_state, guideline)
fitted = state.scores()
result = (
    jobs.on_request(
        "validation", made_from, lambda: assess_elsewhere(guideline, cohort, fitted()), "Validate"
    )
    or st.stop()
)
result_widgets.guideline(result)
result_widgets.evidence(result)
result_widgets.subgroups(result)
report = Document(cohort, result, state.display(), state.settings().random_state).html
st.download_button("Download validation report", report, "validation.html", "text/html", on_click="ignore")
result_widgets.checks(result)
