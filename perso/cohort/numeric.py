"""Covariates as a plain matrix of floats, for regression models and distances."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from perso.reading.columns import Column, learn_columns


@dataclass(frozen=True, eq=False)
class NumericDesign:
    """Numbers and bands with the median for a gap, an indicator for each gap, and one for each category."""

    columns: tuple[Column, ...]
    medians: tuple[float, ...]

    @classmethod
    def learn(cls, frame: pd.DataFrame) -> "NumericDesign":
        columns = learn_columns(frame)
        return cls(columns, tuple(_median(column, frame[column.name]) for column in columns))

    @property
    def names(self) -> list[str]:
        names = []
        for column in self.columns:
            is_category = column.kind == "category"
            names += [f"{column.name}: {level}" for level in column.levels] if is_category else [column.name]
            if column.had_missing:
                names.append(f"{column.name}: missing")
        return names

    @property
    def owners(self) -> list[str]:
        """For each of ``names``, the column that it comes from."""
        return [column.name for column in self.columns for _ in NumericDesign((column,), ()).names]

    def matrix(self, frame: pd.DataFrame) -> np.ndarray:
        matrix = np.empty((len(frame), len(self.names)), order="F")
        at = 0
        for column, median in zip(self.columns, self.medians, strict=True):
            values = column.read(frame[column.name])
            missing = np.isnan(values)
            if column.kind == "category":
                parts = [values == position for position in range(len(column.levels))]
            else:
                unplaced = missing | (values < 0) if column.kind == "ordered" else missing
                parts = [np.where(unplaced, median, values)]
            if column.had_missing:
                parts.append(missing)
            for part in parts:
                matrix[:, at] = part
                at += 1
        return matrix


def _median(column: Column, values: pd.Series) -> float:
    floats = column.read(values)
    return 0.0 if np.isnan(floats).all() else float(np.nanmedian(floats))


def centres_and_scales(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For penalized models: measurements get the spread of an even indicator, and indicators keep theirs.

    Standardizing an indicator would let a category of three patients weigh as much as a common one.
    """
    is_indicator = ((matrix == 0) | (matrix == 1)).all(axis=0)
    is_constant = matrix.min(axis=0) == matrix.max(axis=0)
    return matrix.mean(axis=0), np.where(is_indicator | is_constant, 1.0, 2 * matrix.std(axis=0))
