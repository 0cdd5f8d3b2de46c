"""Learn a guideline, evaluate it, and check it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sklearn.base import clone

from perso.analysis.harms import Harm, further_outcomes, harm_of
from perso.analysis.intake import intake_of
from perso.analysis.learned import assessment_of, held_out_value
from perso.analysis.origins import as_in_the_file
from perso.analysis.other_outcomes import deadly_advice, negative_controls
from perso.analysis.tree_or_chart import FormCost, OtherForm
from perso.answer.policy_value import PolicyValue
from perso.answer.units import Units
from perso.answer.verdict import Answer, decide
from perso.cohort.cohort import Cohort
from perso.cohort.doubting import doubts_about
from perso.cohort.observations import Observations
from perso.errors import InputError, check_choice, quoted
from perso.guideline.rule import Guideline
from perso.learners.base import TreeLearner
from perso.learners.inputs import scores_of, seed_of
from perso.learners.registry import GUIDELINE_METHODS, Settings
from perso.reading.labels import label_of
from perso.runtime import progress
from perso.runtime.parallel import without_library_threads
from perso.scores.scores import Scores
from perso.scores.stakes import Stakes, stakes_of
from perso.study.doubts import Design, Doubt, gravest_first

_NOT_FOR_EVERY_METHOD = {
    "capacity": "capacity",
    "limits": "limit",
    "margin": "margin",
    "harms": "harm's weight",
    "ask": "question asked in advance",
}
_SIZED_BY_HAND = "Its size was set by hand; if by these figures, they flatter it a little."


@dataclass(frozen=True, eq=False)
class Result:
    guideline: Guideline
    answer: Answer
    value: PolicyValue
    units: Units
    harms: tuple[Harm, ...]
    doubts: tuple[Doubt, ...]  # the gravest first
    provenance: str
    learner: TreeLearner | None = None  # None for a guideline that was not learned here
    other_form: OtherForm | None = None

    def form_cost(self) -> FormCost | None:
        """Of a tree against a points chart, whichever of them this is."""
        return self.other_form.cost() if self.other_form else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """The doubts without their remedies, as for the printed page."""
        return tuple(doubt.text for doubt in self.doubts)


def units_of(cohort: Cohort) -> Units:
    return Units(cohort.outcome_name, cohort.kind, cohort.study.higher_is_better)


def stakes_in(cohort: Cohort, data: Observations) -> Stakes:
    study = cohort.study
    return stakes_of(data, None if study.is_reference_assumed else study.reference, study.margin, study.harms)


def learner_for(cohort: Cohort, settings: Settings) -> TreeLearner:
    check_choice("method", settings.method, GUIDELINE_METHODS)
    method = GUIDELINE_METHODS[settings.method]
    for parameter, noun in _NOT_FOR_EVERY_METHOD.items():
        if getattr(cohort.study, parameter) and not method.takes(parameter):
            raise InputError(
                f"{method.title} cannot keep to a {noun}. Use the recommended tree, or drop the {noun}."
            )
    learner = method.learner(cohort.study, settings)
    assert isinstance(learner, TreeLearner)
    return learner


def analyse(cohort: Cohort, settings: Settings) -> Result:
    return analyse_with(learner_for(cohort, settings), cohort)


@without_library_threads()
def analyse_with(learner: TreeLearner, cohort: Cohort) -> Result:
    cohort = intake_of(learner).cohort(cohort)
    data, units = cohort.observations(), units_of(cohort)
    with progress.stage(0, 0.2, "Adjusting for who got which treatment"):
        scores = scores_of(learner, data)
    with progress.stage(0.2, 0.3):
        model = clone(learner).fit_checked(data, scores)
    assessment = assessment_of(model, scores, stakes_in(cohort, data))
    with progress.stage(0.3, 0.9):
        value = held_out_value(model, assessment)
    answer = decide(assessment, value, units, "tree")
    with progress.stage(0.9, 1):
        answer, harms = with_harms(answer, cohort, seed_of(model))
    origin = f"{title_of(model)}, from {cohort.size_text}."
    guideline = captioned(answer.assessment.guideline, cohort, origin, answer.text, _proof(model))
    doubts = (*answer.assessment.design.doubts, *_scarce_treatments(model, scores))
    provenance = _provenance(model, cohort, answer, value)
    return Result(guideline, answer, value, units, harms, doubts, provenance, model, OtherForm(model, value))


def _provenance(model: TreeLearner, cohort: Cohort, answer: Answer, value: PolicyValue) -> str:
    sentences = (
        f"The guideline was learned from all {cohort.size_text}. Figures are adjusted for the covariates.",
        _proof(model),
        _how_valued(answer, value),
        _SIZED_BY_HAND if getattr(model, "n_leaves", None) else "",
    )
    return " ".join(filter(None, sentences))


def _how_valued(answer: Answer, value: PolicyValue) -> str:
    if value.rules:
        return (
            f"Those for following it describe the method rather than this very rule: it was run again "
            f"{len(value.rules)} times, each time without a part of the patients, and scored on those alone."
        )
    if answer.assessment.picks:
        return "They describe this very rule, and are corrected for the luck that went into picking it."
    return ""


def with_harms(answer: Answer, cohort: Cohort, seed: int) -> tuple[Answer, tuple[Harm, ...]]:
    """The answer with what only the cohort knows: its doubts, how its outcome was read, and its other outcomes."""
    assessment, outcomes = answer.assessment, further_outcomes(cohort)
    harms: list[Harm] = []

    def compare(values: pd.Series) -> Harm:
        known = (harm for harm, own in zip(harms, outcomes, strict=False) if own.equals(values))
        return next(known, None) or harm_of(cohort, values, assessment.guideline, assessment.scores, seed)

    for number, values in enumerate(outcomes):
        with progress.step(number, len(outcomes), f"Comparing {values.name}"):
            harms.append(harm_of(cohort, values, assessment.guideline, assessment.scores, seed))
    doubts = [*doubts_about(cohort, assessment.scores.support.deciding_columns)]
    doubts += deadly_advice(cohort, assessment, compare)
    if cohort.study.negative_controls:
        check, of_controls = negative_controls(cohort, compare)
        assessment = assessment.with_check(check)
        doubts += of_controls
    design = Design(cohort.study.is_design_confirmed, gravest_first(doubts))
    facts = answer.facts
    answer = decide(replace(assessment, design=design), facts.value, facts.units, facts.source)
    weighed = cohort.study.harms  # these are told with the effect that they are set against
    further = tuple(harm.sentence for harm in harms if harm.units.name not in weighed)
    notes = tuple(filter(None, [cohort.outcome.how_read]))
    return replace(answer, further=further, notes=notes), tuple(harms)


def title_of(model: TreeLearner) -> str:
    titles = {type(method.new()): method.title for method in GUIDELINE_METHODS.values()}
    return next(titles[kind] for kind in type(model).__mro__ if kind in titles)


def captioned(guideline: Guideline, cohort: Cohort, how_made: str, *claims: str) -> Guideline:
    """With all that a reader of the diagram alone must know."""
    study, origin = cohort.study, cohort.origin
    capacities = [capacity_sentence(guideline, cohort, *each) for each in study.capacity.items()]
    caption = (
        f"Aims for {cohort.aim}. {how_made}",
        f"Only for patients with {' and '.join(study.filters)}." if study.filters else "",
        cohort.bands_sentence,
        origin.credit,
    )
    return replace(
        guideline,
        columns=tuple(as_in_the_file(column, origin) for column in guideline.columns),
        verdict=" ".join(filter(None, (*claims, *capacities))),
        caption=tuple(filter(None, caption)),
        is_per_100=units_of(cohort).is_event,
        fingerprint=origin.fingerprint,
        title=guideline.title or _usual_title(guideline, cohort),
        outcome=cohort.outcome_name,
        meanings=cohort.band_meanings or guideline.kind.code_meanings(guideline.treatments, study.treatment),
    )


def _usual_title(guideline: Guideline, cohort: Cohort) -> str:
    column = cohort.study.treatment_title
    name = cohort.origin.titles.get(column, column)
    return cohort.study.form.question(name, list(map(label_of, guideline.treatments)))


def _share_given(guideline: Guideline, cohort: Cohort, treatment: str) -> float:
    return float(np.mean([label_of(each) == label_of(treatment) for each in guideline.prescribe(cohort.X)]))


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


def _scarce_treatments(model: TreeLearner, scores: Scores) -> list[Doubt]:
    least = getattr(model, "min_samples_leaf", 0)
    data = scores.data
    few = data.kind.scarce(data.arms, 2 * least)
    scarce = [label_of(data.labels[arm]) for arm in few if arm not in scores.support.set_aside]
    if not scarce:
        return []
    text = (
        f"Fewer than {2 * least} patients got {quoted(scarce)}, and a group needs {least} of them, which limits "
        "what the guideline can ask or recommend. Use more patients, or a smaller minimum group size."
    )
    return [Doubt("scarce_treatment", (), text)]
