"""Baseline characteristics by treatment: a paper's Table 1, without counts that could point to a patient."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from perso.analysis.recipe import Display
from perso.cohort.cohort import Cohort
from perso.guideline.figures import figure
from perso.guideline.privacy import hidden_counts
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of

_MOST_LEVELS = 12
_HIDDEN = "hidden"


def baseline(cohort: Cohort, display: Display) -> pd.DataFrame:
    arms, labels = pd.factorize(cohort.treatment, sort=True)
    smallest = display.hide_counts_below
    sizes = hidden_counts(np.bincount(arms).tolist(), smallest)
    rows = [
        [
            "Rows" if cohort.study.group else "Patients",
            *(_HIDDEN if size is None else f"{size:,}" for size in sizes),
        ]
    ]
    if any(cohort.lost.values()):
        lost = hidden_counts([cohort.lost[label_of(label)] for label in labels], smallest)
        rows.append(["Treated, but without the outcome", *(_HIDDEN if n is None else f"{n:,}" for n in lost)])
    for name, values in cohort.X.items():
        unit = display.units.get(name)
        title = (display.names.get(name) or name) + (f" ({unit})" if unit else "")
        describe = _numbers if holds_numbers(values) and values.nunique() > 2 else _labels
        for suffix, cells in describe(values, arms, smallest):
            rows.append(
                [
                    title + suffix,
                    *(_HIDDEN if n is None else cell for n, cell in zip(sizes, cells, strict=True)),
                ]
            )
    return pd.DataFrame(rows, columns=["Characteristic", *map(label_of, labels)])


def _numbers(values: pd.Series, arms: np.ndarray, smallest: int) -> Iterator[tuple[str, list[str]]]:
    like, parts = values.std(), (own for _, own in values.groupby(arms))
    yield (
        ", mean (SD)",
        [
            _HIDDEN
            if own.count() < max(smallest, 2)
            else f"{figure(own.mean(), like)} ({figure(own.std(), like)})"
            for own in parts
        ],
    )
    if values.hasnans:
        yield next(
            row
            for row in _counts(values.isna().map({True: "missing", False: ""}), arms, smallest)
            if row[0] == ": missing"
        )


def _labels(values: pd.Series, arms: np.ndarray, smallest: int) -> Iterator[tuple[str, list[str]]]:
    counts = values.value_counts()
    # A rare label can identify a patient by itself.
    common = counts.index[counts >= max(smallest, 1)][:_MOST_LEVELS].sort_values()
    shown = {level: label_of(level) for level in common}
    labels = values.astype(object).map(
        lambda value: "(missing)" if pd.isna(value) else shown.get(value, "(other)")
    )
    order = [
        level for level in dict.fromkeys((*shown.values(), "(other)", "(missing)")) if (labels == level).any()
    ]
    return _counts(labels.astype(pd.CategoricalDtype(order)), arms, smallest)


def _counts(labels: pd.Series, arms: np.ndarray, smallest: int) -> Iterator[tuple[str, list[str]]]:
    table = pd.crosstab(labels, arms)
    columns = [
        [
            _HIDDEN if n is None else f"{n:,} ({n / own.sum():.0%})"
            for n in hidden_counts(own.tolist(), smallest)
        ]
        for _, own in table.items()
    ]
    for level, cells in zip(table.index, zip(*columns, strict=True), strict=True):
        yield f": {level}", list(cells)
