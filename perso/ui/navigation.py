"""The list of pages, and what surrounds each of them."""

import logging
import traceback
from contextvars import ContextVar
from typing import Literal, NamedTuple, NoReturn

import streamlit as st
from starlette.formparsers import MultiPartParser

from perso.errors import InputError
from perso.learners.warm_up import warm_up_in_background
from perso.runtime import locations
from perso.ui import session
from perso.ui.text import plain


class Step(NamedTuple):
    title: str
    section: str = "Learn from past patients"


STEPS = {
    "cohort": Step("Cohort"),
    "columns": Step("Columns"),
    "guideline": Step("Guideline"),
    "checks": Step("Checks"),
    "compare": Step("Compare"),
    "export": Step("Export"),
    "trade_offs": Step("Trade-offs", "Refine and adopt"),
    "edit": Step("Edit", "Refine and adopt"),
    "validate": Step("Validate", "Refine and adopt"),
    "use": Step("Use", "Refine and adopt"),
    "evidence": Step("How well does it work?", "About"),
}
# The web server would otherwise put any upload over a megabyte in a temporary file.
MultiPartParser.spool_max_size = 0
_is_navigating = ContextVar("is_navigating", default=False)


def _page(name: str) -> st.Page:
    # No icon: it would become the tab's icon, which the browser fetches from another host.
    return st.Page(locations.PAGES / f"{name}.py", title=STEPS[name].title, default=name == "cohort")


def _menu() -> st.Page:
    sections: dict[str, list[st.Page]] = {}
    for name, step in STEPS.items():
        sections.setdefault(step.section, []).append(_page(name))
    return st.navigation(sections, expanded=True)


def run() -> None:
    st.set_page_config(page_title="perso", page_icon="🌿", layout="wide")
    st.html("<style>[data-testid=stMainBlockContainer] {padding: 3rem 2.5rem; max-width: 80rem}</style>")
    warm_up_in_background()
    page, token = _menu(), _is_navigating.set(True)
    try:
        _sidebar()
        page.run()
    except InputError as error:
        st.error(plain(error))
    except Exception as error:
        # The message may quote a patient's value, so only the place is logged.
        place = "".join(traceback.format_tb(error.__traceback__))
        logging.getLogger("perso").error("%s at\n%s", type(error).__name__, place)
        st.error(
            f"perso failed here ({type(error).__name__}), through no fault of yours. Your choices are kept. "
            "The server's log says where."
        )
    finally:
        _is_navigating.reset(token)


def _sidebar() -> None:
    if source := session.source():
        st.sidebar.caption(f"Open: {plain(source.name)}")
        if source.credit:
            st.sidebar.caption(plain(source.credit))
    if session.holds_anything() and st.sidebar.button("Clear my data", icon=":material/delete:"):
        session.clear()
        go("cohort")


def begin(title: str) -> None:
    """Every page's first call."""
    # Until it has seen a menu, a new server runs the files in pages/ without app.py.
    if not _is_navigating.get():
        _menu()
        st.rerun()
    st.title(title, anchor=False)
    if refusal := session.upload_error():
        st.error(plain(refusal))


def go(name: str) -> None:
    st.switch_page(_page(name))


def button_to(name: str, label: str, primary: bool = True) -> None:
    kind: Literal["primary", "secondary"] = "primary" if primary else "secondary"
    if st.button(label, type=kind, icon=":material/arrow_forward:", icon_position="right"):
        go(name)


def send_back(name: str, because: str) -> NoReturn:
    st.info(because)
    button_to(name, f"Go to {STEPS[name].title}")
    st.stop()
