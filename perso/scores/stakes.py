"""What makes a treatment worth giving: usual care, the least benefit worth leaving it for, and side effects."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from perso.cohort.observations import Observations
from perso.errors import InputError, quoted
from perso.reading.labels import label_key, label_of
from perso.study.reference import proposed_reference


@dataclass(frozen=True)
class Stakes:
    reference: int | None = None  # an arm; None if the treatments stand equal
    is_assumed: bool = False  # from the treatments' names
    margin: float = 0.0
    harms: Mapping[str, float] = field(default_factory=dict)  # each side effect's weight

    @property
    def is_priced(self) -> bool:
        """Whether a benefit can be real and still not worth having."""
        return bool(self.margin or any(self.harms.values()))

    def margins(self, n_arms: int) -> np.ndarray:
        """What each arm is charged for not being usual care."""
        return self.margin * (np.arange(n_arms) != self.reference)


def stakes_of(data: Observations, reference: Any, margin: Any, harms: Mapping[str, Any] | None) -> Stakes:
    """A ``reference`` of None is proposed from the treatments' names, and "" is none."""
    for name, amount in {
        "The margin": margin,
        **{f"The weight of “{n}”": w for n, w in (harms or {}).items()},
    }.items():
        if not isinstance(amount, Real) or not 0 <= float(amount) < math.inf:
            raise InputError(f"{name} must be a number, zero or more, not {amount!r}.")
    if data.outcome.is_share and margin >= 1:
        raise InputError(
            f"The outcome is a share of patients, so a margin of 1 in 100 is 0.01, not {margin!r}."
        )
    known = list(map(label_of, data.all_labels))
    named = proposed_reference(known) if reference is None else label_of(reference)
    if not named:
        if margin:
            raise InputError(
                "A margin is the least benefit over usual care, so name that treatment (--reference)."
            )
        return Stakes(harms=harms or {})
    matches = [each for each in known if each == named] or [
        each for each in known if label_key(each) == label_key(named)
    ]
    if not matches:
        raise InputError(f"The reference is “{named}”, but the treatments are {quoted(known, 20)}.")
    present = list(map(label_of, data.labels))
    if matches[0] not in present:  # these rows are a part of the cohort, and happen to lack it
        return Stakes(harms=harms or {})
    return Stakes(present.index(matches[0]), reference is None, float(margin), harms or {})
