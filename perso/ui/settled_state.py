"""The choices for an analysis of settled doses, and what follows from them."""

from functools import partial

import pandas as pd

from perso.analysis.settled import (
    FORM_OF_METHOD,
    SettledResult,
    SettledStudy,
    analyse_settled,
    not_proposed,
    patient_column,
    rows_with_dose,
)
from perso.analysis.settled_recipe import SettledRecipe
from perso.cohort.cohort import Origin
from perso.errors import InputError
from perso.guideline.rule import Guideline
from perso.learners.registry import Settings
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of
from perso.study.doses import Dosing, doses_typed
from perso.ui import jobs, session, state

CHOSEN, DOSE, METHOD, GROUP = "is settled", "settled dose", "settled method", "settled group"
STEP, VALUES, UNIT, LIMITS = "settled step", "settled values", "settled unit", "settled limits"
COVARIATE, JOB = "settled covariate", "settled result"


def is_chosen() -> bool:
    return bool(session.source() and session.answers().get(CHOSEN))


def possible_doses() -> list[str]:
    return [name for name, cells in state.table().items() if holds_numbers(cells)]


def dose() -> str | None:
    """Unless one is chosen, the only column of many numbers that is named as a dose and after no other such."""
    if session.answers().get(DOSE) in possible_doses():
        return str(session.answers()[DOSE])
    named = [
        name for name in possible_doses() if "dose" in name.lower() and state.table()[name].nunique() > 3
    ]
    plainest = [name for name in named if not any(other in name for other in named if other != name)]
    return plainest[0] if len(plainest) == 1 else None


def filters() -> tuple[str, ...]:
    return tuple(session.answers().get("filters", ()))


def rows(dose: str) -> pd.DataFrame:
    return rows_with_dose(state.table(), dose, filters())


def left_out(dose: str) -> dict[str, str]:
    key = state.table_key(), dose, filters()
    return session.once("settled left out", key, lambda: dict(not_proposed(rows(dose), dose)))


def group(dose: str) -> str | None:
    key = state.table_key(), dose, filters()
    [found] = session.once("settled patients", key, lambda: [patient_column(rows(dose))])
    chosen: str | None = session.answers().get(GROUP, found)
    return chosen if chosen in state.table() else None


def candidates(dose: str) -> list[str]:
    taken = (dose, group(dose))
    return [name for name in state.table() if name not in taken]


def covariates(dose: str) -> tuple[str, ...]:
    unsuitable, answers = left_out(dose), session.answers()
    return tuple(name for name in candidates(dose) if answers.get((COVARIATE, name), name not in unsuitable))


def study() -> SettledStudy:
    if (name := dose()) is None:
        raise InputError("Choose the column that holds the dose that each patient settled on.")
    get = session.answers().get
    dosing = Dosing(get(STEP), doses_typed(get(VALUES, "")), get(UNIT, "").strip())
    dosing.check()
    found = SettledStudy(
        dose=name,
        dosing=dosing,
        covariates=covariates(name),
        filters=filters(),
        group=group(name),
        limits=tuple(get(LIMITS, ())),
    )
    found.check(state.table())
    return found


def settings() -> Settings:
    """What only a settings file can say, such as a depth, is kept for as long as its method is."""
    method = session.answers().get(METHOD, next(iter(FORM_OF_METHOD)))
    saved: Settings = session.answers().get("settled settings", Settings())
    return saved if saved.method == method else Settings(method, random_state=saved.random_state)


def key() -> object:
    return state.table_key(), study(), settings()


def learn() -> None:
    source = session.source()
    origin = Origin.of(
        state.reading(), state.read_options(), source.credit if source else "", state.fingerprint()
    )
    jobs.start(JOB, key(), partial(analyse_settled, state.table(), study(), settings(), origin))


def learned() -> Guideline | None:
    """As it is shown, if it is ready."""
    try:
        result: SettledResult | None = jobs.result(JOB, key()) if is_chosen() else None
    except InputError:
        return None
    return state.display().shown(result.guideline) if result else None


def recipe() -> SettledRecipe:
    needs_catalog = state.catalog() is not None
    return SettledRecipe(
        state.read_options(), study(), settings(), state.display(), state.fingerprint(), needs_catalog
    )


def resume(data: bytes) -> SettledRecipe:
    """Answer everything as a settings file does, or change nothing."""
    saved, source = SettledRecipe.from_json(data), session.source()
    assert source
    own, table = saved.study, saved.read(source.data, state.catalog()).table
    own.check(table)
    answers = session.answers()
    answers |= {("read", name): value for name, value in vars(saved.reading).items()}
    answers |= {(COVARIATE, name): name in own.covariates for name in table}
    answers |= {
        CHOSEN: True,
        DOSE: own.dose,
        GROUP: own.group,
        STEP: own.dosing.step,
        VALUES: ", ".join(map(label_of, own.dosing.values)),
        UNIT: own.dosing.unit,
        LIMITS: own.limits,
        METHOD: saved.settings.method,
        "settled settings": saved.settings,
        "filters": own.filters,
        "keep visits": True,
        "smallest count": saved.display.hide_counts_below,
        "title": saved.display.title,
        "names": dict(saved.display.names),
        "units": dict(saved.display.units),
    }
    return saved
