"""What an analysis of settled doses has to say."""

import pandas as pd

from perso.guideline.figures import figure, figure_and_interval
from perso.inference.estimate import Estimate
from perso.learners.settled_doses import CHART, NEAR, TREE, Settled, Trial

_NOUNS = {TREE: "tree", CHART: "points chart"}


def headline(found: Settled) -> str:
    for_all = found.guideline.kind.name(found.one_dose)
    own, plain = (_error(found, trial) for trial in (found.trial, found.for_all))
    if not found.is_personal:
        one_dose = f"{for_all} for all, which is off by {plain} on average"
        return f"A {_NOUNS[found.form]} is not shown to do better than {one_dose}."
    return f"This {_NOUNS[found.form]} is off by {own} on average, against {plain} with one dose for all."


def details(found: Settled) -> list[str]:
    accuracy = found.trial.accuracy
    sentences = [
        f"{accuracy.within.estimate:.0%} of patients would have started within {NEAR:.0%} of the dose that they "
        f"settled on, {accuracy.too_high.estimate:.0%} too high and {accuracy.too_low.estimate:.0%} too low."
    ]
    if form_cost := tree_or_chart(found):
        sentences.append(form_cost)
    return sentences


def is_chart_better(found: Settled) -> bool:
    chart = found.trials[CHART]
    return chart.gain_over(found.trials[TREE]).low > 0 and chart.gain_over(found.for_all).low > 0


def tree_or_chart(found: Settled) -> str:
    if not any(trial.gain_over(found.for_all).low > 0 for trial in found.trials.values()):
        return ""
    cost = found.trials[CHART].gain_over(found.trials[TREE])
    if is_chart_better(found):
        return f"A points chart does better than a tree, whose error is larger by {_amount(found, cost)}."
    if cost.high < 0:
        return f"A tree does better than a points chart, whose error is larger by {_amount(found, -cost)}."
    return f"Neither a tree nor a points chart is shown to be better: the tree adds {_amount(found, cost)} of error."


def accuracy_table(found: Settled) -> pd.DataFrame:
    trials = {
        _NOUNS[form].capitalize(): found.trials[form] for form in sorted(found.trials, key=found.form.__ne__)
    }
    trials[f"{found.guideline.kind.name(found.one_dose)} for all"] = found.for_all
    unit = found.guideline.dose_unit
    headings = ["Mean error" + (f", {unit}" if unit else ""), f"Within {NEAR:.0%}", "Too high", "Too low"]
    rows = []
    for name, trial in trials.items():
        own = trial.accuracy
        shares = (_with_interval(each, "%") for each in (own.within, own.too_high, own.too_low))
        rows.append([name, _with_interval(own.mean_error, ""), *shares])
    return pd.DataFrame(rows, columns=["Starting dose by", *headings])


HOW_TESTED = (
    "Each patient's dose was predicted by the same method, learned without that patient. "
    "Brackets hold 95% intervals."
)
CAUTIONS = (
    "Patients who never settled on a dose are not in these data, and it may not hold for them.",
    "A starting dose still needs the usual monitoring and adjustment.",
)


def _error(found: Settled, trial: Trial) -> str:
    error = trial.accuracy.mean_error
    return (
        f"{figure(error.estimate, max(error.estimate / 10, error.high - error.low))} {_unit(found)}".strip()
    )


def _amount(found: Settled, amount: Estimate) -> str:
    value, interval = figure_and_interval(amount.estimate, amount.low, amount.high, False)
    return f"{f'{value} {_unit(found)}'.strip()} (95% interval {interval})"


def _unit(found: Settled) -> str:
    return found.guideline.dose_unit or ""


def _with_interval(amount: Estimate, sign: str) -> str:
    if sign:
        return f"{amount.estimate:.0%} ({100 * amount.low:.0f} to {100 * amount.high:.0f})"
    value, interval = figure_and_interval(amount.estimate, amount.low, amount.high, False)
    return f"{value} ({interval})"
