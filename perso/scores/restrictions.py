"""Clinical limits as the learners see them: which row may have which treatment, and what it gets instead."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from perso.cohort.observations import Observations
from perso.errors import InputError
from perso.guideline.groups import Group
from perso.guideline.limits import allowed_by, as_question, enforced
from perso.guideline.tree import Ban
from perso.reading.columns import Column, learn_column
from perso.study.predicates import Limit, Predicate


def _arms_named(named: Any, data: Observations, what: str) -> list[int]:
    """Empty if these rows, a part of the cohort, happen to lack the treatment."""
    covered = data.kind.covered_by(named, data.all_labels.tolist(), what)
    return [arm for arm, label in enumerate(data.labels.tolist()) if label in covered]


def capacity_of(capacity: Mapping[Any, float] | None, data: Observations) -> tuple[int, float] | None:
    """The scarce arm, and the largest share of patients who can have it."""
    if not capacity:
        return None
    data.kind.check_capacity()
    shares = list(capacity.values()) if isinstance(capacity, Mapping) else []
    if len(shares) != 1 or not isinstance(shares[0], Real) or not 0 <= float(shares[0]) <= 1:
        raise InputError('A capacity is one treatment and a share from 0 to 1, such as {"B": 0.2}.')
    arms = _arms_named(next(iter(capacity)), data, "capacity")
    return (arms[0], float(shares[0])) if arms else None


@dataclass(frozen=True, eq=False)
class Restrictions:
    bans: tuple[Ban, ...]
    columns: dict[str, Column]
    allowed: np.ndarray  # (rows, treatments)

    @classmethod
    def of(cls, limits: Sequence[Limit] | None, data: Observations) -> "Restrictions":
        bans, columns, is_part = [], dict[str, Column](), len(data.arms) < data.n_all_rows
        for limit in [limits] if isinstance(limits, Limit) else limits or ():
            if not isinstance(limit, Limit):
                raise InputError('limits must be a list such as [perso.Limit("B", "eGFR < 30")].')
            predicate = Predicate.parse(limit.when, data.frame.columns)
            name, arms = predicate.column, _arms_named(limit.treatment, data, "limit")
            column = columns.get(name) or learn_column(name, data.frame[name])
            question, answer, columns[name] = as_question(predicate, column, limit.also_if_missing, is_part)
            bans += [Ban(data.labels.tolist()[arm], question, answer) for arm in arms]
        enforced(
            Group(data.labels.tolist()[0]), bans, data.labels.tolist()
        )  # refuses limits that leave nothing
        return cls(tuple(bans), columns, allowed_by(bans, columns, data.frame, data.labels.tolist()))

    def within(self, is_supported: np.ndarray) -> "Restrictions":
        """Each row is also kept to what patients like it got, unless that would leave it nothing."""
        both = self.allowed & is_supported
        return replace(self, allowed=np.where(both.any(axis=1, keepdims=True), both, self.allowed))

    def ranked_by(self, costs: np.ndarray) -> "Limiting":
        ranking = fallback_order(self.allowed, costs)
        return Limiting(self, ranking, substitutes(self.allowed, ranking))


@dataclass(frozen=True, eq=False)
class Limiting:
    restrictions: Restrictions
    ranking: np.ndarray  # a row that may not have its leaf's arm gets the first of these that it may
    given: np.ndarray  # (rows, arms): what each row gets when its leaf names each arm

    def charged(self, costs: np.ndarray) -> np.ndarray:
        return np.take_along_axis(costs, self.given, axis=1)


def fallback_order(allowed: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """The arms, best first, for the rows that some limit touches."""
    limited = ~allowed.all(axis=1)
    return np.argsort(costs[limited if limited.any() else slice(None)].sum(axis=0), kind="stable")


def substitutes(allowed: np.ndarray, ranking: np.ndarray) -> np.ndarray:
    fallback = ranking[allowed[:, ranking].argmax(axis=1)]
    return np.where(allowed, np.arange(allowed.shape[1], dtype=np.int8), fallback[:, None].astype(np.int8))
