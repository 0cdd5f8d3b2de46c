"""Results as small tables of text."""

import pandas as pd

from perso.analysis.pipeline import Result
from perso.analysis.validate import FEWEST_IN_SUBGROUP, by_subgroup
from perso.answer.benefit import Benefit
from perso.answer.pair_sentences import ratio_text
from perso.answer.standing import Standing
from perso.answer.units import Units
from perso.cohort.cohort import Cohort
from perso.guideline import wording
from perso.guideline.figures import figure
from perso.guideline.groups import Group
from perso.guideline.privacy import hidden_counts
from perso.guideline.rule import Guideline
from perso.inference.estimate import Estimate
from perso.reading.labels import label_of
from perso.report.pictograms import compared
from perso.report.views import view_of


def raw_outcomes(cohort: Cohort, says_best: bool = True) -> pd.DataFrame:
    by_treatment = pd.Series(cohort.outcome.values).groupby(cohort.treatment, observed=True)
    is_event, spread = cohort.outcome.kind.is_share, cohort.outcome.values.std()
    best = by_treatment.mean().agg("max" if cohort.study.higher_is_better else "min")
    name = cohort.outcome.name if is_event else f"Mean {cohort.outcome.name}"
    rows = [
        (
            f"{label_of(label)} (did best)" if says_best and own.mean() == best else label_of(label),
            f"{len(own):,}",
            f"{own.mean():.1%}" if is_event else figure(own.mean(), spread / 10),
        )
        for label, own in by_treatment
    ]
    return pd.DataFrame(
        rows, columns=["Treatment", "Rows" if cohort.study.group else "Patients", f"{name}, not adjusted"]
    )


def _count(count: int | None) -> str:
    return "hidden" if count is None else f"{count:,}"


def _gain(units: Units, gain: Estimate) -> str:
    return "the same advice" if gain.low == gain.high else units.gain(gain)


def treatments(result: Result, smallest: int) -> pd.DataFrame:
    """Each treatment against usual care, or else against the best."""
    answer, units = result.answer, result.units
    overall, data = answer.assessment.overall, answer.assessment.scores.data
    arms = view_of(data.kind).listed(answer.arms)
    compared = overall.outcomes.arms if overall else ()
    reference = answer.assessment.scores.stakes.reference
    base = reference if reference in compared else next(iter(compared), None)
    sizes, rows = hidden_counts(arms["patients"].tolist(), smallest), []
    for arm, size in zip(data.arms_of(arms["treatment"]).tolist(), sizes, strict=True):
        if overall and base is not None and arm in compared:
            own, like = overall.outcomes, overall.advantage
            against = "" if arm == base else units.difference(own.advantage(arm, base), True, like)
            rows.append((data.names[arm], _count(size), units.with_interval(own.outcome(arm), like), against))
        else:
            rows.append((data.names[arm], _count(size), "cannot be judged", ""))
    last = "Against usual care" if reference in compared else "Against the best"
    return pd.DataFrame(rows, columns=["Treatment", "Patients", units.axis, last])


def outcomes_in(standing: Standing, units: Units) -> pd.DataFrame:
    """Of one group: each treatment, or the dose advised and a few others."""
    rows = [
        (standing.data.names[arm], units.with_interval(standing.outcomes.outcome(arm), standing.advantage))
        for arm in view_of(standing.data.kind).listed_in_group(standing)
    ]
    return pd.DataFrame(rows, columns=["Treatment", f"{units.axis}, adjusted"])


def harms(result: Result) -> pd.DataFrame:
    names, rows = list(dict.fromkeys(name for harm in result.harms for name in harm.by_treatment)), []
    for harm in result.harms:
        figures = [*map(harm.by_treatment.get, names), harm.under_guideline]
        rows.append(
            (harm.units.axis, *(harm.units.with_interval(each) if each else "unknown" for each in figures))
        )
    return pd.DataFrame(
        rows, columns=["Further outcome", *(f"With {name}" for name in names), "Under the guideline"]
    )


def evaluation(result: Result) -> pd.DataFrame:
    value, units = result.value, result.units
    rows = [
        ("Following the guideline", units.with_interval(value.outcome), ""),
        (
            f"One {value.scores.data.kind.noun} for all",
            units.with_interval(value.best_single_outcome),
            _gain(units, value.gain_over_best_single),
        ),
        (
            "Current practice",
            units.with_interval(value.current_outcome),
            _gain(units, value.gain_over_current_practice),
        ),
    ]
    return pd.DataFrame(rows, columns=["Approach", units.axis, "The guideline's gain over it"])


def benefit(
    found: Benefit, names: tuple[str, str], ratio_name: str, units: Units, smallest: int
) -> pd.DataFrame:
    rows, sizes = [], hidden_counts([part.patients for part in found.parts], smallest)
    for part, size in zip(found.parts, sizes, strict=True):
        if part.figures:
            *levels, lead = part.figures
            cells = [units.with_interval(each) for each in levels]
            ratio = ratio_text(part.ratio) if part.ratio else ""
            rows.append((part.name, _count(size), *cells, units.difference(lead, True), ratio))
        elif part.patients >= smallest:
            rows.append((part.name, _count(size), "", "", "too few to compare", ""))
    columns = [f"{found.title} ", "Patients", *(f"With {name}" for name in names), "Difference", ratio_name]
    table = pd.DataFrame(rows, columns=columns)
    return table if ratio_name else table.iloc[:, :-1]


def checks(result: Result) -> pd.DataFrame:
    rows = [
        (each.name, each.status.capitalize(), each.figure, each.threshold)
        for each in result.answer.assessment.checks
    ]
    return pd.DataFrame(rows, columns=["Check", "Result", "Figure", "Threshold"])


def advantage_text(guideline: Guideline, group: Group, units: Units) -> str:
    if (effect := group.effect(guideline.reference)) is None:
        return ""
    value, interval = units.parts(Estimate(*effect.size))
    amount = f"{value} per 100" if units.is_event else units.kind.with_unit(value)
    whose = "" if guideline.reference is None else f" for {guideline.kind.name(effect.of)}"
    return f"{amount} ({interval}){whose} over {guideline.kind.name(effect.over)}"


def groups(guideline: Guideline, units: Units) -> pd.DataFrame:
    kind, view = guideline.kind, view_of(guideline.kind)
    rows = []
    for number, (group, who) in enumerate(zip(guideline.groups, guideline.who(True), strict=True), start=1):
        lead = advantage_text(guideline, group, units)
        advice = f"{wording.advice_text(group, kind)}.{wording.caution_text(group)}"
        rows.append((f"{number}. {who}", advice, view.choices(guideline, group), lead))
    return pd.DataFrame(rows, columns=["Group", "Advice", view.choices_title, "Advantage"])


def benefits_and_harms(result: Result) -> pd.DataFrame:
    """A row for each outcome, under each of the choices that the answer compares."""
    outcomes = compared(result, most=4)
    units = result.units.alike(outcomes.values())
    rows = [(units.axis, *map(units.with_interval, outcomes.values()))]
    for harm in result.harms:
        known = harm.by_treatment | {
            "Guideline": harm.under_guideline,
            "Best single dose": harm.under_guideline,
            "Current practice": harm.in_practice,
        }
        rows.append(
            (
                harm.units.axis,
                *(harm.units.with_interval(own) if (own := known.get(name)) else "" for name in outcomes),
            )
        )
    return pd.DataFrame(rows, columns=["With 95% intervals", *outcomes])


def subgroups(result: Result, labels: pd.Series, smallest: int) -> pd.DataFrame:
    def text(gain: Estimate | None) -> str:
        return _gain(result.units, gain) if gain else f"fewer than {FEWEST_IN_SUBGROUP} patients"

    found = list(by_subgroup(result.value, labels))
    sizes = hidden_counts([own.patients for _, own in found], smallest)
    rows = [
        (
            name,
            _count(size),
            text(own.gain_over_best_single),
            text(own.gain_over_current_practice),
        )
        for (name, own), size in zip(found, sizes, strict=True)
        if own.patients >= smallest
    ]
    per_100 = " per 100 patients" if result.units.is_event else ""
    return pd.DataFrame(
        rows,
        columns=[
            f"{labels.name} ",
            "Patients",
            f"Gain over one for all{per_100}",
            f"Gain over practice{per_100}",
        ],
    )
