"""The part of a guideline that sorts patients into groups, and keeps each patient within its limits."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.kinds.doses import treatment_kind
from perso.cohort.kinds.labels import Labels
from perso.errors import InputError, quoted
from perso.guideline import limits, tree, wording
from perso.guideline.chart import TOTAL, Chart
from perso.guideline.groups import Group
from perso.guideline.novelty import unfamiliar
from perso.guideline.starting_doses import StartingDoses
from perso.reading.columns import Column, as_frame, with_derived
from perso.reading.frames import require_columns
from perso.reading.labels import label_array


@dataclass(frozen=True, repr=False)
class Sorting:
    root: tree.Node
    treatments: tuple[Any, ...]
    columns: tuple[Column, ...]  # those that it, its chart or a limit asks about
    covariates: tuple[str, ...]  # all that it was learned from, which name an array's columns
    _: KW_ONLY
    chart: Chart | None = None  # with one, questions may ask about its total
    bans: tuple[tree.Ban, ...] = ()
    dose_unit: str | None = None  # None unless its treatments are doses
    is_settled: bool = False  # it was learned from the doses that patients settled on, and from no outcome

    def __post_init__(self) -> None:
        # An edit, a limit or a gap may leave no question about the total, and so no use for the points.
        if self.chart and all(each.question.column != TOTAL.name for each, _ in tree.branches(self.root)):
            object.__setattr__(self, "chart", None)

    @property
    def leaves(self) -> list[tuple[Group, tree.Path]]:
        return tree.leaves(self.root)

    @property
    def groups(self) -> list[Group]:
        return [group for group, _ in self.leaves]

    @property
    def kind(self) -> Labels:
        return StartingDoses(self.dose_unit or "") if self.is_settled else treatment_kind(self.dose_unit)

    @property
    def columns_by_name(self) -> dict[str, Column]:
        """All that a question can name, which includes a chart's total."""
        columns = (*self.columns, TOTAL) if self.chart else self.columns
        return {column.name: column for column in columns}

    @property
    def asked(self) -> list[Column]:
        """The columns that a table of patients must have."""
        names = {branch.question.column for branch, _ in tree.branches(self.root)}
        names.update(self._charted)
        return [column for column in self.columns if column.name in names]

    @property
    def _charted(self) -> list[str]:
        return [line.column for line in self.chart.lines] if self.chart else []

    def ruled_out(self) -> list[list[Any]]:
        """For each group, the treatments that none of it may have."""
        return [limits.ruled_out(path, self.bans) for _, path in self.leaves]

    def limited(self) -> list[list[Any]]:
        """For each group, the treatments that some of it may not have."""
        return [limits.limited(path, self.bans) for _, path in self.leaves]

    def group_of(self, frame: pd.DataFrame) -> np.ndarray:
        """Each row's position in ``leaves``."""
        reached = (rows for node, rows in self._route(frame) if isinstance(node, Group))
        positions = np.empty(len(frame), dtype=np.int64)
        for position, rows in enumerate(reached):
            positions[rows] = position
        return positions

    def totals(self, X: Any) -> np.ndarray:
        """Each row's total of points, for a guideline that is a chart."""
        if self.chart is None:
            raise InputError("This guideline is not a points chart, so it has no totals.")
        return self._read(as_frame(X, self.covariates))[TOTAL.name]

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        return label_array(self.treatments)[self._within_limits(frame)[0]]

    def _within_limits(self, frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Each row's place among the treatments, and the rows that may meet a limit on their group's own."""
        frame = self.readable(frame)
        advised = np.array([self.treatments.index(leaf.treatment) for leaf in self.groups])
        arms = advised[self.group_of(frame)]
        bans = [ban for ban in self.bans if ban.question.column in frame]
        allowed = limits.allowed_by(bans, self.columns_by_name, frame, list(self.treatments))
        is_barred = ~allowed[np.arange(len(arms)), arms]
        if is_barred.any():  # what stands in must keep its own limits
            require_columns(frame, [ban.question.column for ban in self.bans])
        if (is_stranded := ~allowed.any(axis=1)).any():
            raise InputError(
                f"The patient at position {is_stranded.argmax()} may meet a limit on every treatment. "
                f"Give the exact value of {quoted(dict.fromkeys(ban.question.column for ban in bans))}."
            )
        for arm in np.unique(arms[is_barred]).tolist():
            rows, order = is_barred & (arms == arm), np.array(self.fallbacks_for(arm))
            arms[rows] = order[allowed[rows][:, order].argmax(axis=1)]
        return arms, is_barred

    def fallbacks_for(self, arm: int) -> list[int]:
        """What stands in for a treatment that a limit rules out: the nearest dose, or what it gives elsewhere."""
        advised = [self.treatments.index(group.treatment) for group in self.groups]
        return self.kind.fallbacks(self.treatments, arm, advised)

    def rows_asked(self, frame: pd.DataFrame) -> dict[str, np.ndarray]:
        """For each column, the rows whose own path asks about it."""
        asked = {column.name: np.zeros(len(frame), dtype=bool) for column in self.asked}
        for node, rows in self._route(frame):
            if isinstance(node, tree.Branch):
                name = node.question.column
                for each in self._charted if self.chart and name == TOTAL.name else [name]:
                    asked[each][rows] = True
        return asked

    def flags(self, frame: pd.DataFrame) -> np.ndarray:
        """For each row, what is unfamiliar among the values on its own path, or ""."""
        frame = self.readable(frame)
        asked = self.rows_asked(frame)
        flags = np.full(len(frame), "", dtype=object)
        for column in self.asked:
            for rows, text in self._surprises(column, frame[column.name]):
                rows = rows & asked[column.name]
                flags[rows] = [f"{earlier} {text}".lstrip() for earlier in flags[rows]]
        if self.bans:
            rows = self._within_limits(frame)[1]
            flags[rows] = [f"{earlier} {wording.CONFIRM_VALUE}".lstrip() for earlier in flags[rows]]
        return flags

    def _surprises(self, column: Column, cells: pd.Series) -> Iterator[tuple[np.ndarray, str]]:
        yield from unfamiliar(column, cells)
        for line in self.chart.lines if self.chart else ():
            if line.column == column.name and (unlisted := line.unlisted(column)):
                rows = np.isin(column.read(cells), list(map(column.value_of, unlisted)))
                yield rows, f"“{column.name}” has a value too rare to have points, so it counts as not known."

    def _route(self, frame: pd.DataFrame) -> Iterator[tuple[tree.Node, np.ndarray]]:
        return tree.route(self.root, np.arange(len(frame)), self.columns_by_name, self._read(frame))

    def _read(self, frame: pd.DataFrame) -> dict[str, np.ndarray]:
        frame = self.readable(frame)
        values = {column.name: column.read(frame[column.name]) for column in self.asked}
        if self.chart:
            values[TOTAL.name] = self.chart.totals(self.columns_by_name, values)
        return values

    def readable(self, frame: pd.DataFrame) -> pd.DataFrame:
        """With the columns that are read out of others, such as an age from a date of birth."""
        return with_derived(frame, self.columns, self.asked)
