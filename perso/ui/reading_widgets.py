"""Overriding each guess about how a file is read."""

from typing import Any

import streamlit as st

from perso.reading import formats
from perso.reading.cells import MISSING_MARKS
from perso.reading.options import SEPARATORS
from perso.reading.tables import Reading
from perso.ui import session, state
from perso.ui.text import plain

_ENCODINGS = (
    "utf-8",
    "utf-16",
    *(f"cp125{page}" for page in "20134567"),
    "mac_roman",
    "shift_jis",
    "gb18030",
    "big5",
    "euc_kr",
)
_DECIMALS = {".": "Point (1.5)", ",": "Comma (1,5)"}


def _choice(label: str, topic: tuple[str, str], titles: dict[str, str]) -> None:
    # Loaded settings may hold a value that is not on the list.
    options = list(dict.fromkeys([*titles, *filter(None, [session.answers().get(topic)])]))
    st.selectbox(
        label,
        options,
        None,
        lambda each: titles.get(each, each),
        placeholder="Detect",
        **session.asked(topic),
    )


def layout(source: session.Source, scope: str = "read") -> None:
    """What can be said before the file reads at all."""
    with st.container(horizontal=True):
        if sheets := session.once(f"{scope} sheets", source, lambda: formats.sheet_names(source.data)):
            _choice("Sheet", (scope, "sheet"), dict(zip(sheets, sheets, strict=True)))
        else:
            _choice("Text encoding", (scope, "encoding"), dict(zip(_ENCODINGS, _ENCODINGS, strict=True)))
            _choice("Separator", (scope, "separator"), SEPARATORS)
        _choice("Decimal mark", (scope, "decimal"), _DECIMALS)
        for label, name in (("Line of column names", "header_line"), ("Line of last patient", "last_line")):
            st.number_input(label, 1, value=None, placeholder="Detect", **session.asked((scope, name)))
    if formats.is_sas(source.data):

        def receive(name: str, data: bytes) -> None:
            session.answers()[scope, "catalog"] = data

        session.upload_box("Value labels (.sas7bcat)", f"{scope} catalog", receive)


def _several(label: str, name: str, options: list[str], **more: Any) -> None:
    chosen = list(session.answers().get(("read", name)) or [])
    st.multiselect(
        label,
        list(dict.fromkeys(options + chosen)),
        placeholder="None",
        **session.bound(("read", name), chosen),
        **more,
    )


def types(names: list[str]) -> None:
    with st.container(horizontal=True):
        _several("Read as categories", "categories", names, help="Such as hospitals coded 1, 2, 3.")
        _several("Read as numbers", "numbers", names)
        marks = [mark.upper() for mark in MISSING_MARKS if mark]
        _several(
            "Real labels, not missing values", "not_missing", marks, help="Such as NA for noradrenaline."
        )
    st.checkbox("Keep labels such as Yes and YES apart", **session.asked(("read", "exact_labels"), False))


def missing_codes(reading: Reading) -> None:
    marked = dict(state.read_options().missing)

    def toggle(name: str, code: str) -> None:
        codes = tuple(sorted(set(marked.get(name, ())) ^ {code}))
        session.answers()["read", "missing"] = {
            each: own for each, own in (marked | {name: codes}).items() if own
        }

    for name in reading.table.columns:
        for code in sorted({*reading.suspected_codes.get(name, ()), *marked.get(name, ())}):
            key = session.showing(("code", name, code), code in marked.get(name, ()))
            st.checkbox(
                f"In {plain(name)}, {plain(code)} means missing", key=key, on_change=toggle, args=(name, code)
            )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        column = st.selectbox(
            "Another code for missing: column",
            list(reading.table.columns),
            None,
            placeholder="Choose a column",
        )
        typed = st.text_input("Code").strip()
        st.button("Mark as missing", disabled=not (column and typed), on_click=toggle, args=(column, typed))


def forget(scope: str) -> None:
    for topic in [topic for topic in session.answers() if isinstance(topic, tuple) and topic[0] == scope]:
        del session.answers()[topic]
