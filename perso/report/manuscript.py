"""The assumptions of an analysis, and its methods as a manuscript would state them."""

from collections.abc import Iterator

from perso.analysis.pipeline import Result, title_of
from perso.cohort.cohort import Cohort
from perso.errors import listed
from perso.learners.greedy_tree import PersonalizationTree
from perso.learners.optimal_tree import OptimalPersonalizationTree
from perso.learners.points_chart import PointsChartCV
from perso.learners.recommended_tree import PersonalizationTreeCV
from perso.runtime.locations import version
from perso.study.study import Study


def assumptions(cohort: Cohort) -> list[str]:
    return list(_assumptions(cohort.study))


def _assumptions(study: Study) -> Iterator[str]:
    if study.is_randomized:
        yield "Treatment was randomized, with the same chances for everyone who was offered the same treatments."
    else:
        yield "Everything that affected both the choice of treatment and the outcome is among the covariates."
    yield "Every covariate was known before treatment."
    yield "Among those compared, patients of every kind had some chance of each treatment."
    if study.group:
        yield f"Rows with different values of {study.group} are independent."
    elif not study.count:
        yield "Each row is a different patient."
    yield "Future patients, and the treatments, resemble those in this cohort."
    yield "Rows without a treatment or an outcome are no different from others with the same covariates."
    if study.follow_up:
        yield "Given the covariates and the treatment, being lost to follow-up is unrelated to the outcome."


def methods_paragraph(cohort: Cohort, result: Result) -> str:
    return " ".join(filter(None, _methods(cohort, result)))


def _methods(cohort: Cohort, result: Result) -> Iterator[str]:
    study, assessment = cohort.study, result.answer.assessment
    scores = assessment.scores
    yield (
        f"We analysed {cohort.size_text}, with {study.treatment} as the treatment and {len(study.covariates)} "
        f"baseline covariates, aiming for {cohort.aim}."
    )
    if scores.stakes.reference is not None:
        yield f"The comparison is with {scores.data.names[scores.stakes.reference]}, as usual care."
    if study.follow_up:
        yield (
            "Censoring was handled by augmented inverse probability weighting, with ridge Cox models for the event and "
            "for censoring within each treatment. Hazard ratios are from a Cox model weighted by the inverse chance "
            "of treatment."
        )
    yield cohort.outcome.how_read
    yield from _of_design(study)
    yield _how_learned(result)
    if study.ask:
        yield f"Subgroups by {listed(study.ask, 'and')} were prespecified, and tested for interaction or trend."
    if scores.stakes.margin:
        yield f"The least benefit worth the treatment was set at {result.units.amount(scores.stakes.margin)}."
    for name, weight in scores.stakes.harms.items():
        yield f"{name} was set against the benefit, with a weight of {weight:g}."
    if study.limits:
        yield f"The rule was constrained by {len(study.limits)} prespecified contraindication(s)."
    for name, share in study.capacity.items():
        yield f"At most {100 * share:g}% of patients could be assigned {name}."
    yield (
        "Outcomes under each treatment and under the rule were estimated by augmented inverse probability weighting, "
        f"with cross-fitted models of the outcome ({scores.outcome_model}) and of the treatment "
        f"({scores.propensity_model})."
    )
    if assessment.picks:
        yield "Effects in the rule's groups were corrected for selection by a multiplier bootstrap."
    if result.value.rules:
        yield (
            f"The whole learning procedure was repeated in {len(result.value.rules)}-fold cross-validation, and "
            "compared on held-out patients with the best single treatment and with observed practice."
        )
    if study.group:
        yield f"Folds and intervals were clustered by {study.group}."
    yield f"Intervals are 95%, from the estimators' influence values. The analysis used perso {version()}."


def _of_design(study: Study) -> Iterator[str]:
    if study.landmark:
        yield (
            f"This was a landmark analysis at {study.landmark:g}: treatment was taken as it stood then, among the "
            "patients who were still followed."
        )
    if study.entry:
        yield f"Patients entered the risk set at {study.entry}."
    if study.calendar:
        yield f"Calendar time ({study.calendar}) was adjusted for."
    if study.count:
        yield f"Each row stood for as many patients as {study.count} gives."
    if study.sampling_weight:
        yield f"Estimates were weighted by the sampling weights in {study.sampling_weight}."


def _how_learned(result: Result) -> str:
    learner = result.learner
    if learner is None:
        if result.guideline.is_edited:
            return "The rule was specified or edited by hand, and evaluated as a fixed rule."
        return "A previously learned rule was evaluated as a fixed rule."
    if isinstance(learner, PointsChartCV):
        return (
            "A points chart was drawn only if score tests showed effect modification, or a margin or a harm made the "
            "baseline risk matter. An additive index of benefit was estimated with empirical-Bayes shrinkage, and "
            f"approximated by whole points for at most {learner.max_columns} covariates (after Liu et al. 2022). The "
            "total was cut into bands by dynamic programming. Optimism was estimated by five-fold cross-validation."
        )
    if type(learner) not in (PersonalizationTreeCV, OptimalPersonalizationTree, PersonalizationTree):
        return f"The rule was learned by the method “{title_of(learner)}”."
    own = learner.get_params()
    depth = "unlimited depth" if own["max_depth"] is None else f"depth at most {own['max_depth']}"
    tree = f"A personalization tree (Kallus 2017) of {depth} was"
    if not isinstance(learner, PersonalizationTreeCV):
        search = "searched exactly" if isinstance(learner, OptimalPersonalizationTree) else "grown greedily"
        criterion = "personalization impurity" if own["criterion"] == "impurity" else "doubly robust scores"
        return f"{tree} {search} on {criterion}."
    search = "exact search followed by local improvement" if own["capacity"] else "exact search"
    found = f"{tree} found by {search} on a blend of predicted outcomes and doubly robust scores"
    if own["n_leaves"]:
        return f"{found}, with its size set by the analyst."
    if own["evidence"] == "best_guess":
        return f"{found}, with its size chosen by inner cross-validation, as an exploratory analysis."
    return (
        "Effect modifiers were chosen stepwise by score tests against a constant relative effect, over all cuts of "
        f"single covariates and of pairs, joined in one bootstrap test at the 5% level. {found}, and pruned to the "
        "questions that were significant given all the cuts tried."
    )
