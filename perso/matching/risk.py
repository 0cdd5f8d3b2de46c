"""The paper's two estimators of a rule's mean outcome (Kallus 2017, section 2)."""

from typing import Any

import numpy as np
import pandas as pd

from perso.errors import InputError, quoted


def weighted_risk(y: Any, treatment: Any, prescribed: Any, propensity: Any) -> float:
    """Theorem 2: outcomes of patients who got what the rule prescribes, over their chance of getting it.

    All four have a value for each patient. ``propensity`` is the probability of the treatment given.

    >>> weighted_risk([1, 3], ["A", "B"], ["A", "A"], [0.25, 0.5])
    2.0
    """
    rows = _table(y=y, treatment=treatment, prescribed=prescribed, propensity=propensity)
    chances = _numbers(rows, "propensity")
    if not ((chances > 0) & (chances <= 1)).all():
        raise InputError("Each propensity must be above 0 and at most 1.")
    return float(np.mean((rows["treatment"] == rows["prescribed"]) * _numbers(rows, "y") / chances))


def partition_risk(y: Any, treatment: Any, prescribed: Any, partition: Any) -> float:
    """Corollary 3: each patient counts as the mean of those in their cell who got what they are prescribed.

    ``partition`` labels each patient's cell. Within a cell, treatment must be as good as random.

    >>> partition_risk([1, 3, 5, 9], ["A", "B", "A", "B"], ["A", "A", "B", "B"], [0, 0, 1, 1])
    5.0
    """
    rows = _table(y=y, treatment=treatment, prescribed=prescribed, partition=partition)
    means = pd.Series(_numbers(rows, "y")).groupby([rows["partition"], rows["treatment"]], sort=False).mean()
    imputed = means.reindex(pd.MultiIndex.from_frame(rows[["partition", "prescribed"]]))
    if imputed.hasnans:
        cells = rows["partition"][imputed.isna().to_numpy()].unique()
        raise InputError(
            f"Nobody in cell {quoted(cells)} got the treatment prescribed there. Use larger cells."
        )
    return float(imputed.mean())


def _table(**columns: Any) -> pd.DataFrame:
    arrays = {name: np.asarray(values, dtype=object) for name, values in columns.items()}
    if {each.shape for each in arrays.values()} != {(arrays["y"].size,)} or not arrays["y"].size:
        raise InputError(f"{quoted(columns)} must each have one value for each patient.")
    rows = pd.DataFrame(arrays, dtype=object)
    if gaps := [name for name in rows if rows[name].hasnans]:
        raise InputError(f"{quoted(gaps)} has missing values. Leave those rows out.")
    return rows


def _numbers(rows: pd.DataFrame, name: str) -> np.ndarray:
    numbers = pd.to_numeric(rows[name], errors="coerce").to_numpy(dtype=float)
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} must be finite numbers.")
    return numbers
