"""Patients who had a treatment but lack the outcome.

Where that depends on the treatment or the covariates, each patient's outcome becomes

    Y* = m + (Y - m) / p  if it is known, and m if not

for a predicted outcome m and a chance p that it is known, both fitted out of fold. The mean is that of all the
patients if either model is right, and if the loss does not turn on the outcome itself.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import chi2_contingency
from sklearn.linear_model import RidgeCV

from perso.cohort.kinds.outcomes import Mark
from perso.cohort.numeric import NumericDesign, centres_and_scales
from perso.cohort.order import content_folds
from perso.cohort.outcome import Outcome
from perso.errors import InputError
from perso.inference.thresholds import THRESHOLDS
from perso.reading.labels import label_of
from perso.reading.repeats import as_words
from perso.runtime.logistic import logistic
from perso.study.doubts import Doubt, Gravity
from perso.study.events import distinct_labels
from perso.study.study import Study

_LEAST_SHARE, _HEAVY_SHARE = THRESHOLDS.lost
_LEAST_CHANCE = 0.1
_DEATH = re.compile(r"death|dth|died|dead|deceased|alive|surviv|vital|event|status|cens|cnsr")
_TIME = re.compile(r"time|days|weeks|months|years|duration|surv")


def loss_doubts(table: pd.DataFrame, is_known: np.ndarray, treatment: pd.Series, study: Study) -> list[Doubt]:
    """Refuses a loss that follows the event. ``table`` holds everyone who had a treatment."""
    if (~is_known).sum() < THRESHOLDS.fewest_lost:
        return []
    doubts, status = [], study.follow_up.event_column if study.follow_up else None
    has_value = table[study.outcome].notna().to_numpy()
    for name in (name for name in table if name == status or _DEATH.search(as_words(name))):
        if name in (study.treatment, study.outcome) or not 2 <= table[name].nunique() <= 4:
            continue
        lost = pd.Series(~has_value, table.index).groupby(table[name], observed=True).agg(["mean", "sum"])
        worst, (least, most) = label_of(lost["mean"].idxmax()), lost["mean"].agg(["min", "max"])
        if lost["sum"].max() < THRESHOLDS.fewest_lost or most < 0.1 or least > most / 3:
            continue
        fault = (
            f"“{study.outcome}” is blank for {most:.0%} of those with {name} = {worst}, against {least:.0%}"
        )
        if most > 0.5 and (
            name == status or (not status and most > 0.9 and _TIME.search(as_words(study.outcome)))
        ):
            raise InputError(
                f"{fault}. Leaving them out would distort the result: survivors need a follow-up time too, up to their "
                f"last contact. Fill it in, or use “{name}” as the outcome."
            )
        text = (
            f"{fault}. The loss follows that event, so the answer may be biased, and no weighting mends that."
        )
        because = f"whether the outcome is known follows “{name}”"
        doubts.append(Doubt("loss", (study.outcome, name), text, (), Gravity.SERIOUS, because))
    shares = pd.Series(~is_known).groupby(treatment.to_numpy()).agg(["mean", "size"])
    if (worst_arm := shares.loc[shares["size"] >= THRESHOLDS.fewest_lost, "mean"].max()) > _HEAVY_SHARE:
        text = (
            f"{1 - is_known.mean():.0%} of patients lack the outcome, and {worst_arm:.0%} in one arm. If they did "
            "better or worse than others like them, the answer is biased."
        )
        doubts.append(
            Doubt("loss", (study.outcome,), text, (), Gravity.SERIOUS, "many patients lack the outcome")
        )
    return doubts


def weighted_for_loss(
    outcome: Outcome, X: pd.DataFrame, treatment: pd.Series, is_known: np.ndarray, groups: pd.Series | None
) -> Outcome | None:
    """For every row of X; or None, where the loss is slight or seems to be at random."""
    arms, n_lost = pd.factorize(treatment, sort=True)[0], int((~is_known).sum())
    if (
        n_lost < max(THRESHOLDS.fewest_lost, _LEAST_SHARE * len(X))
        or len(distinct_labels(treatment[is_known])) <= arms.max()
    ):
        return None
    matrix = NumericDesign.learn(X).matrix(X)
    centres, scales = centres_and_scales(matrix)
    scaled, given = (matrix - centres) / scales, np.eye(arms.max() + 1)[arms]
    design = np.hstack([3 * given, scaled, *(scaled * own[:, None] / 2 for own in given.T)])
    folds, chances = content_folds(X, arms, is_known * 1.0, groups), np.empty(len(X))
    for fold in np.unique(folds):
        if is_known[folds != fold].all() or not is_known[folds != fold].any():
            return None
        model = logistic(C=0.5, max_iter=1000, tol=1e-6).fit(design[folds != fold], is_known[folds != fold])
        chances[folds == fold] = model.predict_proba(design[folds == fold])[:, 1]
    gain = np.log(np.where(is_known, chances / is_known.mean(), (1 - chances) / (1 - is_known.mean()))).sum()
    is_even = chi2_contingency(pd.crosstab(arms, is_known)).pvalue > THRESHOLDS.clear
    if gain < THRESHOLDS.loss_is_foretold and is_even:
        return None

    def filled(known: np.ndarray) -> np.ndarray:
        values = np.zeros((len(X), known.size // len(known)))
        values[is_known] = known.reshape(len(known), -1)
        predicted = np.empty(values.shape)
        for fold in np.unique(folds):
            rows = is_known & (folds != fold)
            model = RidgeCV(np.logspace(-1, 3, 9)).fit(design[rows], values[rows])
            predicted[folds == fold] = model.predict(design[folds == fold]).reshape(-1, values.shape[1])
        weights = is_known / chances.clip(_LEAST_CHANCE)
        return (predicted + weights[:, None] * (values - predicted)).reshape(len(X), *known.shape[1:])

    mark = outcome.mark or Mark(
        "incidence" if outcome.event else "mean",
        float(outcome.values.mean()) if outcome.event else 1.0,
        float(outcome.values.max()),
        float(outcome.values.min()),
    )
    rival = None
    if (seen := outcome.competing) is not None:
        rival = pd.Series(filled(seen.to_numpy()), name=seen.name)
        rival.attrs = seen.attrs
    timing = outcome.timing
    if timing is not None:
        history = np.full((len(X), timing.history.shape[1]), np.nan)
        history[is_known] = timing.history
        timing = replace(timing, history=history, incidence=filled(timing.incidence))
    note = "Lacking the outcome depends on treatment or covariates, so the others are weighted to stand in."
    how_read = f"{outcome.how_read} {note}".strip()
    return replace(
        outcome,
        values=filled(outcome.values),
        mark=mark,
        how_read=how_read,
        competing=rival,
        timing=timing,
    )
