"""Learn a guideline, evaluate it, and check it."""

from dataclasses import dataclass, replace

import numpy as np

from perso import progress
from perso.cohort.columns import label_of
from perso.cohort.giveaways import giveaways
from perso.cohort.observations import Observations
from perso.cohort.roles import Cohort
from perso.errors import check_choice, quoted
from perso.evaluation.checks import Checks, run_checks
from perso.evaluation.leaves import with_evidence
from perso.evaluation.policy_value import PolicyValue, cross_validate
from perso.evaluation.resampling import refit_on_halves
from perso.evaluation.units import Units
from perso.evaluation.verdict import Verdict, judge
from perso.guideline.rule import Guideline
from perso.learner import seed_from
from perso.methods import GUIDELINE_METHODS, Settings
from perso.scores.cross_fitting import cross_fit
from perso.trees.base import TreeLearner


@dataclass(frozen=True, eq=False)
class Result:
    guideline: Guideline
    verdict: Verdict
    value: PolicyValue
    checks: Checks
    units: Units
    warnings: tuple[str, ...]
    provenance: str


def units_of(cohort: Cohort) -> Units:
    is_event = cohort.event is not None and not cohort.has_costs
    return Units(cohort.outcome_name, is_event, cohort.roles.higher_is_better)


def analyse(cohort: Cohort, settings: Settings, n_jobs: int | None = None) -> Result:
    check_choice("method", settings.method, GUIDELINE_METHODS)
    method, data, units = GUIDELINE_METHODS[settings.method], cohort.observations(), units_of(cohort)
    learner = method.learner(cohort.roles, settings).set_params(n_jobs=n_jobs)
    assert isinstance(learner, TreeLearner)
    seed = seed_from(settings.random_state)
    with progress.stage(0, 0.15):
        model = learner._fit(data)
    with progress.stage(0.15, 0.22, "Adjusting for who got which treatment"):
        scores = cross_fit(data, seed, n_jobs)
    with progress.stage(0.22, 0.75):
        value = cross_validate(learner, scores)
    with progress.stage(0.75, 1, "Learning again from random halves"):
        refits = refit_on_halves(model, data, seed, n_jobs)

    verdict = judge(value, units, rule_is_constant=model.get_n_leaves() == 1)
    proof = _proof(model)
    caption = (
        verdict.sentence,
        f"Aims for {cohort.aim}. {method.title}, from {len(cohort.y):,} patients. {proof}".strip(),
        cohort.bands_sentence,
        cohort.source,
    )
    guideline = replace(
        with_evidence(model.guideline_, scores, refits),
        caption=tuple(filter(None, caption)),
        is_per_100=units.is_event,
    )
    provenance = (
        f"The guideline was learned from all {len(cohort.y):,} patients. {proof + ' ' if proof else ''}"
        "The figures describe the method rather than this very tree: it was run again five times, each time "
        "without a fifth of the patients, and scored on those alone, after adjusting for the covariates. "
        "Nothing can adjust for what was not recorded."
    )
    warnings = (*giveaways(cohort), *_scarce_treatments(model, data))
    return Result(
        guideline, verdict, value, run_checks(guideline, value, refits), units, warnings, provenance
    )


def _proof(model: TreeLearner) -> str:
    if not hasattr(model, "is_optimal_"):
        return ""
    if model.is_optimal_:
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
