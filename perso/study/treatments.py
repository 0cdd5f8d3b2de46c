"""The treatment column as it comes: blank for none, a column for each arm, or a combination in either order."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from perso.errors import InputError, listed, quoted
from perso.reading.frames import holds_numbers, require_columns
from perso.reading.labels import label_key, label_of, usual_event
from perso.study.doses import MAX_TREATMENTS
from perso.study.doubts import Doubt, Gravity, Remedy, dismissal
from perso.study.events import distinct_labels, is_any_of
from perso.study.predicates import Limit
from perso.study.signs import SLIPS, is_named
from perso.study.study import Study

_JOINERS = re.compile(r"[+&,;/]| (?:and|plus|with) ")
_NOTHING = r"^(0|n|false|none|nil|nothing|untreated|obs|observation|(no|not|without)\b.*)$"
_MOST_MARKS = 40


def with_treatment(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The table, with one label for each treatment in the treatment's column."""
    given = _from_columns(table, study) if study.arm_columns else table[study.treatment]
    if spellings := _other_spellings(given, study):
        given = given.astype("str").replace(spellings)
    if study.untreated is not None:
        given = _filled(given, study.untreated)
    if not (study.arm_columns or spellings or study.untreated is not None):
        return table
    return table.assign(**{study.treatment: given})


def _filled(given: pd.Series, label: str) -> pd.Series:
    if not label.strip():
        raise InputError("Give those without a treatment a name, such as “No treatment” (--untreated).")
    if holds_numbers(given) and re.fullmatch(r"\d+(\.\d+)?", label):
        return given.fillna(float(label))
    labels = given.astype(object).map(label_of, na_action="ignore")
    known = {label_key(each): each for each in labels.dropna().unique()}
    return labels.fillna(known.get(label_key(label), label)).astype("str")


def _from_columns(table: pd.DataFrame, study: Study) -> pd.Series:
    """Several marks in a row are a combination, and none is a blank."""
    require_columns(table, study.arm_columns)
    marks = {name: own for name in study.arm_columns if (own := _marks(table[name])) is not None}
    if unclear := [name for name in study.arm_columns if name not in marks]:
        raise InputError(f"{quoted(unclear)} must hold 1 and 0, or Yes and No, to mark an arm (--arms).")
    patterns, codes = np.unique(np.column_stack(list(marks.values())), axis=0, return_inverse=True)
    labels = [" + ".join(np.array(study.arm_columns)[pattern]) or None for pattern in patterns]
    return pd.Series(np.array(labels, dtype=object)[codes.ravel()], table.index, dtype="str")


def _marks(values: pd.Series) -> np.ndarray | None:
    if values.nunique() == 1 and values.hasnans and not is_named(distinct_labels(values)[0], _NOTHING):
        return values.notna().to_numpy()
    yes = usual_event(distinct_labels(values)) if values.nunique() == 2 else None
    return is_any_of(values, [yes]) if yes else None


def _parts(label: str) -> tuple[str, ...]:
    """Numbers, as in 10/20 mg, mean something else in another order."""
    parts = [label_key(part.strip()) for part in _JOINERS.split(label.lower())]
    return (
        tuple(sorted(parts))
        if all(re.search(r"^[^\W\d]|\d.* [^\W\d]{3}", part) for part in parts)
        else (label,)
    )


def _other_spellings(given: pd.Series, study: Study) -> dict[str, str]:
    """Each way of writing a combination, and the first of them in the alphabet."""
    if holds_numbers(given) or study.treatment in study.dismissed or given.nunique() > 10 * MAX_TREATMENTS:
        return {}
    first: dict[tuple[str, ...], str] = {}
    labels = [label for label in sorted(distinct_labels(given)) if len(_parts(label)) > 1]
    kept = {label: first.setdefault(_parts(label), label) for label in labels}
    return {label: own for label, own in kept.items() if label != own}


def respelled(study: Study, given: pd.Series) -> Study:
    """Whatever names a combination names it as the table does, so that a limit holds in either order."""
    if holds_numbers(given) or study.treatment in study.dismissed:
        return study
    known = {_parts(label): label for label in distinct_labels(given) if len(_parts(label)) > 1}

    def spelled(label: object) -> str:
        return known.get(_parts(label_of(label)), label_of(label))

    if not known:
        return study
    return replace(
        study,
        limits=tuple(replace(limit, treatment=spelled(limit.treatment)) for limit in study.limits),
        costs={spelled(label): cost for label, cost in study.costs.items()},
        capacity={spelled(label): share for label, share in study.capacity.items()},
        reference=study.reference and spelled(study.reference),
    )


def means_nothing(label: str) -> bool:
    return is_named(label, _NOTHING)


def treatment_doubts(rows: pd.DataFrame, study: Study) -> Iterator[Doubt]:
    """``rows`` are as in the file, and include those without a treatment."""
    if study.treatment in study.dismissed:
        return
    name = study.treatment
    if spellings := _other_spellings(rows[name], study):
        other, kept = next(iter(spellings.items()))
        text = f"In “{name}”, “{other}” and “{kept}” were taken as one treatment."
        yield Doubt("combination", (name,), text, (dismissal(name, "Keep them apart"),))
    treated = with_treatment(rows, study)
    if arms := _arm_columns(rows, study):
        yield _of_arms(arms, study)
    else:
        yield from _of_blanks(treated[treated[study.outcome].notna()], study)
    yield from _of_limits(treated[name], study)


def _of_blanks(rows: pd.DataFrame, study: Study) -> Iterator[Doubt]:
    name, given = study.treatment, rows[study.treatment]
    if not given.hasnans or given.isna().mean() <= SLIPS or given.isna().all():
        return
    if any(map(means_nothing, distinct_labels(given))):
        return
    label, grave_share = study.form.blank(given)
    is_grave = given.isna().mean() >= grave_share
    untreated = Remedy("Count a blank as no treatment", ("--untreated", label), {"untreated": label})
    meaning = "If a blank means that nothing was given, they are the patients to compare with."
    remedies = (untreated, dismissal(name, "Take a blank as not known"))
    because = f"a blank in “{name}” may mean no treatment, and those patients are left out"
    if study.is_randomized:
        meaning = (
            "In a trial, a blank most likely means that the patient was not randomized. They are an arm to "
            "compare with only if they too were randomized, to no treatment."
        )
        remedies = (
            dismissal(name, "Leave them out, as not randomized"),
            replace(untreated, action="Only if they too were randomized, count a blank as no treatment"),
        )
        because = f"it is not known whether the patients with a blank in “{name}” were randomized"
    yield Doubt(
        "blank_treatment",
        (name,),
        f"“{name}” is blank for {given.isna().sum():,} rows, which are left out. {meaning}",
        remedies,
        Gravity.WITHHOLDS if is_grave else Gravity.NOTE,
        because,
    )


def _arm_columns(rows: pd.DataFrame, study: Study) -> list[str]:
    """The treatment's column and others, of which no patient is marked in two: too tidy to be chance."""
    if study.arm_columns or (own := _marks(rows[study.treatment])) is None:
        return []
    others = {
        name: marks
        for name in rows.columns.difference(study.columns_with_roles, sort=False)
        if rows[name].head(200).nunique() <= 2 and (marks := _marks(rows[name])) is not None
    }
    # By chance, ten or more would be marked in both.
    apart = [
        name for name, marks in others.items() if not (marks & own).any() and marks.sum() * own.mean() >= 10
    ]
    found = [study.treatment, *apart[:_MOST_MARKS]]
    if any((others[one] & others[other]).any() for one, other in combinations(found[1:], 2)):
        return []
    is_covered = np.any([own, *(others[name] for name in found[1:])], axis=0)
    places = rows.columns.get_indexer(found)
    is_side_by_side = np.ptp(places) == len(found) - 1
    # One column that is the treatment's opposite only restates it. One that is merely apart may be a contraindication.
    is_whole = is_covered.mean() >= 1 - SLIPS
    is_family = len({re.split(r"[\W_]", name.lower())[0] for name in found}) == 1
    is_arms = len(found) > 2 if is_whole else len(found) > 1 and is_side_by_side and is_family
    return [name for name in rows if name in found] if is_arms else []


def _of_arms(arms: list[str], study: Study) -> Doubt:
    arguments: tuple[str, ...] = ("--arms", *arms)
    return Doubt(
        "arms_in_columns",
        tuple(arms),
        f"{listed([f'“{name}”' for name in arms], 'and')} each seem to mark one arm, so “{study.treatment}” alone "
        "compares one arm with a mixture of the others.",
        (
            Remedy("Compare these arms", arguments, {"arm_columns": tuple(arms)}),
            dismissal(study.treatment, "Compare it with all the rest"),
        ),
        Gravity.WITHHOLDS,
        f"the arms are spread over the columns {quoted(arms)}",
    )


def _of_limits(given: pd.Series, study: Study) -> Iterator[Doubt]:
    """A drug that a patient must not have may also be part of a combination."""
    if holds_numbers(given) or not study.limits:
        return
    limits = respelled(study, given).limits
    for limit in limits:
        for label in distinct_labels(given):
            is_barred = any(each.treatment == label and each.when == limit.when for each in limits)
            if not is_barred and set(_parts(label_of(limit.treatment))) < set(_parts(label)):
                flag = "--never" if limit.also_if_missing else "--never-if-known"
                wider = Limit(label, limit.when, limit.also_if_missing)
                yield Doubt(
                    "limit_on_part",
                    (study.treatment,),
                    f"“{label}” contains {limit.treatment}, but the limit where {limit.when} does not cover it.",
                    (
                        Remedy(
                            f"Never give {label} there either",
                            (flag, label, limit.when),
                            {"limits": (wider,)},
                        ),
                    ),
                    Gravity.SERIOUS,
                    f"a clinical limit does not cover “{label}”",
                )
