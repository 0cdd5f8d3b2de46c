"""Named checks of what an answer rests on, each with its figure and its threshold."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from perso.answer.diagnostics import Diagnostics
from perso.answer.sensitivity import e_values, robustness
from perso.answer.standing import Standing, negligible
from perso.answer.units import Units
from perso.inference.estimate import Estimate
from perso.inference.thresholds import THRESHOLDS

Status = Literal["pass", "caution", "fail"]


class Check(NamedTuple):
    name: str
    figure: str
    threshold: str
    status: Status
    meaning: str  # of a caution or a failure, as a clause


def _status(is_passed: object, is_failed: object) -> Status:
    return "fail" if is_failed else "pass" if is_passed else "caution"


def balance(found: Diagnostics, is_randomized: bool) -> Check:
    """Small studies differ by chance, so a difference counts only if it is also shown."""
    table, (balanced, unbalanced) = found.balance, THRESHOLDS.imbalance
    doubtful = table[(table["After"] > balanced) & (table["P"] < THRESHOLDS.shown)]
    failing = doubtful[(doubtful["After"] > unbalanced) & (doubtful["P"] < THRESHOLDS.alarm)]
    worst = next((each for each in (failing, doubtful) if len(each)), table)
    largest, name = max(zip(worst["After"], worst["Covariate"], strict=True), default=(0.0, "none varies"))
    text = f"Largest standardized difference {largest:.2f} ({name})"
    if largest > balanced and doubtful.empty:
        text += ", which chance explains"
    how = "more than randomization explains" if is_randomized else "even after weighting"
    return Check(
        "Balance",
        text,
        f"Passes up to {balanced}, or within chance; fails over {unbalanced} with p < {THRESHOLDS.alarm}",
        _status(doubtful.empty, not failing.empty),
        f"the treatments' patients differ in “{name}”, {how}",
    )


def overlap(found: Diagnostics) -> Check:
    share, name = found.unlikely.max(), found.unlikely.idxmax()
    few, many = THRESHOLDS.without_counterpart
    return Check(
        "Overlap",
        f"{share:.0%} of those compared had a chance under {THRESHOLDS.hardly_ever:.0%} of some treatment",
        f"Passes up to {few:.0%}; fails over {many:.0%}",
        _status(share <= few, share > many),
        f"{share:.0%} of those compared are of a kind that hardly ever got {name}",
    )


def precision(overall: Standing, standings: Sequence[Standing]) -> Check:
    outcomes, fewest = overall.outcomes, THRESHOLDS.fewest_for_precision
    data, threshold = (
        outcomes.scores.data,
        f"Passes if decisive; fails under {fewest} patients an arm or {fewest} events",
    )
    if (n_large := (outcomes.counts[list(outcomes.arms)] >= fewest).sum()) < 2:
        which = "every treatment but one" if n_large else "every treatment"
        meaning = f"{which} had fewer than {fewest} patients"
        return Check("Precision", meaning.capitalize(), threshold, "fail", meaning)
    if data.outcome.n_events(data.loss[outcomes.rows], data.arms[outcomes.rows]) < fewest:
        meaning = f"fewer than {fewest} patients had the rarer of the two outcomes"
        return Check("Precision", meaning.capitalize(), threshold, "fail", meaning)
    margins = [(each.advantage.high - each.advantage.low) / 2 for each in standings]
    margin = np.average(margins, weights=[len(each.outcomes.rows) for each in standings])
    is_decisive = all(each.widest < negligible(outcomes.scores) for each in standings)
    text = f"Margin of error {Units.of(data, None).amount(float(margin))}"
    return Check("Precision", text, threshold, _status(is_decisive, False), "")


def hidden_confounding(found: Diagnostics, claims: Sequence[Standing]) -> Check:
    threshold = "Passes above the strongest recorded covariate's pull; fails under a third of it"
    if not claims:
        text = "No advantage is claimed, but one could be masked"
        return Check("Hidden confounding", text, threshold, "caution", "")
    needed, (enough, too_little) = robustness(claims), THRESHOLDS.confounder
    strongest, name = max(zip(found.pulls, found.pulls.index, strict=True), default=(0.0, "none"))
    text = f"One that explains {needed:.1%} would erase the advantage; {name} has a pull of {strongest:.1%}"
    largest = max(claims, key=lambda each: len(each.outcomes.rows))
    ratio = largest.outcomes.scores.data.outcome.ratio_name and largest.outcomes.ratio(
        largest.arm, largest.rival
    )
    if ratio and ratio.estimate > 0:
        point, limit = e_values(ratio)
        which = "E-value in the largest group" if len(claims) > 1 else "E-value"
        text += f". {which} {point:.2f} ({limit:.2f} for the interval)"
    return Check(
        "Hidden confounding",
        text,
        threshold,
        _status(needed > enough * strongest, needed < too_little * strongest),
        f"something unrecorded, and weaker than “{name}”, could explain the advantage",
    )


def stability(agreement: float) -> Check:
    stable, unstable = THRESHOLDS.stability
    return Check(
        "Stability",
        f"A patient gets the same advice {agreement:.0%} of the time when the data are resampled",
        f"Passes from {stable:.0%}; fails under {unstable:.0%}",
        _status(agreement >= stable, agreement < unstable),
        f"when the data are resampled, the advice changes {1 - agreement:.0%} of the time",
    )


def current_practice(gain: Estimate, units: Units) -> Check:
    meaning = "it does worse than current practice"
    return Check("Current practice", units.difference(gain), "Fails if shown worse", "fail", meaning)
