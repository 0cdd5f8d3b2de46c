"""Each step's product, derived afresh from the file and the answers, or a pointer to the step that is missing."""

from typing import Any

import pandas as pd

from perso.analysis.learning import Result
from perso.cohort.reading import Reading, read
from perso.cohort.roles import Cohort, Roles, build_cohort
from perso.cohort.summary import unsuitable_columns
from perso.errors import InputError
from perso.guideline.privacy import SMALLEST_COUNT
from perso.guideline.rule import Guideline
from perso.methods import METHODS, Settings
from perso.ui import navigation, session
from perso.ui.choices import Choices
from perso.ui.text import plain


def open_file(name: str, data: bytes, credit: str = "", roles: Roles | None = None) -> None:
    session.open_source(session.Source(name, data, credit))
    if roles:
        choices().adopt(roles)


def _require_source() -> session.Source:
    return session.source() or navigation.send_back(
        "cohort", "First open a file of past patients, or a sample."
    )


def _reading_options() -> dict[str, Any]:
    return {name: session.answers().get(name) for name in ("encoding", "decimal")}


def table_key() -> object:
    return session.source(), _reading_options()


def reading() -> Reading:
    data = _require_source().data
    return session.once("reading", table_key(), lambda: read(data, **_reading_options()))


def table() -> pd.DataFrame:
    try:
        return reading().table
    except InputError as error:
        navigation.send_back("cohort", f"The file cannot be read yet. {plain(error)}")


def choices() -> Choices:
    unsuitable = session.once("unsuitable", table_key(), lambda: unsuitable_columns(table()))
    return Choices(table(), unsuitable, session.answers())


def cohort_key() -> object:
    return table_key(), choices().roles()


def cohort() -> Cohort:
    credit = _require_source().credit
    return session.once("cohort", cohort_key(), lambda: build_cohort(table(), choices().roles(), credit))


def require_cohort() -> Cohort:
    if needed := choices().still_needed:
        navigation.send_back("columns", needed)
    try:
        return cohort()
    except InputError as error:
        navigation.send_back("columns", plain(error))


def settings() -> Settings:
    get = session.answers().get
    method = get("method", Settings.method)
    own = {name: get((name, method), default) for name, default in usual_settings(method).items()}
    return Settings(method, random_state=get("seed", 0), **own)


def usual_settings(method: str) -> dict[str, Any]:
    """The settings that a method takes, with the values that the pages start from."""
    defaults = METHODS[method].new().get_params() | {"max_depth": Settings.max_depth}
    return {
        n: defaults[n] for n in ("max_depth", "min_samples_leaf", "criterion", "time_limit") if n in defaults
    }


def result_key() -> object:
    return cohort_key(), settings()


def result() -> Result | None:
    return session.kept("result", result_key())


def set_result(new: Result) -> None:
    session.keep("result", result_key(), new)


def require_result() -> Result:
    require_cohort()
    return result() or navigation.send_back("guideline", "First learn a guideline from the current choices.")


def smallest_count() -> int:
    return session.answers().get("smallest count", SMALLEST_COUNT)


def shareable(guideline: Guideline) -> Guideline:
    return guideline.for_sharing(smallest_count())
