"""Each visitor's data and results, held by the server so that they outlive a reload or a lost connection.

A browser finds its workspace by a random name in its local storage. No address carries that, and no cookie, which
would go to every port of the host. Nothing here touches the disk.
"""

import asyncio
import gc
import os
import secrets
import threading
import time
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.state import SafeSessionState

from perso.ui import discretion

KEEP_MINUTES = float(os.environ.get("PERSO_KEEP_MINUTES", 60))
_NAME, _BROWSER, _IS_SETTLED = "perso_workspace", "perso_browser", "perso_is_settled"
_RETURNING = "perso_returning"
_SCRIPT = Path(__file__).with_name("remember.js").read_text(encoding="utf-8")
# Streamlit drops a disconnected tab after 120 s, but frees its memory only when another comes and goes.
_CLOSE_TAB_AFTER = min(60.0, 60 * KEEP_MINUTES)
# A page that has run leaves cycles that hold its tables, and Python's collector counts objects, not their size.
_COLLECT_EVERY = 20.0


@dataclass(eq=False)
class Workspace:
    name: str = field(default_factory=lambda: secrets.token_urlsafe(32))
    held: dict[str, Any] = field(default_factory=dict)
    jobs: dict[str, Any] = field(default_factory=dict)
    tabs: dict[str, float] = field(default_factory=dict)  # when each was last connected
    last_seen: float = field(default_factory=time.monotonic)

    def stop_jobs(self) -> None:
        while self.jobs:
            self.jobs.popitem()[1].cancel()

    def forget(self) -> None:
        self.stop_jobs()
        for part in self.held.values():
            if isinstance(part, dict):  # a widget's callback may still refer to it
                part.clear()
        self.held.clear()
        _HAS_FORGOTTEN.set()


_WORKSPACES, _LOCK = dict[str, Workspace](), threading.Lock()
_HAS_FORGOTTEN = threading.Event()


def tab_state() -> Any:
    """``st.session_state``, for callbacks too.

    Once a newer click has come, any use of that ends the run. A page is then run again, but a callback is not, and
    the choice that it was to record would be lost. So callbacks get a view that never interrupts.
    """
    context = get_script_run_ctx()
    if context and not context.has_script_started:
        return SafeSessionState(context.session_state._state, yield_callback=lambda: None)
    return st.session_state


def current() -> Workspace:
    tab = tab_state()
    with _LOCK:
        workspace = _WORKSPACES.get(tab[_NAME] if _NAME in tab else "") or Workspace()  # noqa: SIM401
        _WORKSPACES[workspace.name] = workspace
        tab[_NAME] = workspace.name
        workspace.last_seen = time.monotonic()
        if context := get_script_run_ctx():
            workspace.tabs[context.session_id] = workspace.last_seen
    _start_expiry()
    return workspace


def tell_browser() -> None:
    """A new tab starts with an empty workspace, and moves to the one that its browser remembers."""
    discretion.install()  # for a server that ``streamlit run`` started
    offer = (st.session_state.get(_BROWSER) or {}).get("offer")
    if isinstance(offer, dict) and offer.get("to") == current().name and _IS_SETTLED not in st.session_state:
        _take_up(str(offer.get("name")))
        st.session_state[_IS_SETTLED] = True
    is_settled = _IS_SETTLED in st.session_state
    is_awaited = not is_settled and _RETURNING in st.context.cookies
    shown = {
        "key": _NAME,
        "hint": _RETURNING,
        "name": current().name,
        "isSettled": is_settled,
        "isAwaited": is_awaited,
    }
    component = st.components.v2.component("perso_remember", js=_SCRIPT)
    component(data=shown, key=_BROWSER, height=0, on_offer_change=lambda: None)
    if is_awaited:  # or the page would say for a moment that nothing is open
        st.stop()


def _take_up(name: str) -> None:
    """A name that this server did not make is never taken up, so nobody can plant one."""
    own = current()
    is_unused = not (own.held.get("source") or own.held.get("uploads"))
    with _LOCK:
        is_known = name in _WORKSPACES and name != own.name
    if is_unused and is_known:
        st.session_state[_NAME] = name
        with _LOCK:
            _WORKSPACES.pop(own.name, None)


@cache
def _start_expiry() -> None:
    def watch() -> None:
        collected = time.monotonic()
        while runtime.exists():
            _HAS_FORGOTTEN.wait(min(5.0, 15 * KEEP_MINUTES))
            now = time.monotonic()
            is_due = _WORKSPACES and now - collected > _COLLECT_EVERY
            if _expire(runtime.get_instance(), now) or _HAS_FORGOTTEN.is_set() or is_due:
                _HAS_FORGOTTEN.clear()
                time.sleep(0.5)  # for the run or the tab to end
                gc.collect()
                collected = now

    threading.Thread(target=watch, name="perso-expiry", daemon=True).start()


def _expire(server: Any, now: float) -> bool:
    """Whether anything was let go."""
    closed, expired = [], []
    with _LOCK:
        for workspace in list(_WORKSPACES.values()):
            for tab, seen in list(workspace.tabs.items()):
                if server.is_active_session(tab):
                    workspace.tabs[tab] = workspace.last_seen = now
                elif now - seen > _CLOSE_TAB_AFTER:
                    closed.append(tab)
                    del workspace.tabs[tab]
            if now - workspace.last_seen > 60 * KEEP_MINUTES:
                expired.append(_WORKSPACES.pop(workspace.name))
    for workspace in expired:
        workspace.forget()
    loop: asyncio.AbstractEventLoop = server._get_async_objs().eventloop  # tabs may be closed only from there
    for tab in closed:
        loop.call_soon_threadsafe(server.close_session, tab)
    return bool(closed or expired)
