"""How a guideline came about, which says how far its figures can be believed."""

from dataclasses import dataclass, field
from typing import Any

from perso.answer.named import Named
from perso.guideline.rule import Guideline
from perso.inference.bootstrap import Luck
from perso.scores.stakes import Stakes


@dataclass(frozen=True)
class Search:
    """What the search for columns that change the effect found."""

    n_searched: int
    columns: tuple[str, ...]
    p_value: float
    nearest_miss: tuple[str, ...]


@dataclass(frozen=True)
class Basis:
    is_shown: bool = False  # each question earned its place, or there is none
    is_vetted: bool = False  # the evidence alone decided what is asked, so nothing that it shows was left out
    is_independent: bool = False  # it was made without these patients
    is_by_risk: bool = False  # the relative effect is the same for all, and only its worth differs
    core: Guideline | None = None  # before limits and gaps added their questions
    scarce: Any = None  # a treatment that a capacity withholds from some
    passed_over: tuple[int, ...] = ()  # arms that it does not offer, and so does not weigh
    stakes: Stakes = field(default_factory=Stakes)
    search: Search | None = None
    named: Named | None = None
    # For a chart, found by learning it again without each fold: its luck, and how many rows then change advice.
    measured: tuple[Luck, float] | None = None
    # Columns whose questions were not picked for a difference in the effect: those named in advance, or about risk.
    unpicked: frozenset[str] = frozenset()


def is_personal(guideline: Guideline, basis: Basis) -> bool:
    """Whether it gives different treatments of its own accord."""
    return len({group.treatment for group in (basis.core or guideline).groups}) > 1
