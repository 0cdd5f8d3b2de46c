"""The list of pages, and what surrounds each of them."""

import logging
import traceback
from contextvars import ContextVar
from typing import Literal, NoReturn

import streamlit as st
from starlette.formparsers import MultiPartParser

from perso.errors import InputError
from perso.learners.warm_up import warm_up_in_background
from perso.runtime import locations
from perso.ui import session, workspaces
from perso.ui.text import plain

# By address. The first five are the main path; the menu keeps the rest folded away.
STEPS = {
    "cohort": "Data",
    "columns": "Columns",
    "guideline": "Answer",
    "compare": "Compare",
    "export": "Export",
    "checks": "Checks",
    "trade_offs": "Trade-offs",
    "edit": "Edit",
    "validate": "Validate",
    "use": "Use",
    "evidence": "How well does it work?",
}
_MAIN_PATH = ("cohort", "columns", "guideline", "compare", "export")
_STYLE = """<style>
[data-testid=stMainBlockContainer] {padding: 2.2rem clamp(1rem, 3vw, 2.5rem); max-width: 76rem}
[data-testid=stHeader], [data-testid=stToolbar] {background: none; pointer-events: none}
[data-testid=stHeader] :is(button, a) {pointer-events: auto}
[data-testid=stMain] h1 {font-size: 1.75rem; padding: 0 0 0.5rem}
[data-testid=stMain] h3 {font-size: 1.25rem; padding-bottom: 0.4rem}
[data-testid=stTable] {overflow-x: auto}
[data-testid=stTable] table:has(th:nth-child(4)) {min-width: 40rem}
.st-key-method [data-testid=stCaptionContainer] {font-size: 0.8rem}
[data-testid=stCaptionContainer] {opacity: 0.85}
</style>"""

# The web server would otherwise put any upload over a megabyte in a temporary file.
MultiPartParser.spool_max_size = 0
_is_navigating = ContextVar("is_navigating", default=False)


def _page(name: str) -> st.Page:
    # No icon: it would become the tab's icon, which the browser fetches from another host.
    return st.Page(locations.PAGES / f"{name}.py", title=STEPS[name], default=name == "cohort")


def _menu() -> st.Page:
    return st.navigation([_page(name) for name in STEPS], position="hidden")


def run() -> None:
    st.set_page_config(page_title="perso", page_icon="🌿", layout="wide")
    st.html(_STYLE)
    warm_up_in_background()
    page, token = _menu(), _is_navigating.set(True)
    try:
        _sidebar(page)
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


def _sidebar(current: st.Page) -> None:
    with st.sidebar, st.container(key="menu", gap="xsmall"):
        st.header("perso", anchor=False)
        for number, name in enumerate(_MAIN_PATH, start=1):
            st.page_link(_page(name), label=f"{number}\\. {STEPS[name]}")
        others = [name for name in STEPS if name not in _MAIN_PATH]
        with st.expander("More", expanded=current.url_path in others):
            for name in others:
                st.page_link(_page(name))
        workspaces.tell_browser()
    if source := session.source():
        st.sidebar.caption(f"Open: {plain(source.name)}")
        if source.credit:
            st.sidebar.caption(plain(source.credit))
    kept = (
        f"Otherwise they stay in the server's memory for {workspaces.KEEP_MINUTES:g} minutes after you leave."
    )
    if session.holds_anything() and st.sidebar.button("Forget my data", icon=":material/delete:", help=kept):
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


def button_to(name: str, label: str, primary: bool = True, request: str | None = None) -> None:
    """``request`` asks that page to start its work at once."""
    kind: Literal["primary", "secondary"] = "primary" if primary else "secondary"
    if st.button(label, type=kind, icon=":material/arrow_forward:", icon_position="right"):
        if request:
            session.answers()[request] = True
        go(name)


def button_to_answer() -> None:
    button_to("guideline", "Next: get the answer", request="learn now")


def send_back(name: str, because: str) -> NoReturn:
    st.info(because)
    button_to(name, f"Go to {STEPS[name]}")
    st.stop()
