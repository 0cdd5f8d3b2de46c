"""Overriding the guesses about a file's layout, for a cohort and for new patients."""

import streamlit as st

from perso.guideline.rule import Guideline
from perso.reading import formats
from perso.reading.options import SEPARATORS
from perso.reading.tables import Reading
from perso.report import prescriptions
from perso.ui import session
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


def unit_doubts(guideline: Guideline, reading: Reading, scope: str) -> None:
    """Each column that may be in another unit, with the buttons that settle it."""
    topic, converted = (scope, "converted"), dict(reading.options.converted)

    def button(label: str, name: str, how: str | None) -> None:
        now = {each: own for each, own in (converted | {name: how}).items() if own}
        st.button(label, key=f"{scope} {name} {how}", on_click=session.answers().update, args=[{topic: now}])

    for doubt in prescriptions.unit_doubts(guideline, reading):
        mend = (
            ""
            if doubt.is_everyone
            else f" This is so in {doubt.rows.sum():,} row(s): correct them in the file."
        )
        st.warning(plain(f"{doubt.sentence}{mend}"))
        with st.container(horizontal=True):
            if doubt.guess and doubt.is_everyone:
                label = f"Convert from {doubt.guess.unit} to {doubt.guess.past_unit}"
                button(label, doubt.column, doubt.guess.conversion)
            button("The unit is right", doubt.column, "1")
    for name in converted:
        button(f"Ask again about the unit of {plain(name)}", name, None)


def forget(scope: str) -> None:
    for topic in [topic for topic in session.answers() if isinstance(topic, tuple) and topic[0] == scope]:
        del session.answers()[topic]
