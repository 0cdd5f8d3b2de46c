"""What keeps the dashboard's process from telling more than docs/serving.md says: to other hosts, or to its log."""

import logging
import sys
import threading
import traceback
import warnings
from functools import cache
from typing import Any

from streamlit import net_util


@cache
def install() -> None:
    # For a connection from an unknown origin, Streamlit asks checkip.amazonaws.com whether that is our own address.
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]
    net_util.get_internal_ip = lambda: None
    # Callbacks, fragments and downloads run outside any page's handler, and Streamlit logs their errors whole.
    make_record = logging.getLogRecordFactory()
    logging.setLogRecordFactory(lambda *parts, **named: _without_messages(make_record(*parts, **named)))
    threading.excepthook = _log_failed_thread
    warnings.showwarning = _show_place_of_warning


def place_of(error: BaseException) -> str:
    """Its type and where it was raised, and so for its causes. A message may quote a patient's value."""
    chain: list[BaseException] = []
    cause: BaseException | None = error
    while cause is not None and cause not in chain:
        chain.append(cause)
        cause = cause.__cause__ or cause.__context__
    return "from ".join(
        f"{type(each).__name__} at\n{''.join(traceback.format_tb(each.__traceback__))}" for each in chain
    )


def _without_messages(record: logging.LogRecord) -> logging.LogRecord:
    given = record.args if isinstance(record.args, tuple) else ()
    logged = (record.exc_info[1] if record.exc_info else None, record.msg, *given)
    if errors := [each for each in logged if isinstance(each, BaseException)]:
        # The record's own text goes too, since it often repeats the error's.
        record.msg = f"{record.name}: {place_of(errors[0])}"
        record.args = ()
        record.exc_info = None
    return record


def _log_failed_thread(failure: threading.ExceptHookArgs) -> None:
    if isinstance(failure.exc_value, Exception):
        logging.getLogger("perso").error(failure.exc_value)


def _show_place_of_warning(
    message: Any, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    print(f"{category.__name__} at {filename}:{lineno}", file=sys.stderr)
