"""Learn a guideline, evaluate it, and check it."""

from dataclasses import dataclass, replace

import numpy as np

from perso.cohort.cohort import Cohort
from perso.cohort.giveaways import giveaways
from perso.cohort.observations import Observations
from perso.errors import InputError, check_choice, quoted
from perso.evaluation.checks import Checks, run_checks
from perso.evaluation.leaves import with_evidence
from perso.evaluation.policy_value import PolicyValue, cross_validate
from perso.evaluation.resampling import refit_on_halves
from perso.evaluation.units import Units, n_rarer
from perso.evaluation.verdict import Verdict, judge
from perso.guideline.rule import Guideline
from perso.learners.base import TreeLearner, seed_from
from perso.learners.inputs import scores_of
from perso.learners.registry import GUIDELINE_METHODS, Settings
from perso.reading.labels import label_of
from perso.runtime import progress

UNRECORDED = "Nothing can adjust for what was not recorded."


@dataclass(frozen=True, eq=False)
class Result:
    guideline: Guideline
    verdict: Verdict
    value: PolicyValue
    checks: Checks
    units: Units
    warnings: tuple[str, ...]
    provenance: str
    learner: TreeLearner | None = None  # None for a guideline that was not learned here
    luck: float = 0.0  # standard errors taken off each advantage, where no learner's refits measure it


def units_of(cohort: Cohort) -> Units:
    rarer = n_rarer(cohort.gross_outcome, cohort.event is not None, cohort.censored)
    return Units(
        cohort.outcome_name, cohort.is_rate and not cohort.has_costs, cohort.roles.higher_is_better, rarer
    )


def learner_for(cohort: Cohort, settings: Settings) -> TreeLearner:
    check_choice("method", settings.method, GUIDELINE_METHODS)
    method = GUIDELINE_METHODS[settings.method]
    if cohort.roles.capacity and not method.takes("capacity"):
        raise InputError(
            f"{method.title} cannot keep to a capacity. Use the recommended tree, or drop the capacity."
        )
    learner = method.learner(cohort.roles, settings)
    assert isinstance(learner, TreeLearner)
    return learner


def analyse(cohort: Cohort, settings: Settings) -> Result:
    return analyse_with(learner_for(cohort, settings), cohort)


def analyse_with(learner: TreeLearner, cohort: Cohort) -> Result:
    data, units, parameters = cohort.observations(), units_of(cohort), learner.get_params()
    with progress.stage(0, 0.15):
        model = learner._fit(data)
    with progress.stage(0.15, 0.18, "Adjusting for who got which treatment"):
        scores = scores_of(model, data)
    with progress.stage(0.18, 0.7):
        value = cross_validate(learner, scores)
    with progress.stage(0.7, 1, "Learning again from random halves"):
        refits = refit_on_halves(model, data, seed_from(parameters["random_state"]))

    verdict = judge(value, units, rule_is_constant=model.get_n_leaves() == 1)
    origin = f"{title_of(model)}, from {cohort.size_text}."
    guideline = captioned(
        with_evidence(model.guideline_, scores, refits), cohort, origin, verdict.sentence, _proof(model)
    )
    provenance = (
        f"The guideline was learned from all {cohort.size_text}.",
        _proof(model),
        f"The figures describe the method rather than this very tree: it was run again {len(value.rules)} times, "
        "each time without a part of the patients, and scored on those alone, after adjusting for the covariates.",
        "Its size was set by hand; if by these figures, they flatter it a little."
        * bool(parameters.get("n_leaves")),
        UNRECORDED,
    )
    warnings = (*giveaways(cohort), *_scarce_treatments(model, data))
    checks = run_checks(guideline, value, refits)
    return Result(
        guideline, verdict, value, checks, units, warnings, " ".join(filter(None, provenance)), model
    )


def title_of(model: TreeLearner) -> str:
    return next(
        method.title for method in GUIDELINE_METHODS.values() if isinstance(model, type(method.new()))
    )


def captioned(guideline: Guideline, cohort: Cohort, how_made: str, *claims: str) -> Guideline:
    """With all that a reader of the diagram alone must know."""
    roles, origin = cohort.roles, cohort.origin
    capacities = [capacity_sentence(guideline, cohort, *each) for each in roles.capacity.items()]
    caption = (
        f"Aims for {cohort.aim}. {how_made}",
        f"Only for patients with {' and '.join(roles.filters)}." * bool(roles.filters),
        cohort.bands_sentence,
        origin.credit,
    )
    columns = (
        replace(c, missing_codes=origin.missing_codes.get(c.name, c.missing_codes)) for c in guideline.columns
    )
    return replace(
        guideline,
        columns=tuple(columns),
        verdict=" ".join(filter(None, (*claims, *capacities))),
        caption=tuple(filter(None, caption)),
        is_per_100=units_of(cohort).is_event,
        fingerprint=origin.fingerprint,
    )


def _share_given(guideline: Guideline, cohort: Cohort, treatment: str) -> float:
    given = [
        leaf.patients or 0 for leaf, _ in guideline.leaves if label_of(leaf.treatment) == label_of(treatment)
    ]
    return sum(given) / len(cohort.y)


def is_over_capacity(guideline: Guideline, cohort: Cohort, treatment: str, most: float) -> bool:
    return _share_given(guideline, cohort, treatment) > most + 1e-12


def capacity_sentence(guideline: Guideline, cohort: Cohort, treatment: str, most: float) -> str:
    share = _share_given(guideline, cohort, treatment)
    relation = "OVER" if is_over_capacity(guideline, cohort, treatment, most) else "within"
    return (
        f"Gives {treatment} to {share:.1%} of the past patients, {relation} the capacity of {100 * most:g}%."
    )


def _proof(model: TreeLearner) -> str:
    parameters, is_proved = model.get_params(), getattr(model, "is_optimal_", False)
    if parameters.get("capacity"):
        return (
            "Proved best of its size within the capacity."
            if is_proved
            else "The best found, not proved best."
        )
    if "time_limit" not in parameters:
        return ""
    if is_proved:
        return "Proved the best tree of its depth over the candidate cuts."
    return "Not proved best: the search stopped at its time limit."


def _scarce_treatments(model: TreeLearner, data: Observations) -> list[str]:
    least = model.get_params()["min_samples_leaf"]
    counts = np.bincount(data.arms)
    if not (scarce := [label_of(label) for label in data.labels[counts < 2 * least]]):
        return []
    return [
        f"Fewer than {2 * least} patients got {quoted(scarce)}, and a group needs {least} of them, which limits "
        "what the guideline can ask or recommend. Use more patients, or a smaller minimum group size."
    ]
