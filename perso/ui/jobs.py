"""Long work, run in the background so that no click, reload or lost connection ends it."""

import os
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import streamlit as st

from perso.runtime import progress
from perso.ui import session, workspaces
from perso.ui.text import plain

Value = TypeVar("Value")
MOST_AT_ONCE = int(os.environ.get("PERSO_MOST_JOBS", 5))
_PLACES = threading.Semaphore(MOST_AT_ONCE)


class Job:
    """``work`` runs outside any page, so it must not use Streamlit or the session."""

    def __init__(self, made_from: object, work: Callable[[], Any]) -> None:
        self.made_from = made_from
        self.value: Any = None
        self.error: list[BaseException] = []
        self.fraction = 0.0
        self.text = f"Waiting in a queue: {MOST_AT_ONCE} run at a time"
        self.is_done = threading.Event()
        self._stop = threading.Event()
        threading.Thread(target=self._run, args=[work], name="perso-job", daemon=True).start()

    def cancel(self) -> None:
        self._stop.set()

    def _run(self, work: Callable[[], Any]) -> None:
        while not _PLACES.acquire(timeout=0.2):
            if self._stop.is_set():
                return self.is_done.set()
        try:
            with progress.stopping_on(self._stop), progress.listening(self._hear):
                progress.report(0, "Starting")
                self.value = work()
        except progress.Cancelled:
            pass
        except Exception as error:  # the page that asked for it says what went wrong
            self.error.append(error)
        finally:
            _PLACES.release()
            self.is_done.set()

    def _hear(self, fraction: float, text: str) -> None:
        self.fraction, self.text = fraction, text or "Working"


def start(name: str, made_from: object, work: Callable[[], Any]) -> None:
    if not is_running(name, made_from):
        cancel(name)
        workspaces.current().jobs[name] = Job(made_from, work)


def cancel(name: str) -> None:
    if job := workspaces.current().jobs.pop(name, None):
        job.cancel()


def is_running(name: str, made_from: object) -> bool:
    """Work for choices that have since changed is stopped."""
    if (job := workspaces.current().jobs.get(name)) and job.made_from != made_from:
        cancel(name)
    return name in workspaces.current().jobs


def result(name: str, made_from: object) -> Any:
    """The value, if it is ready. It does not wait."""
    if is_running(name, made_from) and (job := workspaces.current().jobs[name]).is_done.is_set():
        if not job.error:  # kept before the job is dropped, since a click may end this run in between
            session.keep(name, made_from, job.value)
        cancel(name)
        if job.error:
            raise job.error[0]
    return session.kept(name, made_from)


def wait_for(name: str, made_from: object, meanwhile: Callable[[], None] = lambda: None) -> Any:
    """Shows progress until the value is ready. None if no such work is under way, or it is cancelled."""
    if (value := result(name, made_from)) is not None or not is_running(name, made_from):
        return value
    job, place = workspaces.current().jobs[name], st.empty()
    with place.container(horizontal=True, vertical_alignment="bottom"):
        bar = st.progress(job.fraction, plain(job.text))
        st.button("Cancel", key=f"cancel {name}", on_click=cancel, args=[name])
    while not job.is_done.is_set():
        meanwhile()
        bar.progress(
            job.fraction, plain(job.text)
        )  # a click interrupts the page here, and leaves the job alone
        time.sleep(0.15)
    place.empty()
    return result(name, made_from)


def on_request(
    name: str, made_from: object, work: Callable[[], Value], label: str, primary: bool = True
) -> Value | None:
    """A button that starts the work, then its progress, then its value."""
    if result(name, made_from) is None and not is_running(name, made_from):
        st.button(
            label, type="primary" if primary else "secondary", on_click=start, args=[name, made_from, work]
        )
    value: Value | None = wait_for(name, made_from)
    return value
