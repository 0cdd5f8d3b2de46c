"""A reason to distrust an answer, with what would mend it. Each surface words the remedy in its own way."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

from perso.study.study import Study


class Gravity(IntEnum):
    NOTE = 0
    SERIOUS = 1  # could change the answer, so certainty is lower
    WITHHOLDS = 2  # the records cannot tell until it is mended


@dataclass(frozen=True)
class Remedy:
    action: str  # in the imperative, as on a button
    arguments: tuple[str, ...]  # the flags that do it
    changes: Mapping[str, Any] = field(default_factory=dict)  # to the Study; empty if the user must say more

    @property
    def flag(self) -> str:
        return shlex.join(self.arguments)

    def applied(self, study: Study) -> Study:
        """A field that holds several is added to. A column that gets another role stops being a covariate."""
        changed = replace(
            study, **{name: _added(getattr(study, name), new) for name, new in self.changes.items()}
        )
        taken = {*changed.columns_with_roles, *changed.excluded}
        covariates = (*changed.covariates, *changed.before) if changed.covariates else ()
        return replace(
            changed,
            covariates=tuple(name for name in dict.fromkeys(covariates) if name not in taken),
            adjust_only=tuple(name for name in changed.adjust_only if name not in taken),
            unsure=tuple(name for name in changed.unsure if name not in (*taken, *changed.before)),
        )


def _added(old: Any, new: Any) -> Any:
    if isinstance(new, tuple):
        return tuple(dict.fromkeys((*old, *new)))
    return {**old, **new} if isinstance(new, Mapping) else new


@dataclass(frozen=True)
class Doubt:
    kind: str
    columns: tuple[str, ...]
    text: str  # names no flag, since it is also printed for the ward
    remedies: tuple[Remedy, ...] = ()
    gravity: Gravity = Gravity.NOTE
    because: str = ""  # a clause for the headline, or for the reasons of the certainty

    @property
    def withholds(self) -> bool:
        return self.gravity is Gravity.WITHHOLDS


def dismissal(column: str, action: str) -> Remedy:
    return Remedy(action, ("--dismiss", column), {"dismissed": (column,)})


def gravest_first(doubts: Iterable[Doubt]) -> tuple[Doubt, ...]:
    return tuple(sorted(doubts, key=lambda doubt: -doubt.gravity))


@dataclass(frozen=True)
class Design:
    """What an answer must know of how the study was done, beyond whether it was randomized."""

    is_confirmed: bool = False
    doubts: tuple[Doubt, ...] = ()

    @property
    def withholding(self) -> list[Doubt]:
        return [doubt for doubt in self.doubts if doubt.withholds]

    @property
    def serious(self) -> list[Doubt]:
        return [doubt for doubt in self.doubts if doubt.gravity is Gravity.SERIOUS]
