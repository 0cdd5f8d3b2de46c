"""Doubts, each with its remedies as buttons. Those that could change the answer come first."""

from collections.abc import Sequence

import streamlit as st

from perso.errors import InputError
from perso.study.doubts import Doubt, Gravity, Remedy
from perso.ui import session, state
from perso.ui.text import plain

_MOST_OPEN = 3


def doubts(found: Sequence[Doubt], learns_again: bool = False) -> None:
    """``learns_again`` asks for a new answer as soon as a remedy is chosen."""
    n_open = max(_MOST_OPEN, sum(doubt.gravity > Gravity.NOTE for doubt in found))
    for at, doubt in enumerate(found[:n_open]):
        _doubt(doubt, at, learns_again)
    if rest := found[n_open:]:
        with st.expander(f"{len(rest)} lesser doubt{'s' if len(rest) > 1 else ''}"):
            for at, doubt in enumerate(rest, start=n_open):
                _doubt(doubt, at, learns_again)


def _doubt(doubt: Doubt, at: int, learns_again: bool) -> None:
    words = [remedy.action for remedy in doubt.remedies if not remedy.changes]
    text = plain(" ".join((doubt.text, *(f"{action}." for action in words))))
    if doubt.withholds:
        st.error(text, icon=":material/block:")
    else:
        st.warning(text, icon=":material/warning:")
    if not (buttons := [remedy for remedy in doubt.remedies if remedy.changes]):
        return
    with st.container(horizontal=True):
        for number, remedy in enumerate(buttons):
            if st.button(plain(remedy.action), key=session.key_for(("remedy", at, number, doubt.text))):
                _mend(remedy, learns_again)


def _mend(remedy: Remedy, learns_again: bool) -> None:
    try:
        state.choices().mend(remedy)
    except InputError as error:
        st.error(plain(error))
        return
    if learns_again:
        session.answers()["learn now"] = True
    st.rerun()
