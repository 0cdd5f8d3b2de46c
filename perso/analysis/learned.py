"""What the scores say of a learner's guideline, and how the learner does on patients that it never saw."""

from dataclasses import replace

from perso.analysis.refitting import cross_validate, one_for_all_value
from perso.answer.assessment import Assessment, assess, overall_standing
from perso.answer.grades import Basis
from perso.answer.interaction import interaction_p_value
from perso.answer.policy_value import PolicyValue
from perso.cohort.encoding import ranks_of
from perso.guideline.groups import Group
from perso.guideline.rule import Guideline
from perso.learners.base import Learner, TreeLearner
from perso.learners.earned_questions import GATE
from perso.scores.scores import Scores


def assessment_of(model: Learner, scores: Scores) -> Assessment:
    """Of a fitted tree; for any other learner, of one treatment for all."""
    if isinstance(model, TreeLearner):
        assessment = assess(model.guideline_, scores, model.basis_)
    else:
        labels = tuple(scores.data.labels.tolist())
        overall = overall_standing(scores, scores.support.is_supported)
        for_all = Guideline(Group(labels[overall.arm if overall else 0]), labels, (), ())
        assessment = assess(for_all, scores, Basis(is_shown=True))
    if not assessment.overall or assessment.basis.is_vetted:
        return assessment
    outcomes = assessment.overall.outcomes
    p_value = interaction_p_value(scores, ranks_of(scores.data.arranged_frame), outcomes.rows, outcomes.arms)
    return replace(assessment, may_have_missed=p_value < GATE)


def held_out_value(model: Learner, assessment: Assessment) -> PolicyValue:
    """Where the evidence allowed no question, only the choice of one treatment is left to test."""
    basis = assessment.basis
    if basis.is_vetted and not assessment.is_personal and not getattr(model, "capacity", None):
        return one_for_all_value(model, assessment.scores)
    return cross_validate(model, assessment.scores)
