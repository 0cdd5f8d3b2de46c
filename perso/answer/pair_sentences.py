"""One treatment against another, in words."""

import math
from collections.abc import Iterator, Sequence

from perso.answer import timing
from perso.answer.outcomes import Outcomes, outcomes_of
from perso.answer.units import Units
from perso.inference.estimate import Estimate


def ratio_text(ratio: Estimate) -> str:
    return f"{ratio.estimate:.2f} ({ratio.low:.2f} to {ratio.high:.2f})"


def benefit(outcomes: Outcomes, arm: int, other: int, units: Units) -> Iterator[str]:
    names, lead = outcomes.scores.data.names, outcomes.advantage(arm, other)
    which = ""
    if len(outcomes.arms) > 2:
        which = ", usual care" if other == outcomes.scores.stakes.reference else ", the next best"
    yield f"{_levels(outcomes, arm, other, units)}{which}. That is {units.difference(lead)}."
    yield from ratios(outcomes, arm, other)
    if units.is_event and lead.low > 0:
        needed, fewest, most = (
            f"{math.ceil(1 / each - 1e-9):,}" for each in (lead.estimate, lead.high, lead.low)
        )
        yield (
            f"Treat {needed} ({fewest} to {most}) with {names[arm]} rather than {names[other]} "
            "for one more to do well."
        )


def besides(outcomes: Outcomes, arm: int, other: int, units: Units) -> Iterator[str]:
    """The remaining treatments against usual care, and the same pair by other measures."""
    rest = [each for each in outcomes.arms if each not in (arm, other)]
    if other == outcomes.scores.stakes.reference and rest:
        yield _against(outcomes, rest, other, units.alike([outcomes.advantage(arm, other)]))
    yield from _by_horizon(outcomes, arm, other)
    yield from side_effects(outcomes, arm, other)


def _against(outcomes: Outcomes, arms: Sequence[int], other: int, units: Units) -> str:
    names, told = outcomes.scores.data.names, list[str]()
    units = units.alike(outcomes.advantage(arm, other) for arm in arms)
    for arm in arms:
        level, _ = units.parts(outcomes.outcome(arm))
        difference = units.difference(outcomes.advantage(arm, other), True, than=f"with {names[other]}")
        start = level if told else units.kind.level(units.name, level)
        told.append(f"{start} with {names[arm]}, which is {difference}")
    return f"{'; '.join(told)}."


def _levels(outcomes: Outcomes, arm: int, other: int, units: Units) -> str:
    names = outcomes.scores.data.names
    levels = {f"with {names[each]}": outcomes.outcome(each) for each in (arm, other)}
    return units.levels(levels, outcomes.advantage(arm, other))


def ratios(outcomes: Outcomes, arm: int, other: int) -> Iterator[str]:
    kind = outcomes.scores.data.outcome
    if kind.ratio_name and (ratio := outcomes.ratio(arm, other)):
        yield f"{kind.ratio_name} {ratio_text(ratio)}."
    if hazards := timing.hazard_ratio(outcomes, arm, other):
        times = outcomes.scores.data.timing
        span = " over all follow-up" if times and times.has_later_events else ""
        yield f"Hazard ratio {ratio_text(hazards)}{span}."


def _by_horizon(outcomes: Outcomes, arm: int, other: int) -> Iterator[str]:
    data = outcomes.scores.data
    if data.timing and not data.outcome.is_share:
        shares = timing.by_horizon(outcomes)
        units = Units.of(shares.scores.data, data.timing.name)
        yield f"{_levels(shares, arm, other, units)}. That is {units.difference(shares.advantage(arm, other))}."


def side_effects(outcomes: Outcomes, arm: int, other: int, beside: Sequence[Outcomes] = ()) -> Iterator[str]:
    """With the decimals of the groups that are told ``beside`` this one."""
    for name, weight in outcomes.scores.stakes.harms.items():
        harm = outcomes.scores.side_effects[name]
        own, *others = (outcomes_of(harm, each.rows, each.arms) for each in (outcomes, *beside))
        units = Units.of(harm.data, name).alike(each.advantage(arm, other) for each in others)
        difference = units.difference(own.advantage(arm, other))
        yield f"{_levels(own, arm, other, units)}. That is {difference}, each with a weight of {weight:g}."
