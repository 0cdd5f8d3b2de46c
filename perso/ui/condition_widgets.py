"""A condition on a column, and a list of them that can grow and shrink."""

from collections.abc import Hashable, Sequence

import pandas as pd
import streamlit as st

from perso.reading.columns import MAX_LEVELS
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of
from perso.study.events import distinct_labels
from perso.ui import session
from perso.ui.text import plain
from perso.ui.workspaces import tab_state

_COMPARISONS = {"<": "is under", "<=": "is at most", ">": "is over", ">=": "is at least"}
_EQUALITIES = {"=": "is", "!=": "is not"}


def condition(table: pd.DataFrame, names: Sequence[str], purpose: str) -> str | None:
    """Three widgets for a horizontal container, and the condition's text once it is complete."""
    name = st.selectbox(
        f"{purpose}: column", names, None, placeholder="Choose a column", key=session.key_for(purpose)
    )
    if name is None:
        return None
    values = table[name]
    is_measurement = holds_numbers(values) and not values.dropna().isin((0, 1)).all()
    is_ordered = isinstance(values.dtype, pd.CategoricalDtype) and values.dtype.ordered
    operators = _COMPARISONS if is_measurement else _EQUALITIES | (_COMPARISONS if is_ordered else {})
    keys = [session.key_for((purpose, name, part)) for part in ("test", "value")]
    operator = st.selectbox(
        f"{purpose}: test", list(operators), format_func=operators.__getitem__, width=140, key=keys[0]
    )
    if is_measurement:
        number = st.number_input(f"{purpose}: value", value=None, step=1.0, format="%g", key=keys[1])
        value = "" if number is None else label_of(number)
    else:
        value = "|".join(
            st.multiselect(f"{purpose}: value", distinct_labels(values)[:MAX_LEVELS], key=keys[1])
        )
    return f"{name} {operator} {value}" if value else None


def add_button(label: str, topic: Hashable, item: object, purpose: str) -> None:
    def add() -> None:
        session.answers()[topic] = tuple(dict.fromkeys((*session.answers().get(topic, ()), item)))
        tab_state()[session.key_for(purpose)] = None

    st.button(label, on_click=add, disabled=item is None)


def removable(topic: Hashable, texts: Sequence[str]) -> None:
    items = tuple(session.answers().get(topic, ()))
    for at, text in enumerate(texts):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{plain(text)}**")
            rest = {topic: items[:at] + items[at + 1 :]}
            st.button(
                "Remove", key=session.key_for((topic, at)), on_click=session.answers().update, args=[rest]
            )
