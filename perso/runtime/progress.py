"""Progress of long work, told to whoever listens in the calling thread.

A listener cancels the work by raising, so long loops report often. ``stopping_on`` also reaches the threads
that the work starts.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Listener = Callable[[float, str], None]

_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)
_stops: ContextVar[tuple[threading.Event, ...]] = ContextVar("progress_stops", default=())


class Cancelled(BaseException):
    """Not an Exception, so that no handler of a method's failure can swallow it."""


def stops() -> tuple[threading.Event, ...]:
    return _stops.get()


@contextmanager
def stopping_on(*events: threading.Event) -> Iterator[None]:
    """Once any is set, the enclosed work raises Cancelled at its next report."""
    token = _stops.set(events)
    try:
        yield
    finally:
        _stops.reset(token)


def report(fraction: float, text: str = "") -> None:
    if any(event.is_set() for event in _stops.get()):
        raise Cancelled
    if listener := _listener.get():
        listener(min(max(fraction, 0.0), 1.0), text)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def stage(start: float, end: float, text: str = "") -> Iterator[None]:
    """Map the progress of the enclosed work onto a part of the whole. The outermost text wins."""
    outer = _listener.get()

    def rescale(fraction: float, inner_text: str) -> None:
        if outer:
            outer(start + (end - start) * fraction, text or inner_text)

    with listening(rescale):
        report(0.0)
        yield


def step(index: int, count: int, text: str = "") -> AbstractContextManager[None]:
    """One of ``count`` equal stages."""
    return stage(index / count, (index + 1) / count, text)


@contextmanager
def showing_progress() -> Iterator[None]:
    """One line that rewrites itself, in a terminal only."""

    def show(line: str) -> None:
        if sys.stderr.isatty():
            print(f"\r{line[:78]:78}\r", end="", file=sys.stderr, flush=True)

    try:
        with listening(lambda fraction, text: show(f"{fraction:4.0%} {text}")):
            yield
    finally:
        show("")
