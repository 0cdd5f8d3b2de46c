"""Results as small tables of text."""

import math

import pandas as pd

from perso.analysis.comparison import Comparison
from perso.analysis.pipeline import Result
from perso.cohort.cohort import Cohort
from perso.evaluation.estimate import Estimate
from perso.evaluation.fixed import FEWEST_IN_SUBGROUP, by_subgroup
from perso.guideline import wording
from perso.guideline.figures import figure
from perso.guideline.privacy import hidden_counts
from perso.guideline.rule import Guideline
from perso.reading.labels import label_of

_UNDEFINED = "undefined"


def raw_outcomes(cohort: Cohort) -> pd.DataFrame:
    by_treatment = pd.Series(cohort.gross_outcome).groupby(cohort.treatment, observed=True)
    is_event, spread = cohort.is_rate, cohort.gross_outcome.std()
    name = cohort.gross_name if is_event else f"Mean {cohort.gross_name}"
    rows = [
        (
            label_of(label),
            f"{len(own):,}",
            f"{own.mean():.1%}" if is_event else figure(own.mean(), spread / 10),
        )
        for label, own in by_treatment
    ]
    return pd.DataFrame(rows, columns=["Treatment", "Patients", f"{name}, not adjusted"])


def evaluation(result: Result) -> pd.DataFrame:
    value, text = result.value, result.units.with_interval
    rows = [
        ("Following the guideline", text(value.outcome), ""),
        ("One treatment for all", text(value.best_single_outcome), text(value.gain_over_best_single)),
        ("Current practice", text(value.current_outcome), text(value.gain_over_current_practice)),
    ]
    return pd.DataFrame(rows, columns=["Approach", result.units.axis, "The guideline's gain over it"])


def groups(guideline: Guideline) -> pd.DataFrame:
    rows = [
        (
            str(number),
            label_of(leaf.treatment),
            wording.received_text(leaf, guideline.treatments),
            wording.advantage_text(leaf.advantage, guideline.is_per_100) if leaf.advantage else "unknown",
            f"Thin: {leaf.caution}" if leaf.caution else "Supported",
        )
        for number, (leaf, _) in enumerate(guideline.leaves, start=1)
    ]
    return pd.DataFrame(rows, columns=["Group", "Give", "What they got", "Adjusted advantage", "Evidence"])


def comparison(result: Comparison, versus: str) -> pd.DataFrame:
    def coefficient(value: float) -> str:
        return _UNDEFINED if math.isnan(value) else figure(value, like=0.1)

    text, advice = result.units.with_interval, result.advice
    rows = [
        (
            title,
            text(score.outcome),
            "" if title == versus else text(result.test.gain(advice[title], advice[versus])),
            coefficient(score.p1),
            coefficient(score.p2),
        )
        for title, score in result.scores.items()
    ]
    return pd.DataFrame(rows, columns=["Method", result.units.axis, f"Gain over “{versus}”", "P1", "P2"])


def overlap(result: Result) -> pd.DataFrame:
    table = result.checks.overlap
    shares = table["Almost never given to"].map("{:.0%} of patients".format)
    return table.assign(**{"Patients": table["Patients"].map("{:,}".format), "Almost never given to": shares})


def about_groups(result: Result) -> str:
    by = f" by {result.luck:g} standard errors" * bool(result.luck)
    luck = f", and reduced{by} for the luck that goes into picking a group" * bool(result.learner or by)
    return (
        f"The advantage is over the next best treatment, adjusted for the covariates{luck}. Groups with thin "
        "evidence have a dashed border in the diagram."
    )


def group_checks(result: Result) -> pd.DataFrame:
    checks, rows = result.checks, list[tuple[str, ...]]()
    for (leaf, _), (_, own) in zip(result.guideline.leaves, checks.leaf_balance.iterrows(), strict=True):
        if math.isnan(own["Difference"]):
            gap = "nobody to compare with"
        elif own["Group"] in checks.unbalanced_groups:
            gap = f"{own['Covariate']}: {own['Difference']:.2f}"
        else:
            gap = "none beyond chance"
        same = checks.agreement_by_leaf[len(rows)]
        rows.append(
            (str(own["Group"]), label_of(leaf.treatment), gap, "" if math.isnan(same) else f"{same:.0%}")
        )
    table = pd.DataFrame(rows, columns=["Group", "Give", "Largest difference left", "Same advice again"])
    return table if checks.n_refits else table.iloc[:, :-1]


def subgroups(result: Result, labels: pd.Series, smallest: int) -> pd.DataFrame:
    def text(gain: Estimate | None) -> str:
        return result.units.with_interval(gain) if gain else f"fewer than {FEWEST_IN_SUBGROUP} patients"

    found = list(by_subgroup(result.value, labels))
    sizes = hidden_counts([own.patients for _, own in found], smallest)
    rows = [
        (
            name,
            "hidden" if size is None else f"{size:,}",
            text(own.gain_over_best_single),
            text(own.gain_over_current_practice),
        )
        for (name, own), size in zip(found, sizes, strict=True)
        if own.patients >= smallest
    ]
    per_100 = ", per 100" * result.units.is_event
    return pd.DataFrame(
        rows,
        columns=[
            f"{labels.name} ",
            "Patients",
            f"Gain over one for all{per_100}",
            f"Gain over practice{per_100}",
        ],
    )
