"""One visitor's memory. Nothing goes in Streamlit's caches, which all visitors share."""

import hashlib
import uuid
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from perso.errors import InputError
from perso.ui import workspaces
from perso.ui.workspaces import tab_state

Value = TypeVar("Value")


@dataclass(frozen=True)
class Source:
    """An opened file. Two are equal only if they are the same opening."""

    name: str = field(compare=False)
    data: bytes = field(compare=False, repr=False)
    credit: str = field(default="", compare=False)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


def _held() -> dict[str, Any]:
    return workspaces.current().held


def source() -> Source | None:
    return _held().get("source")


def open_source(new: Source) -> None:
    """Choices and results belong to the file that they were made for."""
    workspaces.current().stop_jobs()
    _held().update(source=new, answers={}, kept={})


def holds_anything() -> bool:
    return source() is not None or bool(_held().get("uploads"))


def clear() -> None:
    workspaces.current().forget()
    for key in [key for key in st.session_state if not str(key).startswith("perso")]:
        del st.session_state[key]


def upload_box(
    label: str, topic: str, receive: Callable[[str, bytes], None], about: str | None = None
) -> None:
    """Hands a file over once, and keeps no copy in the widget, which could name a file that is no longer in use."""
    key = f"upload-{topic}-{st.session_state.setdefault('upload round', uuid.uuid4().hex)}"

    def on_upload() -> None:
        if (upload := tab_state()[key]) is None:
            return
        del tab_state()["upload round"]
        if context := get_script_run_ctx():
            context.uploaded_file_mgr.remove_session_files(context.session_id)
        try:
            receive(upload.name, upload.getvalue())
        except InputError as error:
            tab_state()["upload error"] = f"{upload.name}: {error}"

    st.file_uploader(label, key=key, help=about, on_change=on_upload)


def upload_error() -> str | None:
    return st.session_state.pop("upload error", None)


def uploads() -> dict[str, Any]:
    """Files other than the cohort. They outlive a change of cohort."""
    return _held().setdefault("uploads", {})


def answers() -> dict[Hashable, Any]:
    """What the user chose, by topic. It outlives the widgets, which forget when their page is left."""
    return _held().setdefault("answers", {})


def key_for(topic: Hashable) -> str:
    return "widget-" + hashlib.sha256(repr((source(), topic)).encode()).hexdigest()[:16]


def showing(topic: Hashable, current: Any) -> str:
    """The key of a widget that is to show ``current``."""
    # Setting it when nothing changed would wipe out what the user is typing meanwhile.
    if (key := key_for(topic)) not in st.session_state or st.session_state[key] != current:
        st.session_state[key] = current
    return key


def bound(topic: Hashable, current: Any) -> dict[str, Any]:
    """Arguments that make a widget show ``current``, and record a change under ``topic``."""
    key = showing(topic, current)
    store = answers()
    return {"key": key, "on_change": lambda: store.update({topic: tab_state()[key]})}


def asked(topic: Hashable, default: Any = None) -> dict[str, Any]:
    return bound(topic, answers().get(topic, default))


def keep(name: str, made_from: object, value: object) -> None:
    _held().setdefault("kept", {})[name] = (made_from, value)


def kept(name: str, made_from: object) -> Any:
    """The value, but only if what it was made from is unchanged, so that nothing stale is ever shown."""
    earlier, value = _held().get("kept", {}).get(name, (None, None))
    return value if value is not None and earlier == made_from else None


def once(name: str, made_from: object, make: Callable[[], Value]) -> Value:
    if (value := kept(name, made_from)) is None:
        keep(name, made_from, value := make())
    return value
