"""The guideline: the one value that a tree or a points chart is learned as."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.kinds.doses import treatment_kind
from perso.cohort.kinds.labels import Labels
from perso.errors import InputError, check_choice, quoted
from perso.guideline import edits, limits, notebook, privacy, storage, tree, wording
from perso.guideline.chart import TOTAL, Chart
from perso.guideline.groups import NO_ADVICE, Group
from perso.guideline.novelty import unfamiliar, with_rounded_span
from perso.reading.columns import Column, as_frame, learn_column
from perso.reading.frames import require_columns
from perso.reading.labels import label_array
from perso.runtime import files
from perso.runtime.locations import version
from perso.runtime.terminal import printable
from perso.study.predicates import Predicate


@dataclass(frozen=True, repr=False)
class Guideline:
    """A treatment rule in the user's own columns, units and labels.

    Get one from a fitted tree's ``guideline_``, from ``load`` or from ``for_everyone``. ``str`` gives its
    sentences. It never changes: an edit returns a new guideline, marked as edited. Groups and questions are
    numbered from 1, from the top, Yes before No. Its public members are those that docs/python.md lists.
    """

    root: tree.Node
    treatments: tuple[Any, ...]
    columns: tuple[Column, ...]  # those that it, its chart or a limit asks about
    covariates: tuple[str, ...]  # all that it was learned from, which name an array's columns
    verdict: str = ""  # with all else that is claimed of this very tree, so an edit drops it
    caption: tuple[str, ...] = ()
    is_per_100: bool = False  # the outcome is an event, so advantages read as patients per 100
    bans: tuple[tree.Ban, ...] = ()
    is_edited: bool = False
    fingerprint: str = ""  # of the file that it was learned from
    is_exploratory: bool = False  # its questions did not have to be shown to help
    dose_unit: str | None = None  # None unless its treatments are doses
    title: str = ""
    outcome: str = ""  # its name
    higher_is_better: bool | None = None  # None until evidence is weighed
    meanings: tuple[tuple[str, str], ...] = ()  # for bands of a dose: each name, in order, and its range
    is_learned: bool = True  # False for a protocol that was entered by hand
    reference: Any = None  # usual care; None if the treatments stand equal
    margin: float = 0.0  # the least benefit worth leaving usual care for, in the outcome's units
    made_with: str = field(default_factory=version)
    chart: Chart | None = None  # with one, questions may ask about its total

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

    def explain(self, X: Any) -> pd.DataFrame:
        """For each row: the Prescription, the Reason, a Check if a value is unlike the past data, and the Strength.

        The strength is Give, Consider, Either or No advice; or empty, if no evidence has been weighed.
        """
        frame = as_frame(X, self.covariates)
        reasons = [
            wording.reason(number, group, who, self.kind, self.is_exploratory)
            for number, (group, who) in enumerate(zip(self.groups, self.who(), strict=True), start=1)
        ]
        strengths = [leaf.strength for leaf in self.groups]
        reason, strength = np.array([reasons, strengths], dtype=object)[:, self.group_of(frame)]
        arms, is_barred = self._within_limits(frame)
        reason[is_barred] = wording.MAY_MEET_LIMIT
        strength[is_barred] = NO_ADVICE if any(strengths) else ""
        columns = {
            "Prescription": label_array(self.treatments)[arms],
            "Reason": reason,
            "Check": self.flags(frame),
        }
        return pd.DataFrame(columns | {"Strength": strength}, frame.index)

    def with_labels(
        self, names: Mapping[str, str] | None = None, units: Mapping[str, str] | None = None
    ) -> "Guideline":
        """The same rule, shown with other names and with units. Data keep their own column names."""
        names, units = names or {}, units or {}
        columns = (
            replace(c, label=names.get(c.name, c.label), unit=units.get(c.name, c.unit)) for c in self.columns
        )
        return replace(self, columns=tuple(columns))

    @classmethod
    def for_everyone(cls, treatment: Any, treatments: Iterable[Any]) -> "Guideline":
        """One treatment for all: the start of a protocol that is entered by hand."""
        blank = cls(Group(None), tuple(dict.fromkeys(pd.Series(list(treatments)).tolist())), (), ())
        return replace(blank, is_learned=False).set_treatment(1, treatment)

    def set_treatment(self, group: int, treatment: Any) -> "Guideline":
        wider = self._offering(treatment)
        return wider._edited(edits.with_leaf(self.root, group, lambda _: wider._leaf_for(treatment)))

    def set_threshold(self, question: int, threshold: float) -> "Guideline":
        return self._edited(edits.with_branch(self.root, question, partial(edits.rethresholded, threshold)))

    def remove_question(self, question: int, keep: str = "yes") -> "Guideline":
        """Everyone who came to the question follows its "yes" side, or its "no" side."""
        check_choice("keep", keep, ["yes", "no"])
        return self._edited(edits.with_branch(self.root, question, lambda branch: getattr(branch, keep)))

    def add_question(
        self, group: int, when: str, give: Any, X: Any, also_if_missing: bool = False
    ) -> "Guideline":
        """Those of a group for whom ``when`` holds, such as "age > 65", get ``give``. X shows the column's type."""
        frame = as_frame(X, self.covariates or None)
        predicate = Predicate.parse(when, frame.columns)
        name = predicate.column
        column = self.columns_by_name.get(name) or with_rounded_span(learn_column(name, frame[name]))
        asked, answer, column = limits.as_question(predicate, column, also_if_missing)

        def divide(leaf: Group) -> tree.Branch:
            return tree.Branch(asked, *[self._offering(give)._leaf_for(give), leaf][:: 1 if answer else -1])

        columns = tuple(({each.name: each for each in self.columns} | {name: column}).values())
        wider = replace(
            self._offering(give), columns=columns, covariates=self.covariates or tuple(frame.columns)
        )
        return wider._edited(edits.with_leaf(self.root, group, divide))

    def _offering(self, dose: Any) -> "Guideline":
        """Any dose between two of its own may be entered by hand. It takes on the limits of both."""
        if dose in self.treatments or not (beside := self.kind.neighbours(dose, self.treatments)):
            return self
        bans = (replace(ban, treatment=dose) for ban in self.bans if ban.treatment in beside)
        doses = np.array(sorted((*self.treatments, dose))).tolist()
        return replace(self, treatments=tuple(doses), bans=tuple(dict.fromkeys((*self.bans, *bans))))

    def _leaf_for(self, treatment: Any) -> Group:
        if treatment not in self.treatments:
            raise InputError(f"“{treatment}” is not among the treatments, {quoted(self.treatments, 20)}.")
        return Group(self.treatments[self.treatments.index(treatment)])

    def _edited(self, root: tree.Node) -> "Guideline":
        if ban := limits.first_broken(root, self.bans):
            raise InputError(
                f"That would break a clinical limit. {wording.ban_text(ban, self.columns_by_name)}"
            )
        asks_total = any(branch.question.column == TOTAL.name for branch, _ in tree.branches(root))
        return replace(self, root=root, chart=self.chart if asks_total else None, is_edited=True, verdict="")

    def get_n_leaves(self) -> int:
        return len(self.leaves)

    def save(self, path: files.PathLike, *, hide_counts_below: int = privacy.SMALLEST_COUNT) -> None:
        """Write the guideline as versioned JSON, without counts small enough to point to a patient."""
        files.write_whole({Path(path): self.for_sharing(hide_counts_below).to_json()})

    @classmethod
    def load(cls, path: files.PathLike) -> "Guideline":
        """Read a saved guideline of this or any earlier format."""
        data = files.read_bytes(path, storage.MAX_BYTES)
        try:
            return cls.from_json(data)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error

    def for_sharing(self, hide_counts_below: int) -> "Guideline":
        root = privacy.without_small_counts(self.root, hide_counts_below)
        if root == self.root:
            return self
        note = privacy.footnote(hide_counts_below)
        return replace(self, root=root, caption=(*self.caption, note))

    def to_json(self) -> bytes:
        return storage.encode(vars(self))

    @classmethod
    def from_json(cls, data: bytes) -> "Guideline":
        return cls(**storage.decode(data))

    @property
    def leaves(self) -> list[tuple[Group, tree.Path]]:
        return tree.leaves(self.root)

    @property
    def groups(self) -> list[Group]:
        return [group for group, _ in self.leaves]

    def with_groups(self, groups: Iterable[Group]) -> "Guideline":
        """The same sorting of patients, with other advice or evidence."""
        remaining = iter(groups)
        return replace(self, root=tree.map_leaves(self.root, lambda _: next(remaining)))

    def who(self, of_the_past: bool = False) -> list[str]:
        """Each group's patients in words; empty for everyone."""
        return [wording.group_text(path, self.columns_by_name, of_the_past) for _, path in self.leaves]

    def ruled_out(self) -> list[list[Any]]:
        """For each group, the treatments that none of it may have."""
        return [limits.ruled_out(path, self.bans) for _, path in self.leaves]

    def limited(self) -> list[list[Any]]:
        """For each group, the treatments that some of it may not have."""
        return [limits.limited(path, self.bans) for _, path in self.leaves]

    @property
    def kind(self) -> Labels:
        return treatment_kind(self.dose_unit)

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

    @property
    def notice(self) -> str:
        return wording.DISCLAIMER if self.is_learned else wording.BY_HAND

    @property
    def marks(self) -> list[str]:
        """What must stand beside it wherever it is shown."""
        return [wording.EDITED] * (self.is_edited and self.is_learned) + [
            wording.EXPLORATORY
        ] * self.is_exploratory

    @property
    def footnotes(self) -> list[str]:
        bans = [
            f"Clinical limit: {text}"
            for text in wording.ban_texts(self.bans, self.columns_by_name, self.treatments, self.kind)
        ]
        return list(filter(None, [*self.marks, self.verdict, *bans, *self.caption]))

    def chart_sentences(self) -> list[str]:
        """How to add up the total that ``sentences`` speak of. A tree has none."""
        return self.chart.sentences(self.columns_by_name) if self.chart else []

    def sentences(self) -> list[str]:
        return [
            wording.sentence(group, who, self.kind)
            for group, who in zip(self.groups, self.who(), strict=True)
        ]

    def group_of(self, frame: pd.DataFrame) -> np.ndarray:
        """Each row's position in ``leaves``."""
        reached = (rows for node, rows in self._route(frame) if isinstance(node, Group))
        positions = np.empty(len(frame), dtype=np.int64)
        for position, rows in enumerate(reached):
            positions[rows] = position
        return positions

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        return label_array(self.treatments)[self._within_limits(frame)[0]]

    def _within_limits(self, frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Each row's place among the treatments, and the rows that may meet a limit on their group's own."""
        advised = np.array([self.treatments.index(leaf.treatment) for leaf in self.groups])
        arms = advised[self.group_of(frame)]
        bans = [ban for ban in self.bans if ban.question.column in frame]
        allowed = limits.allowed_by(bans, self.columns_by_name, frame, list(self.treatments))
        is_barred = ~allowed[np.arange(len(arms)), arms]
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
        asked, flags = self.rows_asked(frame), np.full(len(frame), "", dtype=object)
        for column in self.asked:
            for rows, text in unfamiliar(column, frame[column.name]):
                rows = rows & asked[column.name]
                flags[rows] = [f"{earlier} {text}".lstrip() for earlier in flags[rows]]
        if self.bans:
            rows = self._within_limits(frame)[1]
            flags[rows] = [f"{earlier} {wording.CONFIRM_VALUE}".lstrip() for earlier in flags[rows]]
        return flags

    def totals(self, X: Any) -> np.ndarray:
        """Each row's total of points, for a guideline that is a chart."""
        if self.chart is None:
            raise InputError("This guideline is not a points chart, so it has no totals.")
        return self._read(as_frame(X, self.covariates))[TOTAL.name]

    def _route(self, frame: pd.DataFrame) -> Iterator[tuple[tree.Node, np.ndarray]]:
        return tree.route(self.root, np.arange(len(frame)), self.columns_by_name, self._read(frame))

    def _read(self, frame: pd.DataFrame) -> dict[str, np.ndarray]:
        asked = self.asked
        require_columns(frame, [column.name for column in asked])
        values = {column.name: column.read(frame[column.name]) for column in asked}
        if self.chart:
            values[TOTAL.name] = self.chart.totals(self.columns_by_name, values)
        return values

    def __str__(self) -> str:
        return printable("\n".join(self.chart_sentences() + self.sentences() + self.marks))

    def _repr_svg_(self) -> str | None:
        return notebook.drawer(self) if notebook.drawer else None

    def __repr__(self) -> str:
        return f"<Guideline with {self.get_n_leaves()} leaves on {[column.name for column in self.columns]}>"
