"""The guideline: the one value that a tree or a points chart is learned as."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from perso.errors import InputError, check_choice, quoted
from perso.guideline import chart_edits, edits, limits, notebook, privacy, storage, tree, wording
from perso.guideline.chart import Chart
from perso.guideline.groups import NO_ADVICE, Group
from perso.guideline.novelty import with_rounded_span
from perso.guideline.questions import Question
from perso.guideline.sorting import Sorting
from perso.guideline.starting_doses import PREDICTS_A_DOSE
from perso.reading.columns import as_frame, learn_column, with_derived
from perso.reading.labels import label_array
from perso.runtime import files
from perso.runtime.locations import version
from perso.runtime.terminal import printable
from perso.study.predicates import Predicate


@dataclass(frozen=True, repr=False)
class Guideline(Sorting):
    """A treatment rule in the user's own columns, units and labels.

    Get one from a fitted tree's ``guideline_``, from ``load`` or from ``for_everyone``. ``str`` gives its
    sentences. It never changes: an edit returns a new guideline, marked as edited. Groups and questions are
    numbered from 1, from the top, Yes before No. Its public members are those that docs/python.md lists.
    """

    verdict: str = ""  # with all else that is claimed of this very tree, so an edit drops it
    caption: tuple[str, ...] = ()
    is_per_100: bool = False  # the outcome is an event, so advantages read as patients per 100
    is_edited: bool = False
    fingerprint: str = ""  # of the file that it was learned from
    is_exploratory: bool = False  # its questions did not have to be shown to help
    title: str = ""
    outcome: str = ""  # its name
    outcome_unit: str = ""  # of a time, if it is known
    higher_is_better: bool | None = None  # None until evidence is weighed
    meanings: tuple[tuple[str, str], ...] = ()  # for bands of a dose: each name, in order, and its range
    is_learned: bool = True  # False for a protocol that was entered by hand
    reference: Any = None  # usual care; None if the treatments stand equal
    margin: float = 0.0  # the least benefit worth leaving usual care for, in the outcome's units
    made_with: str = field(default_factory=version)

    def predict(self, X: Any) -> np.ndarray:
        """The treatment for each row. Columns are matched by name, or by position in an array.

        Warns if a row is routed on a value unlike any that the rule was learned from.
        """
        frame = self.readable(as_frame(X, self.covariates))
        flags = self.flags(frame)
        if flagged := np.flatnonzero(flags != "").tolist():
            message = f"{len(flagged)} row(s) need a check; at position {flagged[0]}: {flags[flagged[0]]}"
            warnings.warn(message, stacklevel=2)
        return self.prescribe(frame)

    def explain(self, X: Any) -> pd.DataFrame:
        """For each row: the Prescription, the Reason, a Check if a value is unlike the past data, and the Strength.

        The strength is Give, Consider, Either or No advice; or empty, if no evidence has been weighed.
        """
        frame = self.readable(as_frame(X, self.covariates))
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
        names = names or {}
        units = units or {}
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
        frame = with_derived(as_frame(X, self.covariates or None), self.columns)
        predicate = Predicate.parse(when, frame.columns)
        name, columns = predicate.column, {column.name: column for column in self.columns}
        column = columns.get(name) or with_rounded_span(learn_column(name, frame[name]))
        asked, answer, columns[name] = limits.as_question(predicate, column, also_if_missing)
        wider = replace(
            self, columns=tuple(columns.values()), covariates=self.covariates or tuple(frame.columns)
        )
        return wider._divided(group, asked, answer, give)

    def split_band(self, group: int, start: int, give: Any) -> "Guideline":
        """For a chart: those of a group whose total is ``start`` or more get ``give``."""
        return self._divided(group, chart_edits.below(self.chart, start), False, give)

    def _divided(self, group: int, question: Question, answer: bool, give: Any) -> "Guideline":
        wider = self._offering(give)

        def divide(leaf: Group) -> tree.Branch:
            new = wider._leaf_for(give)
            return tree.Branch(question, new, leaf) if answer else tree.Branch(question, leaf, new)

        return wider._edited(edits.with_leaf(self.root, group, divide))

    def set_points(self, column: str, entry: int | str, points: int) -> "Guideline":
        """For a chart. An entry of the column's line is named as it is printed, or by its number from 1."""
        return self._recharted(
            chart_edits.with_points(self.chart, self.columns_by_name, column, entry, points)
        )

    def set_cut(self, column: str, cut: int, value: float) -> "Guideline":
        """For a chart: moves one of a measurement's cuts, which are numbered from 1."""
        return self._recharted(chart_edits.with_cut(self.chart, column, cut, value))

    def remove_line(self, column: str) -> "Guideline":
        """For a chart: the column no longer earns points."""
        return self._recharted(chart_edits.without_line(self.chart, column))

    def _recharted(self, chart: Chart) -> "Guideline":
        return replace(self, chart=chart)._edited(edits.without_evidence(self.root))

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
        return replace(self, root=root, is_edited=True, verdict="")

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

    def with_groups(self, groups: Iterable[Group]) -> "Guideline":
        """The same sorting of patients, with other advice or evidence."""
        remaining = iter(groups)
        return replace(self, root=tree.map_leaves(self.root, lambda _: next(remaining)))

    def who(self, of_the_past: bool = False) -> list[str]:
        """Each group's patients in words; empty for everyone."""
        return [wording.group_text(path, self.columns_by_name, of_the_past) for _, path in self.leaves]

    @property
    def notice(self) -> str:
        return wording.DISCLAIMER if self.is_learned else wording.BY_HAND

    @property
    def marks(self) -> list[str]:
        """What must stand beside it wherever it is shown."""
        marks = []
        if self.is_edited and self.is_learned:
            marks.append(wording.EDITED)
        if self.is_exploratory:
            marks.append(wording.EXPLORATORY)
        if self.is_settled:
            marks.append(PREDICTS_A_DOSE)
        elif not any(group.strength for group in self.groups):
            marks.append(wording.UNGRADED)
        return marks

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

    def leaf_of(self, frame: pd.DataFrame) -> np.ndarray:
        """``group_of``, under its name in release c84b147."""
        return self.group_of(frame)

    def sentences(self) -> list[str]:
        return [
            wording.sentence(group, who, self.kind.spelled_out(self.meanings))
            for group, who in zip(self.groups, self.who(), strict=True)
        ]

    def __str__(self) -> str:
        return printable("\n".join(self.chart_sentences() + self.sentences() + self.marks))

    def _repr_svg_(self) -> str | None:
        return notebook.drawer(self) if notebook.drawer else None

    def __repr__(self) -> str:
        return f"<Guideline with {self.get_n_leaves()} leaves on {[column.name for column in self.columns]}>"
