"""What an edit, a comparison or a learning curve found, in a sentence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from perso.analysis.comparison import Comparison
from perso.analysis.learning_curve import LearningCurve
from perso.analysis.pipeline import Result
from perso.analysis.validate import value_of
from perso.answer.checks import Check
from perso.errors import listed
from perso.guideline.rule import Guideline
from perso.learners.registry import Settings


@dataclass(frozen=True)
class Finding:
    is_concern: bool
    sentence: str


def of_edits(result: Result, history: Sequence[Guideline], learned: Guideline | None) -> Iterator[Finding]:
    """What the edited guideline gains or costs against its last version, and against the learned one."""
    earlier = {"The last change": history[-2] if len(history) > 1 else None}
    if learned != earlier["The last change"]:
        earlier["Against the learned guideline, this one"] = learned
    for subject, other in earlier.items():
        if other is not None and set(other.treatments) <= set(result.guideline.treatments):
            before = value_of(other, result.value.scores)
            gain, moved = result.value.gain_over(before), (before.advice != result.value.advice).mean()
            effect = f", with {result.units.change(gain)}" if moved else ""
            yield Finding(gain.high < 0, f"{subject} gives other advice to {moved:.1%} of patients{effect}.")
    yield Finding(
        False,
        "These figures are not an independent test. The learned guideline was fitted to these patients, so a "
        "change looks costlier than it is, and a change picked for its figure looks better than it is.",
    )


def of_checks(checks: Sequence[Check]) -> str:
    doubtful = [f"{check.name.lower()} ({check.status})" for check in checks if check.status != "pass"]
    if doubtful:
        return f"Look first at {listed(doubtful, 'and')}."
    return f"All {len(checks)} checks pass." if checks else "There is no comparison to check."


def more_patients(curve: LearningCurve) -> Finding:
    if (gain := curve.last_doubling) is None:
        return Finding(True, "This cohort is too small to learn from a part of it. More patients would help.")
    change = curve.units.gain(gain)
    if gain.low > 0:
        return Finding(False, f"More patients would probably help: the last doubling gained {change}.")
    return Finding(False, f"The last doubling of the cohort shows no clear gain: {change}.")


def _duration(seconds: float) -> str:
    for unit, size, most in (("minute", 60, 90), ("hour", 3600, 48)):
        if (count := max(1, round(seconds / size))) <= most:
            return f"roughly {count} {unit}{'s' if count > 1 else ''}"
    return "days or longer"


def matches(comparison: Comparison) -> Finding:
    quality, submatch = comparison.test.quality, comparison.test.submatch
    sentence = (
        f"{len(submatch.test):,} patients were tested and {len(submatch.train):,} others learned from. "
        f"{quality.share_exact:.0%} of matches are exact, and matched patients differ "
        f"{quality.share_of_difference_left:.0%} as much as random ones."
    )
    if not quality.is_loose or comparison.is_randomized:
        return Finding(False, sentence)
    return Finding(
        True,
        f"{sentence} Matches this loose leave confounding behind: trust the answer's adjusted figures first.",
    )


def wait_sentence(seconds: float, settings: Settings) -> str:
    may_end_early = settings.method == "auto" and settings.evidence != "best_guess" and not settings.n_leaves
    unless = ", or much less if one treatment does for all" if may_end_early else ""
    return f"Expect to wait {_duration(seconds)}{unless}. Fewer questions in a row, or fewer covariates, are faster."
