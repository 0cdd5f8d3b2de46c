"""The public way to evaluate a learner."""

import html
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from perso.analysis.learned import assessment_of, held_out_value
from perso.analysis.refitting import advice_of
from perso.answer.facts import Finding
from perso.answer.units import Units
from perso.answer.verdict import decide
from perso.errors import InputError
from perso.inference.estimate import Estimate
from perso.learners.base import TreeLearner, as_learner, seed_from
from perso.learners.recommended_tree import PersonalizationTreeCV
from perso.matching.matched import hold_out
from perso.runtime import progress
from perso.runtime.parallel import without_library_threads
from perso.scores.cross_fitting import cross_fit
from perso.study.doubts import Design


@dataclass(frozen=True)
class Evaluation:
    """How a learner does on patients that it never saw. Figures are in the outcome's units.

    Attributes
    ----------
    recommendation : str
        What to give.
    verdict : str
        The whole answer: that, then how much it helps, whether that differs between patients, and its limits.
    finding : {"helps", "one_for_all", "worse", "cannot_tell"}
        The same for a program.
    outcome : Estimate
        The mean outcome if the learned rules were followed.
    gain_over_best_single, gain_over_current_practice : Estimate
        Positive is better, whichever way the outcome points.
    p1, p2 : float
        The coefficients of personalization, from greedy submatching. NaN where undefined.
    notes : tuple of str
        Why a coefficient is undefined.
    best_treatment : label or None
        The treatment that is shown to be better than the rest, on average over the patients, if one is.
    effect : Estimate
        The treatment that did best over usual care or else the next best; or the best single dose over current
        practice. Positive is better. NaN if no two can be compared.
    arms : DataFrame
        Each ``treatment``, best first, with its ``patients`` and its adjusted outcome: ``estimate``, ``low`` and
        ``high``. One that is set aside has no figures.
    """

    verdict: str
    finding: Finding
    outcome: Estimate
    gain_over_best_single: Estimate
    gain_over_current_practice: Estimate
    p1: float
    p2: float
    notes: tuple[str, ...]
    recommendation: str
    best_treatment: Any
    effect: Estimate
    arms: pd.DataFrame = field(compare=False, repr=False)

    def _repr_html_(self) -> str:
        rest = self.verdict.removeprefix(self.recommendation)
        table = self.arms.to_html(index=False, float_format="{:.3g}".format)
        return f"<p><b>{html.escape(self.recommendation)}</b>{html.escape(rest)}</p>{table}"


@without_library_threads()
def evaluate(
    model: Any,
    X: Any,
    y: Any,
    treatment: Any,
    *,
    groups: Any = None,
    outcome_model: Any = None,
    propensity: Any = None,
    design_confirmed: bool = False,
    n_jobs: int | None = None,
    random_state: Any = 0,
) -> Evaluation:
    """Refit copies of ``model`` on four fifths of the rows at a time, and score them on the rest.

    The default tree is not refitted: the figures are those of the guideline that it draws, corrected for its luck.

    Parameters
    ----------
    model : estimator
        Any with ``fit(X, y, treatment=...)`` and ``predict``. It is not changed, and need not be fitted.
        Its ``higher_is_better`` says which way the outcome points.
    X, y, treatment, groups
        As for ``fit``. All of X is adjusted for.
    outcome_model, propensity : optional
        As in ``PersonalizationTreeCV``; by default those of ``model``, if it has any.
    design_confirmed : bool, default=False
        As in ``PersonalizationTreeCV``, for a model that does not say so itself.
    n_jobs : int, optional
    random_state : int, default=0
        For the folds and the matching. ``PersonalizationTreeCV`` keeps to the folds of its own ``random_state``.
    """
    seed = seed_from(random_state)
    learner = as_learner(model, seed)
    data = learner.observed(X, y, treatment, groups).arranged()
    if design_confirmed:
        data = replace(data, design=Design(True))
    given = {"outcome_model": outcome_model, "propensity": propensity}
    source = model if hasattr(model, "outcome_model") else None
    if isinstance(learner, PersonalizationTreeCV):  # its tree and its answer must rest on the same scores
        learner.set_params(**{name: own for name, own in given.items() if own is not None})
        folds_seed = seed_from(learner.random_state)
    else:
        folds_seed = seed
    nuisance = {name: getattr(source, name, None) if own is None else own for name, own in given.items()}
    with progress.stage(0, 0.15):
        scores = cross_fit(data, folds_seed, n_jobs, **nuisance)
    if is_tree := isinstance(learner, TreeLearner):
        with progress.stage(0.15, 0.25):
            learner.fit_checked(data, scores if isinstance(learner, PersonalizationTreeCV) else None)
    assessment = assessment_of(learner, scores)
    with progress.stage(0.25, 0.85):
        value = held_out_value(learner, assessment)
    answer = decide(
        assessment, value, Units.of(data, getattr(y, "name", None)), "tree" if is_tree else "model"
    )
    with progress.stage(0.85, 1, "Testing on matched patients"):
        try:
            test = hold_out(data.in_bands(), optimal=False, size=None, seed=seed)
        except InputError as error:
            p1 = p2 = np.nan
            notes = [f"P1 and P2 are undefined. {error}"]
        else:
            fitted = clone(learner).fit_checked(data.take(test.submatch.train))
            score = test.score(data.band_of(advice_of(fitted, data, test.submatch.test)))
            p1, p2 = score.p1, score.p2
            notes = [*test.undefined_because, *data.kind.matching_notes]
    gains = value.gain_over_best_single, value.gain_over_current_practice
    return Evaluation(
        answer.text,
        answer.finding,
        value.outcome,
        *gains,
        p1,
        p2,
        tuple(notes),
        answer.headline,
        answer.best_treatment,
        answer.effect,
        answer.arms,
    )
