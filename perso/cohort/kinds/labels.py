"""Treatments that are a few labels in no order. Every other kind of treatment answers the same questions."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from perso.errors import InputError, listed, quoted
from perso.reading.labels import are_codes, label_of


@dataclass(frozen=True)
class Labels:
    noun: ClassVar[str] = "treatment"
    is_ordered: ClassVar[bool] = False

    @property
    def saved_unit(self) -> str | None:
        return None

    def name(self, treatment: object) -> str:
        return label_of(treatment)

    def names(self, treatments: Sequence[Any], column: str) -> list[str]:
        """For a sentence. A code, such as 1 or Y, says nothing without its column."""
        labels = list(map(label_of, treatments))
        if column and are_codes(labels):
            return [f"{column} = {label}" for label in labels]
        return labels

    def spelled_out(self, meanings: Sequence[tuple[str, str]]) -> "Labels":
        """The same kind for a sentence that stands alone, where a bare code would say nothing."""
        is_coded = not self.is_ordered and meanings and are_codes([label for label, _ in meanings])
        return _SpelledOut(tuple(meanings)) if is_coded else self

    def several(self, treatments: Sequence[Any], names: Sequence[str], joiner: str = "or") -> str:
        return listed(names, joiner)

    def advice(self, verb: str, treatment: Any, alternatives: Sequence[Any], is_tie: bool) -> str:
        return f"{verb} {listed(map(self.name, (treatment, *alternatives)))}"

    def about_as_good(self, treatment: Any, alternatives: Sequence[Any]) -> str:
        """What ``advice`` leaves unsaid of the alternatives."""
        return ""

    def banned(self, banned: Collection[Any], treatments: Sequence[Any]) -> str:
        return listed(map(self.name, banned))

    def fallbacks(self, treatments: Sequence[Any], barred: int, advised: Sequence[int]) -> list[int]:
        """The order in which others stand in for a treatment that a limit rules out."""
        return list(dict.fromkeys([*advised, *range(len(treatments))]))

    def covered_by(self, named: Any, treatments: Sequence[Any], what: str) -> list[Any]:
        """The treatments that a limit, or the like, names."""
        found = [each for each in treatments if label_of(each) == label_of(named)]
        if not found:
            known = quoted(map(label_of, treatments), 20)
            raise InputError(f"A {what} names “{label_of(named)}”, but the treatments are {known}.")
        return found

    def neighbours(self, treatment: Any, treatments: Sequence[Any]) -> tuple[Any, ...]:
        """Those between which a treatment that is entered by hand lies, if it may be entered."""
        return ()


@dataclass(frozen=True)
class _SpelledOut(Labels):
    meanings: tuple[tuple[str, str], ...] = ()

    def name(self, treatment: object) -> str:
        return dict(self.meanings).get(label_of(treatment), label_of(treatment))
