"""The rows that a study keeps, and the treatment that each was given."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from perso.study.bands import Bands
from perso.study.predicates import Predicate

MIN_PATIENTS = 20


def treatments_given(table: pd.DataFrame, column: str, bands: Bands | None) -> pd.Series:
    return bands.apply(table[column]) if bands else table[column]


def filtered(table: pd.DataFrame, filters: Sequence[str]) -> tuple[np.ndarray, list[tuple[str, int]]]:
    """The rows that meet every condition, and how many each step leaves."""
    kept, flow = np.ones(len(table), dtype=bool), [("In the file", len(table))]
    for text in filters:
        predicate = Predicate.parse(text, table.columns)
        kept = kept & predicate.holds(table[predicate.column])
        flow.append((text, int(kept.sum())))
    return kept, flow
