"""How sure an answer is, in the four levels of GRADE (Guyatt et al. 2008), and why."""

from collections.abc import Iterator
from typing import NamedTuple

from perso.answer.assessment import Assessment
from perso.answer.facts import Facts
from perso.errors import listed
from perso.inference.thresholds import THRESHOLDS

LEVELS = VERY_LOW, LOW, MODERATE, HIGH = ("very low", "low", "moderate", "high")
_UNRECORDED = (
    "treatment was not randomized, so something that was not recorded could make or hide a difference"
)


class Certainty(NamedTuple):
    level: str
    reasons: tuple[str, ...]  # clauses

    @property
    def sentence(self) -> str:
        return f"Certainty is {self.level}: {'; '.join(self.reasons)}."


def certainty_of(facts: Facts) -> Certainty:
    """A trial starts high and other records low. Each kind of shortcoming takes off one level."""
    assessment = facts.assessment
    if assessment.design.withholding:
        return Certainty(VERY_LOW, ("the design cannot show the effect",))
    if assessment.overall is None:
        return Certainty(VERY_LOW, ("no two treatments can be compared",))
    lowering = list(_shortcomings(facts))
    if assessment.scores.is_randomized:
        level = LEVELS[max(LEVELS.index(HIGH) - len(lowering), 0)]
        if lowering:
            return Certainty(level, (f"treatment was randomized, but {lowering[0]}", *lowering[1:]))
        return Certainty(level, ("treatment was randomized, and no check fails",))
    if lowering:
        return Certainty(VERY_LOW, (_UNRECORDED, *lowering))
    if not assessment.ceiling and _is_large(assessment):
        return Certainty(
            MODERATE, ("treatment was not randomized, but the effect is large and every check passes",)
        )
    return Certainty(LOW, (_UNRECORDED,))


def _shortcomings(facts: Facts) -> Iterator[str]:
    """Risk of bias, imprecision and inconsistency."""
    assessment = facts.assessment
    by_name = {check.name: check for check in assessment.checks}
    biases = [doubt.because for doubt in assessment.design.serious]
    of_bias = ("Balance", "Overlap", "Hidden confounding")
    if failed := [check.name.lower() for check in assessment.failed if check.name in of_bias]:
        biases.append(f"the check of {listed(failed, 'and')} fails")
    if facts.source == "edited":
        biases.append("the rule was made with these patients in view")
    if biases:
        yield listed(biases, "and")
    if by_name["Precision"].status != "pass":
        yield "the estimate is imprecise"
    if "Stability" in by_name and by_name["Stability"].status == "fail":
        yield "the advice is unstable"


def _is_large(assessment: Assessment) -> bool:
    """The whole interval lies beyond a doubling, or a halving."""
    overall = assessment.overall
    if overall is None or not assessment.scores.data.outcome.ratio_name:
        return False
    ratio = overall.outcomes.ratio(overall.arm, overall.rival)
    return ratio is not None and (
        ratio.low > THRESHOLDS.large_ratio or ratio.high < 1 / THRESHOLDS.large_ratio
    )
