"""One visitor's memory. Nothing goes in Streamlit's caches, which all visitors share."""

import hashlib
import uuid
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

Value = TypeVar("Value")


@dataclass(frozen=True)
class Source:
    """An opened file. Two are equal only if they are the same opening."""

    name: str = field(compare=False)
    data: bytes = field(compare=False, repr=False)
    credit: str = field(default="", compare=False)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


def source() -> Source | None:
    return st.session_state.get("source")


def open_source(new: Source) -> None:
    """Choices and results belong to the file that they were made for."""
    st.session_state.update(source=new, answers={}, kept={})


def holds_anything() -> bool:
    return source() is not None


def clear() -> None:
    st.session_state.clear()


def answers() -> dict[Hashable, Any]:
    """What the user chose, by topic. It outlives the widgets, which forget when their page is left."""
    return st.session_state.setdefault("answers", {})


def bound(topic: Hashable, current: Any) -> dict[str, Any]:
    """Arguments that make a widget show ``current``, and record a change under ``topic``."""
    key = "widget-" + hashlib.sha256(repr((source(), topic)).encode()).hexdigest()[:16]
    st.session_state[key] = current
    store = answers()
    return {"key": key, "on_change": lambda: store.update({topic: st.session_state[key]})}


def asked(topic: Hashable, default: Any = None) -> dict[str, Any]:
    return bound(topic, answers().get(topic, default))


def keep(name: str, made_from: object, value: object) -> None:
    st.session_state.setdefault("kept", {})[name] = (made_from, value)


def kept(name: str, made_from: object) -> Any:
    """The value, but only if what it was made from is unchanged, so that nothing stale is ever shown."""
    earlier, value = st.session_state.get("kept", {}).get(name, (None, None))
    return value if value is not None and earlier == made_from else None


def once(name: str, made_from: object, make: Callable[[], Value]) -> Value:
    if (value := kept(name, made_from)) is None:
        keep(name, made_from, value := make())
    return value
