"""The assumptions of an analysis, and its methods as a manuscript would state them."""

from perso.analysis.pipeline import Result, title_of
from perso.cohort.cohort import Cohort
from perso.learners.greedy_tree import PersonalizationTree
from perso.learners.optimal_tree import OptimalPersonalizationTree
from perso.learners.recommended_tree import PersonalizationTreeCV
from perso.runtime.locations import version


def assumptions(cohort: Cohort) -> list[str]:
    study = cohort.study
    stated = (
        "Treatment was randomized, with the same chances for everyone who was offered the same treatments."
        if study.is_randomized
        else "Everything that affected both the choice of treatment and the outcome is among the covariates.",
        "Every covariate was known before treatment.",
        "Among those compared, patients of every kind had some chance of each treatment.",
        f"Rows with different values of {study.group} are independent."
        if study.group
        else "Each row is a different patient.",
        "Future patients, and the treatments, resemble those in this cohort.",
        "Rows without a treatment or an outcome are no different from others with the same covariates.",
        "Given the covariates and the treatment, being lost to follow-up is unrelated to the outcome."
        * bool(study.follow_up),
    )
    return list(filter(None, stated))


def methods_paragraph(cohort: Cohort, result: Result) -> str:
    study, scores = cohort.study, result.value.scores
    sentences = (
        f"We analysed {cohort.size_text}, with {study.treatment} as the treatment and {len(study.covariates)} "
        f"baseline covariates, aiming for {cohort.aim}.",
        "Censoring was handled by augmented inverse probability weighting, with ridge Cox models for the event and "
        "for censoring within each treatment." * bool(study.follow_up),
        cohort.outcome.how_read,
        _how_learned(result),
        f"The rule was constrained by {len(study.limits)} prespecified contraindication(s)."
        * bool(study.limits),
        *(
            f"At most {100 * share:g}% of patients could be assigned {name}."
            for name, share in study.capacity.items()
        ),
        "Outcomes under each treatment and under the rule were estimated by augmented inverse probability "
        "weighting, with cross-fitted models "
        f"of the outcome ({scores.outcome_model}) and of the treatment ({scores.propensity_model}).",
        f"The whole learning procedure was repeated in {len(result.value.rules)}-fold cross-validation, and compared "
        "on held-out patients with the best single treatment and with observed practice."
        * bool(result.value.rules),
        "The single best treatment was chosen again without each fold, and compared on that fold with observed "
        "practice." * bool(result.learner and not result.value.rules),
        f"Folds and intervals were clustered by {study.group}." * bool(study.group),
        f"Intervals are 95%. The analysis used perso {version()}.",
    )
    return " ".join(filter(None, sentences))


def _how_learned(result: Result) -> str:
    if result.learner is None:
        if result.guideline.is_edited:
            return "The decision tree was specified or edited by hand, and evaluated as a fixed rule."
        return "A previously learned decision tree was evaluated as a fixed rule."
    if not isinstance(
        result.learner, PersonalizationTreeCV | OptimalPersonalizationTree | PersonalizationTree
    ):
        return f"The decision tree was learned by the method “{title_of(result.learner)}”."
    own = result.learner.get_params()
    depth = "unlimited depth" if own["max_depth"] is None else f"depth at most {own['max_depth']}"
    if isinstance(result.learner, PersonalizationTreeCV):
        search = "exact search followed by local improvement" if own["capacity"] else "exact search"
        size = (
            "set by the analyst"
            if own["n_leaves"]
            else "chosen by inner cross-validation, as an exploratory analysis"
            if own["evidence"] == "best_guess"
            else "limited to the questions supported by a global test of interaction and by their own contrasts"
        )
        return (
            f"A personalization tree (Kallus 2017) of {depth} was found by {search} on a blend of predicted outcomes "
            f"and doubly robust scores, with its size {size}."
        )
    search = (
        "searched exactly" if isinstance(result.learner, OptimalPersonalizationTree) else "grown greedily"
    )
    criterion = "personalization impurity" if own["criterion"] == "impurity" else "doubly robust scores"
    return f"A personalization tree (Kallus 2017) of {depth} was {search} on {criterion}."
