"""What a user can say about a file, in place of a guess."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from perso.errors import InputError, check_choice, check_whole_number
from perso.reading.conversions import converter
from perso.reading.names import matched

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


@dataclass(frozen=True)
class Visits:
    """How a row for each visit becomes a row for each patient."""

    patient: str
    column: str
    baseline: str
    outcome: str
    only: Mapping[str, str] = field(
        default_factory=dict
    )  # by column, the kind of row to keep, such as one test


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_line: int | None = None  # from 1, as an editor or a spreadsheet counts
    last_line: int | None = None
    numbers: tuple[str, ...] = ()  # columns to read as numbers
    categories: tuple[str, ...] = ()  # columns to read as labels
    missing: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by column: codes such as 999
    not_missing: tuple[str, ...] = ()  # marks, such as NA, that are real labels in this file
    exact_labels: bool = False  # keep Yes and YES apart
    merged: Mapping[str, Mapping[str, str]] = field(
        default_factory=dict
    )  # by column: the new label for an old one
    visits: Visits | None = None
    converted: Mapping[str, str] = field(default_factory=dict)  # by column: a factor, or a formula's name

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, ".,")
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise InputError(f"The separator must be one character, such as ; and not {self.separator!r}.")
        for name in ("header_line", "last_line"):
            if getattr(self, name) is not None:
                check_whole_number(name, getattr(self, name), 1)
        for how in self.converted.values():
            converter(how)
        if both := set(self.numbers) & set(self.categories):
            raise InputError(f"“{min(both)}” is to be read both as numbers and as categories. Choose one.")

    def in_terms_of(self, names: Sequence[str]) -> "ReadOptions":
        """With each column's name in the file's own letter case."""
        missing: dict[str, tuple[str, ...]] = {}
        for typed, codes in self.missing.items():
            name = matched(typed, names)
            missing[name] = (*missing.get(name, ()), *codes)
        merged: dict[str, dict[str, str]] = {}
        for typed, pairs in self.merged.items():
            merged.setdefault(matched(typed, names), {}).update(pairs)
        return replace(
            self,
            numbers=tuple(matched(typed, names) for typed in self.numbers),
            categories=tuple(matched(typed, names) for typed in self.categories),
            missing=missing,
            merged=merged,
            converted={matched(typed, names): how for typed, how in self.converted.items()},
        )
