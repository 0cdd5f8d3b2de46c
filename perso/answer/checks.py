"""Named checks of what an answer rests on, each with its figure and its threshold."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from perso.answer.diagnostics import Diagnostics
from perso.answer.sensitivity import e_values, robustness
from perso.answer.standing import Standing, negligible
from perso.answer.units import n_rarer
from perso.guideline.figures import figure

Status = Literal["pass", "caution", "fail"]
# Each pair is where a caution starts, and where a failure does.
BALANCED, _UNBALANCED = 0.1, 0.25  # the customary limits for a standardized difference
_FEW_UNLIKELY, _MANY_UNLIKELY = 0.05, 0.2
_STABLE, _UNSTABLE = 0.9, 0.7
_FEWEST_PATIENTS = _FEWEST_EVENTS = 20
_WEAK_CONFOUNDER = 1 / 3  # of the strongest recorded one


class Check(NamedTuple):
    name: str
    figure: str
    threshold: str
    status: Status
    meaning: str  # of a caution or a failure, as a clause


def _status(is_passed: object, is_failed: object) -> Status:
    return "fail" if is_failed else "pass" if is_passed else "caution"


def balance(found: Diagnostics, is_randomized: bool) -> Check:
    table, limit = found.balance, max(BALANCED, found.by_chance)
    largest, name = max(zip(table["After"], table["Covariate"], strict=True), default=(0.0, "none varies"))
    failing = max(_UNBALANCED, 1.5 * found.by_chance)
    how = "more than randomization explains" if is_randomized else "even after weighting"
    return Check(
        "Balance",
        f"Largest difference {largest:.2f} SD ({name})",
        f"Passes up to {limit:.2f}; fails over {failing:.2f}",
        _status(largest <= limit, largest > failing),
        f"the treatments' patients differ in “{name}”, {how}",
    )


def overlap(found: Diagnostics) -> Check:
    share, name = found.unlikely.max(), found.unlikely.idxmax()
    return Check(
        "Overlap",
        f"{share:.0%} of those compared lack a counterpart",
        f"Passes up to {_FEW_UNLIKELY:.0%}; fails over {_MANY_UNLIKELY:.0%}",
        _status(share <= _FEW_UNLIKELY, share > _MANY_UNLIKELY),
        f"{share:.0%} of those compared are of a kind that hardly ever got {name}",
    )


def precision(overall: Standing, standings: Sequence[Standing]) -> Check:
    data, counts = overall.outcomes.scores.data, overall.outcomes.counts[list(overall.outcomes.arms)]
    threshold = (
        f"Passes if decisive; fails under {_FEWEST_PATIENTS} patients an arm or {_FEWEST_EVENTS} events"
    )
    if np.sort(counts)[-2] < _FEWEST_PATIENTS:
        meaning = f"no two treatments each had {_FEWEST_PATIENTS} patients"
        return Check("Precision", meaning.capitalize(), threshold, "fail", meaning)
    if n_rarer(data, overall.outcomes.rows) < _FEWEST_EVENTS:
        meaning = f"fewer than {_FEWEST_EVENTS} patients had the rarer of the two outcomes"
        return Check("Precision", meaning.capitalize(), threshold, "fail", meaning)
    weights = [len(each.outcomes.rows) for each in standings]
    margin = np.average(
        [(each.advantage.high - each.advantage.low) / 2 for each in standings], weights=weights
    )
    is_decisive = all(each.widest < negligible(data) for each in standings)
    text = f"{figure(100 * margin)} per 100" if data.outcome.is_share else figure(margin)
    return Check("Precision", f"Margin of error {text}", threshold, _status(is_decisive, False), "")


def hidden_confounding(found: Diagnostics, claims: Sequence[Standing]) -> Check:
    threshold = "Passes above the strongest recorded covariate; fails under a third of it"
    if not claims:
        return Check(
            "Hidden confounding", "No advantage is claimed, but one could be masked", threshold, "caution", ""
        )
    table, needed = found.balance, robustness(claims)
    strongest, name = max(zip(table["Strength"], table["Covariate"], strict=True), default=(0.0, "none"))
    text = f"One that explains {needed:.1%} would erase the advantage; {name} explains {strongest:.1%}"
    largest = max(claims, key=lambda each: len(each.outcomes.rows))
    if largest.outcomes.scores.data.outcome.is_share and (
        ratio := largest.outcomes.ratio(largest.arm, largest.rival)
    ):
        point, limit = e_values(ratio)
        where = " in the largest group" * (len(claims) > 1)
        text += f". E-value{where} {point:.2f} ({limit:.2f} for the interval)" * bool(np.isfinite(point))
    return Check(
        "Hidden confounding",
        text,
        threshold,
        _status(needed > strongest, needed < _WEAK_CONFOUNDER * strongest),
        f"something unrecorded, and weaker than “{name}”, could explain the advantage",
    )


def stability(agreement: float) -> Check:
    return Check(
        "Stability",
        f"Same advice {agreement:.0%} of the time without a fifth of the patients",
        f"Passes from {_STABLE:.0%}; fails under {_UNSTABLE:.0%}",
        _status(agreement >= _STABLE, agreement < _UNSTABLE),
        f"without a fifth of the patients, the advice changes {1 - agreement:.0%} of the time",
    )
