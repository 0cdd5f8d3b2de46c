"""The guideline: the one value that every tree learner yields."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from perso import files
from perso.cohort.columns import Column, as_frame, require_columns
from perso.cohort.observations import label_array
from perso.errors import InputError
from perso.guideline import privacy, storage, tree, wording
from perso.guideline.novelty import unfamiliar


@dataclass(frozen=True, repr=False)
class Guideline:
    """A treatment rule in the user's own columns, units and labels.

    Get one from a fitted tree's ``guideline_`` or from ``Guideline.load``. ``str`` gives its sentences.
    Its public members are ``treatments``, ``predict``, ``get_n_leaves``, ``save`` and ``load``.
    """

    root: tree.Node
    treatments: tuple[Any, ...]
    columns: tuple[Column, ...]  # those that it asks about
    covariates: tuple[str, ...]  # all that it was learned from, which name an array's columns
    caption: tuple[str, ...] = ()
    is_per_100: bool = False  # the outcome is an event, so advantages read as patients per 100

    def predict(self, X: Any) -> np.ndarray:
        """The treatment for each row. Columns are matched by name, or by position in an array.

        Warns if a row is routed on a value unlike any that the rule was learned from.
        """
        frame = as_frame(X, self.covariates)
        flags = self.flags(frame)
        if flagged := np.flatnonzero(flags != "").tolist():
            message = f"{len(flagged)} row(s) need a check; at position {flagged[0]}: {flags[flagged[0]]}"
            warnings.warn(message, stacklevel=2)
        return self.prescribe(frame)

    def get_n_leaves(self) -> int:
        return len(self.leaves)

    def save(self, path: files.PathLike, *, hide_counts_below: int = privacy.SMALLEST_COUNT) -> None:
        """Write the guideline as versioned JSON, without counts small enough to point to a patient."""
        files.write_whole({Path(path): self.for_sharing(hide_counts_below).to_json()})

    @classmethod
    def load(cls, path: files.PathLike) -> "Guideline":
        """Read a saved guideline of this or any earlier format."""
        data = files.read_bytes(path)
        try:
            return cls(**storage.decode(data))
        except InputError as error:
            raise InputError(f"{path}: {error}") from error

    def for_sharing(self, hide_counts_below: int) -> "Guideline":
        root = privacy.without_small_counts(self.root, hide_counts_below)
        if root == self.root:
            return self
        note = f"Counts under {hide_counts_below}, and counts that would reveal them, are hidden."
        return replace(self, root=root, caption=(*self.caption, note))

    def to_json(self) -> bytes:
        return storage.encode(**vars(self))

    @property
    def leaves(self) -> list[tuple[tree.Leaf, tree.Path]]:
        return tree.leaves(self.root)

    @property
    def columns_by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    def sentences(self) -> list[str]:
        return [wording.sentence(leaf, path, self.columns_by_name) for leaf, path in self.leaves]

    def leaf_of(self, frame: pd.DataFrame) -> np.ndarray:
        """Each row's position in ``leaves``."""
        reached = (rows for node, rows in self._route(frame) if isinstance(node, tree.Leaf))
        positions = np.empty(len(frame), dtype=np.int64)
        for position, rows in enumerate(reached):
            positions[rows] = position
        return positions

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        arms = np.array([self.treatments.index(leaf.treatment) for leaf, _ in self.leaves])
        return label_array(self.treatments)[arms[self.leaf_of(frame)]]

    def flags(self, frame: pd.DataFrame) -> np.ndarray:
        """For each row, what is unfamiliar among the values on its own path, or ""."""
        asked = {column.name: np.zeros(len(frame), dtype=bool) for column in self.columns}
        for node, rows in self._route(frame):
            if isinstance(node, tree.Branch):
                asked[node.question.column][rows] = True
        flags = np.full(len(frame), "", dtype=object)
        for column in self.columns:
            for rows, text in unfamiliar(column, frame[column.name]):
                rows = rows & asked[column.name]
                flags[rows] = [f"{earlier} {text}".lstrip() for earlier in flags[rows]]
        return flags

    def _route(self, frame: pd.DataFrame) -> Iterator[tuple[tree.Node, np.ndarray]]:
        require_columns(frame, [column.name for column in self.columns])
        values = {column.name: column.read(frame[column.name]) for column in self.columns}
        return tree.route(self.root, np.arange(len(frame)), self.columns_by_name, values)

    def __str__(self) -> str:
        return "\n".join(self.sentences())

    def __repr__(self) -> str:
        return f"<Guideline with {self.get_n_leaves()} leaves on {list(self.columns_by_name)}>"
