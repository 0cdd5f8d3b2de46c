"""What the Columns, Answer and Export pages show for the doses that patients settled on."""

import math
from collections.abc import Callable
from functools import partial

import streamlit as st

from perso.analysis import settled_words
from perso.analysis.settled import SettledResult
from perso.errors import InputError
from perso.reading.labels import label_of
from perso.report import settled_sheet
from perso.report.exports import OF_A_GUIDELINE, SETTINGS_FILE
from perso.study.doses import unit_in
from perso.study.predicates import Limit
from perso.ui import jobs, naming_widgets, navigation, session, settled_state, state, widgets
from perso.ui.condition_widgets import add_button, condition, removable
from perso.ui.settled_state import CHOSEN, COVARIATE, DOSE, GROUP, JOB, LIMITS, METHOD, STEP, UNIT, VALUES
from perso.ui.text import plain

_FORMS = {"auto": "Tree", "points": "Points chart"}


def chosen_on_columns_page() -> bool:
    """One switch, and if it is on, the rest of the page."""
    about = (
        "For a file with no outcome. The rule then predicts a starting dose, and says nothing about outcomes."
    )
    label = "The file has only the dose that each patient settled on"
    if not st.toggle(label, help=about, **session.asked(CHOSEN, False)):
        return False
    dose = st.selectbox(
        "Settled dose",
        settled_state.possible_doses(),
        None,
        placeholder="Choose a column",
        width=420,
        **session.bound(DOSE, settled_state.dose()),
    )
    if dose is not None:
        _ask_covariates(dose)
        with st.expander("Doses, groups and limits", expanded=bool(session.answers().get(LIMITS))):
            _ask_doses(dose)
            _ask_limits(dose)
    try:
        study = settled_state.study()
    except InputError as error:
        st.info(plain(error))
        return True
    st.write(
        f"{len(settled_state.rows(study.dose)):,} of the file's {len(state.table()):,} rows will be used."
    )
    navigation.button_to_answer()
    return True


def _ask_covariates(dose: str) -> None:
    names, ticked = settled_state.candidates(dose), settled_state.covariates(dose)
    left_out, answers = settled_state.left_out(dose), session.answers()
    st.subheader("What was known before the first dose?", anchor=False)
    st.write("**Untick anything recorded afterwards.**")
    with st.container(horizontal=True):
        suitable = {(COVARIATE, name): name not in left_out for name in names}
        st.button("Tick all suitable", on_click=answers.update, args=[suitable])
        st.button("Untick all", on_click=answers.update, args=[dict.fromkeys(suitable, False)])
    places = st.columns(3)
    for position, name in enumerate(names):
        why = f" :gray[({plain(left_out[name])})]" if name in left_out else ""
        place = places[position // math.ceil(len(names) / len(places))]
        place.checkbox(plain(name) + why, **session.bound((COVARIATE, name), name in ticked))


def _ask_doses(dose: str) -> None:
    with st.container(horizontal=True):
        usual = "Those in common use"
        st.number_input(
            "Step between doses", 0.0, value=None, format="%g", placeholder=usual, **session.asked(STEP)
        )
        st.text_input("Or a list of doses", placeholder="2.5, 5, 10", **session.asked(VALUES, ""))
        st.text_input("Unit", placeholder=unit_in(dose), **session.asked(UNIT, ""))
    st.selectbox(
        "The patient or site, if it has several rows",
        list(state.table().columns),
        None,
        placeholder="None",
        width=420,
        **session.bound(GROUP, settled_state.group(dose)),
    )


def _ask_limits(dose: str) -> None:
    limits = session.answers().get(LIMITS, ())
    removable(LIMITS, [f"Never start at {each.treatment} when {each.when}" for each in limits])
    with st.container(horizontal=True, vertical_alignment="bottom"):
        most = st.number_input("Never start above", value=None, format="%g", step=1.0)
        when = condition(state.table(), settled_state.covariates(dose), "When")
        limit = Limit(f"> {label_of(most)}", when) if most is not None and when else None
        add_button("Add limit", LIMITS, limit, "When")
    st.caption("A limit also holds where its value is missing.")


def _result() -> SettledResult:
    """It takes seconds, so it starts unasked; but not again once it has been cancelled."""
    state.require_rows()
    try:
        key = settled_state.key()
    except InputError as error:
        navigation.send_back("columns", plain(error))
    answers = session.answers()
    if answers.pop("learn now", None) or answers.get("settled started") != key:
        answers["settled started"] = key
        if jobs.result(JOB, key) is None:
            settled_state.learn()
    result: SettledResult | None = jobs.wait_for(JOB, key)
    if result is None:
        st.button("Learn starting doses", type="primary", on_click=settled_state.learn)
        st.stop()
    return result


def answer() -> None:
    method = session.bound(METHOD, settled_state.settings().method)
    st.radio("Form", list(_FORMS), format_func=_FORMS.__getitem__, horizontal=True, **method)
    result = _result()
    found, guideline = result.found, state.display().shown(result.guideline)
    widgets.statement(
        settled_words.headline(found), *settled_words.details(found), small=" ".join(guideline.marks)
    )
    if not guideline.chart and settled_words.is_chart_better(found):
        st.button("Show the points chart", on_click=session.answers().update, args=[{METHOD: "points"}])
    widgets.warnings(result.warnings)
    widgets.diagram(guideline)
    st.subheader("How close it comes", anchor=False)
    widgets.table(settled_words.accuracy_table(found))
    st.caption(" ".join((settled_words.HOW_TESTED, *settled_words.CAUTIONS, guideline.notice)))
    naming_widgets.section(result.guideline)
    navigation.button_to("export", "Next: export")


def export() -> None:
    result, display = _result(), state.display()
    guideline = display.shown(result.guideline)
    st.text_input("Title", placeholder=result.guideline.title, width=520, **session.asked("title", ""))
    st.write("No file holds a patient's row.")
    page = settled_sheet.settled_sheet(result, display)
    with st.container(horizontal=True):
        _download("Download one-page guideline", page.pdf, settled_sheet.FILE_NAME, "application/pdf")
        for each in OF_A_GUIDELINE:
            _download(
                f"Download {each.label}",
                partial(each.of_guideline, guideline),
                each.file_name,
                each.media_type,
            )
        _download("Save the settings", settled_state.recipe().to_json, SETTINGS_FILE, "application/json")
    naming_widgets.section(result.guideline)
    widgets.diagram(guideline)


def _download(label: str, content: Callable[[], bytes], file_name: str, media_type: str) -> None:
    st.download_button(label, content, file_name, media_type, on_click="ignore", width=225)
