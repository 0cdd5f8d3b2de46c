"""The answer for a learner: fitted to all the patients, and tested by fitting it again without each fold."""

from dataclasses import replace
from typing import NamedTuple

from sklearn.base import clone

from perso.cohort.encoding import ranks_of
from perso.cohort.observations import Observations
from perso.evaluation.answer import Answer, decide
from perso.evaluation.policy_value import PolicyValue, cross_validate
from perso.evidence.assessment import assess, overall_standing
from perso.evidence.interaction import interaction_p_value
from perso.evidence.leaves import Basis
from perso.evidence.units import Units
from perso.guideline.rule import Guideline
from perso.guideline.tree import Leaf
from perso.learners.base import Learner, TreeLearner
from perso.learners.earned_questions import GATE
from perso.learners.recommended_tree import PersonalizationTreeCV
from perso.runtime import progress
from perso.scores.scores import Scores


class Tested(NamedTuple):
    model: Learner  # fitted, if it draws a tree
    value: PolicyValue
    answer: Answer


def learn_and_test(learner: Learner, data: Observations, scores: Scores, units: Units) -> Tested:
    labels = tuple(scores.data.labels.tolist())
    with progress.stage(0, 0.15):
        if isinstance(learner, TreeLearner):
            model = clone(learner).fit_checked(data)
            assessment = assess(model.guideline_, scores, model.basis_)
        else:
            model, overall = learner, overall_standing(scores, scores.support.is_supported)
            for_all = Guideline(Leaf(labels[overall.arm if overall else 0]), labels, (), ())
            assessment = assess(for_all, scores, Basis(is_shown=True))
        is_vetted = (
            isinstance(learner, PersonalizationTreeCV)
            and learner.evidence == "shown"
            and learner.n_leaves is None
        )
        if assessment.overall and not is_vetted:
            outcomes = assessment.overall.outcomes
            p_value = interaction_p_value(scores, ranks_of(data.arranged_frame), outcomes.rows, outcomes.arms)
            assessment = replace(assessment, may_have_missed=p_value < GATE)
    with progress.stage(0.15, 1):
        value = cross_validate(learner, scores)
    return Tested(
        model, value, decide(assessment, value, units, "tree" if isinstance(model, TreeLearner) else "model")
    )
