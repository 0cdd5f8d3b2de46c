"""Each step's product, derived afresh from the file and the answers, or a pointer to the step that is missing."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from functools import cache, partial
from typing import Any

import pandas as pd
import streamlit as st

from perso.analysis.fixed_guideline import assess_edited, scores_for
from perso.analysis.pipeline import Result, analyse
from perso.analysis.recipe import Display, Recipe
from perso.cohort.cohort import Cohort, Origin, build_cohort, fingerprint_of
from perso.errors import InputError
from perso.guideline.rule import Guideline
from perso.learners.registry import METHODS, Settings
from perso.reading.options import ReadOptions
from perso.reading.repeats import repeating_identifier
from perso.reading.tables import Reading, read
from perso.reading.visits import VisitLayout, find_visits
from perso.scores.memory import ScoreMemory
from perso.scores.scores import Scores
from perso.study.defaults import Completed, completed
from perso.study.proposals import proposed_roles
from perso.study.rows import filtered
from perso.study.study import Study
from perso.study.summary import unsuitable_columns
from perso.ui import jobs, navigation, session
from perso.ui.choices import Choices
from perso.ui.text import plain

TEST_SIZE_TOPICS = (("test size", False), ("test size", True))


def open_file(name: str, data: bytes, credit: str = "", study: Study | None = None) -> None:
    session.open_source(session.Source(name, data, credit))
    if study:
        choices().adopt(study)


def _require_source() -> session.Source:
    return session.source() or navigation.send_back(
        "cohort", "First open a file of past patients, or a sample."
    )


def read_options(scope: str = "read") -> ReadOptions:
    given = {field.name: session.answers().get((scope, field.name)) for field in fields(ReadOptions)}
    options: dict[str, Any] = {
        name: tuple(own) if isinstance(own, list) else own for name, own in given.items() if own
    }
    return ReadOptions(**options)


def catalog(scope: str = "read") -> bytes | None:
    return session.answers().get((scope, "catalog"))


def table_key() -> object:
    return session.source(), read_options(), catalog()


def reading() -> Reading:
    data = _require_source().data
    return session.once("reading", table_key(), lambda: read(data, read_options(), catalog()))


def fingerprint() -> str:
    return session.once("fingerprint", session.source(), lambda: fingerprint_of(_require_source().data))


def table() -> pd.DataFrame:
    try:
        return reading().table
    except InputError as error:
        navigation.send_back("cohort", f"The file cannot be read yet. {plain(error)}")


def choices() -> Choices:
    unsuitable = session.once("unsuitable", table_key(), lambda: unsuitable_columns(table()))
    filters = session.answers().get("filters", ())

    def repeated() -> tuple[str | None]:
        with suppress(InputError):
            return (repeating_identifier(table()[filtered(table(), filters)[0]]),)
        return (None,)

    so_far = Choices(
        table(),
        unsuitable,
        session.answers(),
        *session.once("identifier", (table_key(), filters), repeated),
        session.once("proposed", table_key(), lambda: proposed_roles(table())),
    )
    if (outline := so_far.outline) is None:
        return so_far

    def completion() -> tuple[Completed | None]:
        with suppress(InputError):  # building the cohort explains the fault
            return (completed(outline, table()),)
        return (None,)

    [found] = session.once("completion", (table_key(), outline), completion)
    return replace(so_far, unsuitable=unsuitable | (found.left_out if found else {}), completion=found)


def cohort_key() -> object:
    return table_key(), choices().study()


def cohort() -> Cohort:
    origin = Origin.of(reading(), read_options(), _require_source().credit, fingerprint())
    study = choices().study()
    # No patient's figures turn on these, so a slider does not build the cohort again.
    unpriced = replace(study, margin=0.0, harms={})
    built = session.once("cohort", (table_key(), unpriced), lambda: build_cohort(table(), unpriced, origin))
    priced = replace(built.study, margin=study.margin, harms=study.harms)
    return session.once("priced cohort", cohort_key(), lambda: replace(built, study=priced))


def row_counts() -> pd.DataFrame:
    """From the file's rows down to the analysed ones, as far as the choices so far say."""
    flow = filtered(table(), session.answers().get("filters", ()))[1]
    if not choices().still_needed:
        with suppress(InputError):
            flow = list(cohort().flow)
    return pd.DataFrame([(step, f"{count:,}") for step, count in flow], columns=["Step", "Rows left"])


def has_guideline() -> bool:
    try:
        return bool(session.source() and reading() and not choices().still_needed and (result() or edited()))
    except InputError:
        return False


def open_visits() -> VisitLayout | None:
    """A row for each visit, until the user has said what to do with them."""
    if read_options().visits or session.answers().get("keep visits"):
        return None
    return session.once("visits", table_key(), lambda: (find_visits(table()),))[0]


def require_rows() -> None:
    if layout := open_visits():
        navigation.send_back("cohort", f"{plain(layout.sentence)} First say which visit holds the outcome.")


def require_cohort() -> Cohort:
    if session.answers().get("is settled"):
        navigation.send_back(
            "guideline", "This page needs a treatment and an outcome. Settled doses have neither."
        )
    require_rows()
    if needed := choices().still_needed:
        navigation.send_back("columns", plain(needed))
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
    defaults = METHODS[method].new().get_params()
    return {
        n: Settings.max_depth if n == "max_depth" else defaults[n]
        for n in ("max_depth", "min_samples_leaf", "criterion", "time_limit", "n_leaves", "evidence")
        if n in defaults
    }


def result_key() -> object:
    return cohort_key(), settings()


def result() -> Result | None:
    return jobs.result("result", result_key())


def learn() -> None:
    memory = session.once("fitted scores", table_key(), ScoreMemory)
    jobs.start("result", result_key(), partial(memory.run, partial(analyse, cohort(), settings())))


def learn_if_asked() -> None:
    """The request stands until the work has started, whichever page the visitor has moved on to."""
    if (answers := session.answers()).get("learn now"):
        if not result():
            learn()
        answers.pop("learn now", None)


def require_result() -> Result:
    require_cohort()
    learn_if_asked()
    return jobs.wait_for("result", result_key()) or navigation.send_back(
        "guideline", "First get an answer for the current choices."
    )


def display() -> Display:
    get = session.answers().get
    by = tuple(name for name in get("subgroups", ()) if name in table())
    return Display(
        get("names", {}),
        get("units", {}),
        get("smallest count", Display.hide_counts_below),
        by,
        get("title", "").strip(),
    )


def scores() -> Callable[[], Scores]:
    """For a job to call: the models are fitted once, however many guidelines are scored."""
    seed, own, learned = settings().random_state, cohort(), result()
    is_same = learned and type(learned.value.scores.data.kind) is type(own.treatment_kind)
    fitted = (lambda: learned.value.scores) if learned and is_same else cache(partial(scores_for, own, seed))
    return session.once("scores", (cohort_key(), seed), lambda: fitted)


def edits() -> list[Guideline]:
    """The guideline that editing began from, and each version since."""
    return session.kept("edits", cohort_key()) or []


def set_edits(history: list[Guideline]) -> None:
    session.keep("edits", cohort_key(), history)


def edited() -> Guideline | None:
    return history[-1] if (history := edits()) and history[-1].is_edited else None


def edited_result(guideline: Guideline) -> Result:
    made_from, own, fitted = (cohort_key(), settings().random_state, guideline), cohort(), scores()

    def work() -> Result:
        return assess_edited(guideline, own, fitted())

    if session.answers().get("last assessed") != made_from:
        session.answers()["last assessed"] = made_from
        jobs.start("edited result", made_from, work)
    return jobs.on_request("edited result", made_from, work, "Evaluate the edits") or st.stop()


def comparison_key() -> object:
    return result_key(), [session.answers().get(topic) for topic in ("methods", "optimal", *TEST_SIZE_TOPICS)]


def recipe(with_edits: bool = True) -> Recipe:
    guideline = edited() if with_edits else None
    saved = json.loads(guideline.to_json()) if guideline else None
    return Recipe(
        read_options(), choices().study(), settings(), display(), fingerprint(), saved, catalog() is not None
    )


def resume(saved: Recipe) -> None:
    """Answer everything as a settings file does, or change nothing."""
    data, answers = _require_source().data, session.answers()
    loaded = saved.read(data, catalog())
    saved.cohort(loaded, data)
    answers |= {("read", name): own for name, own in vars(saved.reading).items()}
    answers["keep visits"] = True
    choices().adopt(completed(saved.study, loaded.table).study)
    own = saved.settings
    answers |= {
        (name, own.method): usual if getattr(own, name) is None else getattr(own, name)
        for name, usual in usual_settings(own.method).items()
    }
    answers |= {
        "method": own.method,
        "seed": own.random_state,
        "smallest count": saved.display.hide_counts_below,
        "subgroups": list(saved.display.by),
        "title": saved.display.title,
    }
    answers |= {"names": dict(saved.display.names), "units": dict(saved.display.units)}
    set_edits([guideline] if (guideline := saved.edited_guideline) else [])
