"""Whole analyses in one call, for Python users."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from perso.analysis import settled_recipe
from perso.analysis.comparison import quick_comparison
from perso.analysis.pipeline import analyse_with
from perso.analysis.recipe import OTHER_DATA, Display, Recipe
from perso.cohort.cohort import Cohort, Origin, fingerprint_of
from perso.cohort.observations import observe
from perso.cohort.outcome import Outcome
from perso.cohort.selection import Step
from perso.datasets.samples import source_of
from perso.errors import InputError, check_choice
from perso.guideline.privacy import SMALLEST_COUNT
from perso.guideline.rule import Guideline
from perso.learners.base import TreeLearner
from perso.learners.registry import Settings
from perso.report.document import Document
from perso.runtime import files
from perso.study.study import Study


def repeat_analysis(
    settings: files.PathLike, cohort: files.PathLike, *, catalog: files.PathLike | None = None
) -> Guideline:
    """The guideline that a saved analysis.json gives on a cohort's file, with its evidence and verdict.

    As in ``read_table``, ``catalog`` holds a SAS file's value labels, and each note on the reading is a warning.
    """
    saved, data = files.read_bytes(settings), files.read_bytes(cohort)
    labels = files.read_bytes(catalog) if catalog else None
    if settled_recipe.is_settled(saved):
        return settled_recipe.repeated(saved, data, labels)
    recipe = Recipe.from_json(saved)
    if recipe.fingerprint != fingerprint_of(data):
        warnings.warn(OTHER_DATA, stacklevel=2)
    if recipe.version_note:
        warnings.warn(recipe.version_note, stacklevel=2)
    reading = recipe.read(data, labels)
    for note in reading.notes:
        warnings.warn(note, stacklevel=2)
    result = recipe.result(recipe.cohort(reading, data, source_of(data)))
    return recipe.display.shown(result.guideline)


def write_report(
    model: Any,
    X: Any,
    y: Any,
    treatment: Any,
    path: files.PathLike,
    *,
    groups: Any = None,
    names: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    hide_counts_below: int = SMALLEST_COUNT,
    compare: bool = False,
    design_confirmed: bool = False,
) -> Guideline:
    """Learn, evaluate and check a copy of a single-tree learner, and write the result. Returns the guideline.

    Parameters
    ----------
    model, X, y, treatment, groups
        As for ``evaluate``.
    path : path
        Ending in .html or .docx for the whole report, or in .pdf for the one-page guideline.
    names, units : dict, optional
        By column, for display.
    hide_counts_below : int, default=5
    compare : bool, default=False
        Whether the report also compares the usual other methods.
    design_confirmed : bool, default=False
        As for ``evaluate``: without it, records that were not randomized say "Consider" at most.
    """
    if not isinstance(model, TreeLearner):
        raise InputError("A report needs a learner that draws one tree, such as PersonalizationTreeCV.")
    check_choice("The path's ending", Path(path).suffix, [".html", ".docx", ".pdf"])
    display = Display(names or {}, units or {}, hide_counts_below)
    cohort = _cohort(model, X, y, treatment, groups)
    if design_confirmed or getattr(model, "design_confirmed", False):
        cohort = replace(cohort, study=replace(cohort.study, is_design_confirmed=True))
    result = analyse_with(clone(model), cohort)
    comparison = quick_comparison(cohort, Settings()) if compare else None
    document = Document(cohort, result, display, model.get_params()["random_state"], comparison)
    files.write_whole({Path(path): getattr(document, Path(path).suffix[1:])()})
    return document.guideline


def _cohort(model: TreeLearner, X: Any, y: Any, treatment: Any, groups: Any) -> Cohort:
    dosing = model.dosing(treatment)
    data = observe(X, y, treatment, model.higher_is_better, groups, dosing)
    own = model.get_params()
    outcome = data.sign * data.loss
    few = data.kind.as_few(pd.Series(data.given), None)
    table = data.frame.reset_index(drop=True)
    group = None if groups is None else f"{getattr(groups, 'name', None) or 'group'} (grouping)"
    study = Study(
        treatment=str(getattr(treatment, "name", None) or "treatment"),
        outcome=str(getattr(y, "name", None) or "outcome"),
        higher_is_better=model.higher_is_better,
        covariates=tuple(table.columns),
        group=group,
        limits=tuple(own["limits"] or ()),
        capacity=own.get("capacity") or {},
        dosing=dosing,
        is_randomized=isinstance(own.get("propensity"), str),
    )
    contents = pd.util.hash_pandas_object(pd.concat([table, pd.Series(outcome), few], axis=1), index=False)
    origin = Origin(fingerprint=fingerprint_of(contents.to_numpy().tobytes()))
    event = "1" if set(outcome) == {0, 1} else None
    table = table if group is None else table.assign(**{group: data.groups})
    name = f"{study.outcome} = 1" if event else study.outcome
    measured = Outcome(outcome, name, event, mark=data.mark, timing=data.timing)
    return Cohort(
        table=table,
        y=outcome,
        outcome=measured,
        treatment=few,
        given=data.kind.as_analysed(few, pd.Series(data.given, name=study.treatment)),
        study=study,
        steps=(Step("In the file", len(table)),),
        origin=origin,
        file_rows=np.arange(len(table)),
        dosing=dosing,
    )
