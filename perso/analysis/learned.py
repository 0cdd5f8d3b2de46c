"""What the scores say of a learner's guideline, and what following it would achieve."""

from dataclasses import replace

from perso.analysis.refitting import advice_of, allowed_to_all, cross_validate
from perso.answer.assessment import Assessment, assess, overall_standing
from perso.answer.basis import Basis
from perso.answer.effect_model import EffectModel
from perso.answer.modifiers import find_modifiers
from perso.answer.policy_value import PolicyValue
from perso.cohort.encoding import ranks_of
from perso.guideline.groups import Group
from perso.guideline.rule import Guideline
from perso.learners.base import Learner, TreeLearner
from perso.scores.scores import Scores
from perso.scores.stakes import Stakes


def assessment_of(model: Learner, scores: Scores, stakes: Stakes | None = None) -> Assessment:
    """Of a fitted guideline; for any other learner, of one treatment for all.

    ``stakes`` are for a learner that has none of its own, so that its effects too are given against usual care.
    """
    if isinstance(model, TreeLearner):
        guideline, basis = model.guideline_, model.basis_
    else:
        labels = tuple(scores.data.labels.tolist())
        overall = overall_standing(scores, scores.support.is_supported)
        guideline, basis = (
            Guideline(Group(labels[overall.arm if overall else 0]), labels, (), ()),
            Basis(True),
        )
    if stakes and "reference" not in model.get_params():
        basis = replace(basis, stakes=stakes)
    assessment = assess(guideline, scores, basis)
    if not assessment.overall or basis.is_vetted:
        return assessment
    if basis.search:
        return replace(assessment, may_have_missed=bool(basis.search.columns))
    outcomes, codes = assessment.overall.outcomes, ranks_of(scores.data.arranged_frame)
    found = find_modifiers(
        EffectModel.of(scores, outcomes.rows, outcomes.arms), codes, range(len(codes.codes)), 1
    )
    return replace(assessment, may_have_missed=bool(found.columns))


def held_out_value(model: Learner, assessment: Assessment) -> PolicyValue:
    """Of the very rule, where the evidence alone drew it and the bootstrap can say how lucky it was."""
    scores, basis = assessment.scores, assessment.basis
    if not basis.is_vetted or basis.scarce is not None:
        return cross_validate(model, scores)
    luck = tuple(pick.luck for pick in assessment.picks)
    return PolicyValue.of_fixed(
        scores, advice_of(model, scores.data), allowed_to_all(model, scores.data), luck
    )
