"""The exact search, for users who bring their own scores."""

from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.encoding import encode
from perso.cohort.observations import require_same_order
from perso.errors import InputError, check_whole_number
from perso.guideline.rule import Guideline
from perso.learners.translation import build_guideline
from perso.reading.columns import as_frame
from perso.reading.labels import label_array
from perso.search import criteria
from perso.search.all_thresholds import ThresholdSearch, is_worth_bisecting
from perso.search.candidates import find_candidates
from perso.search.exact import ExactSearch
from perso.search.frontier import best_within
from perso.search.shapes import MAX_DEPTH


def optimal_tree(
    X: Any,
    costs: Any,
    max_depth: int = 3,
    min_samples_leaf: int = 1,
    n_cuts: int | None = 10,
    n_jobs: int | None = None,
) -> Guideline:
    """The tree with the least total cost over the candidate cuts.

    Parameters
    ----------
    X : DataFrame or array of shape (n_patients, n_covariates)
    costs : DataFrame or array of shape (n_patients, n_treatments)
        Lower is better. A DataFrame's column names are the treatments; an array's are 0, 1, ...
    max_depth, n_cuts, n_jobs
        As in ``OptimalPersonalizationTree``.
    min_samples_leaf : int, default=1
        The fewest rows in a leaf.

    Examples
    --------
    >>> optimal_tree([[30], [40], [70]], [[0, 1], [0, 1], [1, 0]]).predict([[35], [65]]).tolist()
    [0, 1]
    """
    frame, depth = as_frame(X), check_whole_number("max_depth", max_depth, 0, MAX_DEPTH)
    labels, matrix = _checked_costs(costs, frame)
    encoding, criterion = encode(frame), criteria.cost_matrix(matrix, min_samples_leaf)
    if is_worth_bisecting(encoding, criterion, n_cuts):
        plan = ThresholdSearch(encoding, criterion, n_jobs).best_plan(depth)
    else:
        search, rows = (
            ExactSearch(find_candidates(encoding, n_cuts), criterion, n_jobs),
            np.arange(len(frame)),
        )
        plan = search.plan(best_within(search.best_trees(rows, depth)), rows)
    return build_guideline(plan, encoding, criterion, labels, frame)[0]


def _checked_costs(costs: Any, frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    try:
        matrix = np.asarray(costs, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError("costs must be a table of numbers.") from error
    if matrix.ndim != 2 or len(matrix) != len(frame) or not len(frame) or matrix.shape[1] < 2:
        raise InputError(
            f"costs needs a row for each of the {len(frame):,} rows of X and a column for each of at least two "
            f"treatments, but its shape is {matrix.shape}."
        )
    if not np.isfinite(matrix).all():
        raise InputError(
            "costs has missing or infinite values. Give every row a finite cost for every treatment."
        )
    if not isinstance(costs, pd.DataFrame):
        return np.arange(matrix.shape[1]), matrix
    if costs.columns.has_duplicates:
        raise InputError("Two columns of costs have the same name. Name each for its treatment.")
    require_same_order("costs", costs.index, frame.index)
    return label_array(costs.columns.tolist()), matrix
