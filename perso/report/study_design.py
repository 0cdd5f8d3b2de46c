"""How the study was done: the trial that it stands in for, and the flow of patients."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from perso.analysis.pipeline import Result
from perso.analysis.recipe import Display
from perso.cohort.cohort import Cohort
from perso.cohort.selection import Step
from perso.drawing.scene import SOFT_INK, Box, Line, Scene, boxed, paragraph, stacked
from perso.errors import listed, quoted
from perso.guideline.privacy import hidden_counts
from perso.reading.labels import label_of
from perso.report.figures import Figure
from perso.report.sections import Section

_MIDDLE, _ASIDE = 108, 150
_ARROW = Scene(
    2 * _MIDDLE, 14, (Line(_MIDDLE, 0, None, ((0, 13),)), Line(_MIDDLE - 3, 8, None, ((3, 5), (6, 0))))
)


def design_sections(cohort: Cohort, result: Result, display: Display) -> Iterator[Section]:
    note = "The trial that would answer the question, by the items of the TARGET statement, beside these records."
    yield Section("The target trial", target_trial(cohort, result), note)
    flow = Figure(
        "From the file's rows to the patients analysed.", patient_flow(cohort, display.hide_counts_below)
    )
    yield Section("Who was studied", figure=flow)


def target_trial(cohort: Cohort, result: Result) -> pd.DataFrame:
    study = cohort.study

    def with_doubts(text: str, *kinds: str) -> str:
        reasons = [doubt.because for doubt in result.doubts if doubt.kind in kinds and doubt.because]
        return f"{text} But {listed(reasons, 'and')}." if reasons else text

    whom = (
        f"Patients with {' and '.join(study.filters)}" if study.filters else "Patients like those in the file"
    )
    options = cohort.treatment_kind.choice(cohort.treatment, study.treatment)
    horizon = f", up to {study.follow_up.horizon + (study.landmark or 0):g}" if study.follow_up else ""
    rows = [
        (
            "Eligibility",
            f"{whom}, who could have any of the treatments and have had none yet.",
            with_doubts(
                _eligibility(cohort), "prevalent_users", "count", "sampling_weight", "blank_treatment"
            ),
        ),
        (
            "Treatment strategies",
            f"{options}, started at once.",
            with_doubts(_strategies(cohort), "arms_in_columns"),
        ),
        ("Assignment", "At random.", with_doubts(_assignment(cohort), "cluster", "calendar", "timing")),
        (
            "Follow-up",
            f"From assignment{horizon}.",
            with_doubts(_follow_up(cohort), "immortal_time", "late_entry", "exposure"),
        ),
        (
            "Outcome",
            f"“{cohort.outcome_name}”, known for everyone.",
            with_doubts(_outcome(cohort), "cut_short", "kills", "loss", "single_value", "event", "direction"),
        ),
        (
            "Causal contrast",
            "The effect of being assigned a treatment.",
            "The effect of the treatment as recorded, whether or not it was kept to.",
        ),
        ("Assumptions", "None beyond randomization.", with_doubts(_assumptions(cohort), "negative_control")),
        ("Analysis", "A comparison of the arms.", _analysis(cohort)),
    ]
    return pd.DataFrame(rows, columns=["Item", "The target trial", "These records"])


def _eligibility(cohort: Cohort) -> str:
    study = cohort.study
    if study.is_randomized or study.are_new_users is False:
        return f"{cohort.size_text}."
    if study.are_new_users or study.is_design_confirmed or study.treated_at:
        return f"{cohort.size_text}, said to be new to the treatment."
    return f"{cohort.size_text}. Whether they were new to the treatment is not known."


def _strategies(cohort: Cohort) -> str:
    study = cohort.study
    columns = quoted(study.arm_columns or [study.treatment])
    blank = "" if study.untreated is None else f" A blank counts as “{study.untreated}”."
    when = "" if study.landmark is None else ", by the landmark"
    return f"As recorded in {columns}{when}.{blank}"


def _assignment(cohort: Cohort) -> str:
    study = cohort.study
    if not study.is_randomized:
        return f"By the clinicians, with adjustment for {quoted(study.covariates, 12)}."
    if study.group and not study.is_group_the_patient:
        return f"At random, with patients grouped by “{study.group}”."
    return "At random, patient by patient."


def _follow_up(cohort: Cohort) -> str:
    study = cohort.study
    if study.landmark is not None:
        start = f"From a landmark at {study.landmark:g}, for those still followed then."
    elif study.is_randomized or study.is_design_confirmed:
        start = "From when treatment was decided."
    else:
        start = "Whether it began when treatment was decided is not confirmed."
    if study.entry:
        return f"{start} Each patient is at risk from “{study.entry}”."
    return f"{start} Each patient counts for “{study.exposure}”." if study.exposure else start


def _outcome(cohort: Cohort) -> str:
    if cohort.study.follow_up:
        return "Follow-up that ended early is allowed for, by the covariates."
    return "Not known for some patients." if any(cohort.lost.values()) else "Known for everyone."


def _assumptions(cohort: Cohort) -> str:
    study = cohort.study
    if study.is_randomized:
        return "Any loss to follow-up is explained by the covariates."
    controls = f" Negative controls: {quoted(study.negative_controls)}." if study.negative_controls else ""
    return f"Nothing unrecorded guided both the treatment and the outcome.{controls}"


def _analysis(cohort: Cohort) -> str:
    weight = cohort.study.sampling_weight
    weighted = f", weighted by “{weight}”" if weight else ""
    return f"A doubly robust comparison of like with like, where there are patients to compare{weighted}."


def patient_flow(cohort: Cohort, smallest: int) -> Scene:
    """A small loss is hidden, and with it every count from which it could be worked out."""
    steps = [
        (before.left - step.left, step) for before, step in pairwise(cohort.steps) if step.left != before.left
    ]
    is_hidden = any(lost < smallest for lost, step in steps if step.fault)

    def counted(step: Step) -> Scene:
        return _box(step.name if is_hidden else f"{step.name}: {step.left:,}")

    parts = [counted(cohort.steps[0]._replace(name="Rows in the file"))]
    for lost, step in steps:
        if step.fault:
            how_many = f"under {smallest}" if lost < smallest else f"{lost:,}"
            parts.append(_aside(_box(f"Left out: {how_many} {step.fault}")))
        else:
            parts += [_ARROW, counted(step)]
    arms, labels = pd.factorize(cohort.treatment, sort=True)
    sizes = zip(labels, hidden_counts(np.bincount(arms).tolist(), smallest), strict=True)
    by_arm = "; ".join(
        f"{label_of(label)}: {'hidden' if size is None else f'{size:,}'}" for label, size in sizes
    )
    return stacked(
        [*parts, _ARROW, _box(f"Analysed: {cohort.size_text}", "#EEF5FA"), _ARROW, _box(by_arm)]
    ).padded(3)


def _box(text: str, fill: str = "#FFFFFF") -> Scene:
    return boxed(paragraph(text, 200, anchor="middle"), (8, 6), Box(0, 0, None, 0, 0, fill, SOFT_INK, 0.9))


def _aside(box: Scene) -> Scene:
    down = Line(_MIDDLE, 0, None, ((0, box.height + 8),))
    across = Line(_MIDDLE, box.height / 2 + 4, None, ((_ASIDE - _MIDDLE, 0),))
    return Scene(_ASIDE + box.width, box.height + 8, (down, across, *box.at(_ASIDE, 4)))
