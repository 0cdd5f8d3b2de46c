"""What each check found, in a sentence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from perso.analysis.comparison import Comparison
from perso.analysis.learning_curve import LearningCurve
from perso.analysis.pipeline import Result
from perso.errors import quoted
from perso.evaluation.checks import Checks
from perso.evaluation.fixed import value_of
from perso.evaluation.sensitivity import Robustness
from perso.guideline.rule import Guideline

_MOST_WITHOUT_OVERLAP = 0.05
_LEAST_AGREEMENT = 0.8


@dataclass(frozen=True)
class Finding:
    is_concern: bool
    sentence: str


def overlap(checks: Checks) -> Finding:
    worst = checks.overlap.loc[checks.overlap["Almost never given to"].idxmax()]
    if worst["Almost never given to"] <= _MOST_WITHOUT_OVERLAP:
        return Finding(False, "Nearly every kind of patient got each treatment often enough to compare.")
    return Finding(
        True,
        f"{worst['Almost never given to']:.0%} of patients are of a kind that almost never got "
        f"“{worst['Treatment']}”. For them, its result is a model's guess.",
    )


def balance(checks: Checks) -> Finding:
    if not checks.unbalanced:
        return Finding(False, "After weighting, no covariate differs between treatments by more than chance.")
    return Finding(
        True,
        f"After weighting, the treatments' patients still differ in {quoted(checks.unbalanced, 4)}. The figures "
        "rely on the outcome model to make up for that.",
    )


def balance_in_groups(checks: Checks) -> Finding:
    if not (groups := checks.unbalanced_groups):
        return Finding(False, "Inside each group, those who got its treatment resemble those who did not.")
    return Finding(
        True,
        f"Inside group(s) {', '.join(map(str, groups))}, those who got the recommended treatment differ from "
        "the rest, so raw outcomes there mislead. The adjusted advantages allow for this; the trees as "
        "published (PT and OPT) do not.",
    )


def stability(checks: Checks) -> Finding:
    if not checks.n_refits:
        return Finding(
            False, "This guideline was not learned here, so it cannot be learned again from resampled data."
        )
    share = checks.agreement.mean()
    return Finding(
        share < _LEAST_AGREEMENT,
        f"Learned again from {checks.n_refits} random halves of the cohort, the guideline gives a patient the "
        f"same advice {share:.0%} of the time.",
    )


def hidden_confounding(checks: Checks) -> list[Finding]:
    found = checks.sensitivity

    def against(reference: str, robustness: Robustness | None) -> Finding:
        if robustness is None:
            return Finding(False, f"No gain over {reference} is shown, so there is none to erase.")
        return Finding(
            robustness.to_erase < found.its_strength,
            f"To erase the gain over {reference}, something unrecorded would have to explain "
            f"{robustness.to_erase:.1%} of the remaining variation in both the outcome and the choice of "
            f"treatment; {robustness.to_doubt:.1%} would put it in doubt. The strongest recorded covariate, "
            f"“{found.strongest_covariate}”, explains {found.its_strength:.1%}.",
        )

    return [
        against("one treatment for all", found.over_best_single),
        against("current practice", found.over_current_practice),
    ]


def of_all(checks: Checks) -> list[Finding]:
    return [
        overlap(checks),
        balance(checks),
        balance_in_groups(checks),
        stability(checks),
        *hidden_confounding(checks),
    ]


def of_edits(result: Result, history: Sequence[Guideline], learned: Guideline | None) -> Iterator[Finding]:
    """What the edited guideline gains or costs against its last version, and against the learned one."""
    earlier = {"The last change": history[-2] if len(history) > 1 else None}
    if learned != earlier["The last change"]:
        earlier["Against the learned guideline, this one"] = learned
    for subject, other in earlier.items():
        if other is not None:
            before = value_of(other, result.value.scores)
            gain, moved = result.value.gain_over(before), (before.advice != result.value.advice).mean()
            effect = f", with {result.units.change(gain)}" if moved else ""
            yield Finding(gain.high < 0, f"{subject} gives other advice to {moved:.1%} of patients{effect}.")
    yield Finding(
        False,
        "These figures are not an independent test. The learned guideline was fitted to these patients, so a "
        "change looks costlier than it is, and a change picked for its figure looks better than it is.",
    )


def more_patients(curve: LearningCurve) -> Finding:
    if (gain := curve.last_doubling) is None:
        return Finding(True, "This cohort is too small to learn from a part of it. More patients would help.")
    change = curve.units.with_interval(gain)
    if gain.low > 0:
        return Finding(False, f"More patients would probably help: the last doubling gained {change}.")
    return Finding(False, f"The last doubling of the cohort shows no clear gain: {change}.")


def duration(seconds: float) -> str:
    for unit, size, most in (("minute", 60, 90), ("hour", 3600, 48)):
        if (count := max(1, round(seconds / size))) <= most:
            return f"roughly {count} {unit}{'s' * (count > 1)}"
    return "days or longer"


def matches(comparison: Comparison) -> Finding:
    quality, submatch = comparison.test.quality, comparison.test.submatch
    sentence = (
        f"{len(submatch.test):,} patients were tested and {len(submatch.train):,} others learned from. "
        f"{quality.share_exact:.0%} of matches are exact, and matched patients differ "
        f"{quality.share_of_difference_left:.0%} as much as random ones."
    )
    caveat = (
        " Matches this loose leave confounding behind: trust the Guideline page's adjusted figures first."
    )
    return Finding(quality.is_loose, sentence + caveat * quality.is_loose)
