"""The recommended method: an exact tree on adjusted scores, which chooses its own size."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from perso.answer.assessment import assess
from perso.answer.basis import Basis
from perso.cohort.observations import Observations
from perso.errors import check_choice, check_whole_number
from perso.guideline.rule import Guideline
from perso.learners.asking import Asked, asked_of, parted
from perso.learners.best_guess import LEANINGS, Choice, held_out_trials, simplest_good_choice
from perso.learners.inputs import askable, scores_of
from perso.learners.jury import Jury
from perso.learners.overruled import overruled
from perso.learners.problem import Problem
from perso.learners.settled_fitting import SettledFitting
from perso.learners.translation import guideline_of
from perso.learners.unknowns import cautious_with
from perso.runtime import progress
from perso.scores.restrictions import Restrictions, capacity_of
from perso.scores.scores import Scores
from perso.scores.stakes import stakes_of
from perso.search.shapes import MAX_DEPTH, Fork, Plan
from perso.study.doses import MAX_TREATMENTS, Dosing, has_too_many_labels
from perso.study.predicates import Limit

# Even where one treatment is best for all, a capacity needs questions to say who goes first.
_LEAVES_TO_RATION = 4
EVIDENCE = ("shown", "best_guess")


class PersonalizationTreeCV(SettledFitting):
    """The best small tree on confounding-adjusted scores, which asks only what the evidence supports.

    Where personalizing is not shown to matter, the result is one treatment for everyone. It never advises a
    treatment to patients whose kind hardly ever got it, and may ask further questions to set them apart.

    Parameters
    ----------
    reference : label, optional
        Usual care: what patients get unless there is a reason not to. By default a treatment named placebo, control
        or the like, if there is one. With "", the treatments stand equal.
    ask : list of column names, optional
        Suspected in advance to change the effect. Their groups are always drawn, and each is graded by itself.
    margin : float, default=0
        The least benefit worth leaving usual care for, in the outcome's units: 0.01 is 1 event in 100 patients.
    harms : dict, optional
        Columns of X that hold side effects, each with what one counts for in the outcome's units. They are set
        against the benefit, and are never covariates.
    design_confirmed : bool, default=False
        For records that were not randomized: follow-up began when treatment was decided, patients were new to it, and
        X holds what guided it. Without this, no advice is stronger than "Consider".
    evidence : {"shown", "best_guess"}, default="shown"
        "best_guess" also admits questions that are merely probable, by cross-validation. Its guideline is marked
        as exploratory.
    dose : bool, optional
        Whether the treatment is a number, in which case ``predict`` gives numbers. By default it is if it has over
        20 values, and a warning says so.
    settled_dose : bool, default=False
        Learn starting doses with ``fit(X, y)``, where y is the dose that each patient settled on. ``accuracy_`` and
        ``one_dose_accuracy_`` then hold the errors on patients held back.
    dose_step : float, optional
    dose_values : list of float, optional
        The doses that may be advised: the multiples of a step, or a list. By default those in common use.
    dose_unit : str, optional
    max_depth : int, default=3
    max_leaves : int, default=8
    n_leaves : int, optional
        Takes the best tree with at most this many leaves, marked as exploratory unless the evidence shows it.
    min_samples_leaf : int, default=5
        The fewest patients in a leaf who got the treatment that it prescribes.
    n_cuts : int, default=15
        Thresholds tried on each number column, at its quantiles.
    adjust_only : list of column names, optional
        Columns of X that are adjusted for but never asked about, such as race or hospital.
    outcome_model : scikit-learn regressor or classifier, optional
        Fitted for each treatment. By default chosen among regularized linear models and gradient boosting.
    propensity : "randomized", classifier, mapping or array, optional
        "randomized" takes each treatment's share as its known chance. Or a
        model of the treatment given; or known probabilities, as ``{label: probability}`` or a table with
        a row for each patient and a column for each label (sorted, if it is an array). By default a model
        is chosen.
    limits : list of Limit, optional
        Treatments that some patients must never get. The guideline may ask one more question for each.
    capacity : dict, optional
        One treatment and the largest share of these patients who can get it, such as ``{"B": 0.2}``.
    higher_is_better : bool, default=False
    n_jobs : int, optional
        Workers; by default a thread for each core. The result does not depend on it.
    random_state : int, default=0

    Attributes
    ----------
    guideline_ : Guideline
        With each leaf's figures and strength.
    is_optimal_ : bool
        False only if a capacity binds and the tree is the best found, without a proof that it is the best.
    outcome_model_weight_ : float
        How far the tree leans on the outcome model's predictions rather than on doubly robust scores.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> age, given = rng.integers(20, 90, (500, 1)), rng.choice(["A", "B"], 500)
    >>> harm = (given == "A") * np.sign(age[:, 0] - 55) + rng.normal(size=500)
    >>> PersonalizationTreeCV().fit(age, harm, treatment=given).predict([[30], [80]]).tolist()
    ['A', 'B']
    """

    def __init__(
        self,
        *,
        reference: Any = None,
        ask: Sequence[str] | None = None,
        margin: float = 0.0,
        harms: Mapping[str, float] | None = None,
        design_confirmed: bool = False,
        evidence: str = "shown",
        dose: bool | None = None,
        settled_dose: bool = False,
        dose_step: float | None = None,
        dose_values: Sequence[float] | None = None,
        dose_unit: str = "",
        max_depth: int = 3,
        max_leaves: int = 8,
        n_leaves: int | None = None,
        min_samples_leaf: int = 5,
        n_cuts: int = 15,
        adjust_only: Sequence[str] | None = None,
        outcome_model: Any = None,
        propensity: Any = None,
        limits: Sequence[Limit] | None = None,
        capacity: Mapping[Any, float] | None = None,
        higher_is_better: bool = False,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.reference = reference
        self.ask = ask
        self.margin = margin
        self.harms = harms
        self.design_confirmed = design_confirmed
        self.evidence = evidence
        self.dose = dose
        self.settled_dose = settled_dose
        self.dose_step = dose_step
        self.dose_values = dose_values
        self.dose_unit = dose_unit
        self.max_depth = max_depth
        self.max_leaves = max_leaves
        self.n_leaves = n_leaves
        self.min_samples_leaf = min_samples_leaf
        self.n_cuts = n_cuts
        self.adjust_only = adjust_only
        self.outcome_model = outcome_model
        self.propensity = propensity
        self.limits = limits
        self.capacity = capacity
        self.higher_is_better = higher_is_better
        self.n_jobs = n_jobs
        self.random_state = random_state

    def dosing(self, treatment: Any) -> Dosing | None:
        own = Dosing(
            self.dose_step, () if self.dose_values is None else tuple(self.dose_values), self.dose_unit
        )
        if self.dose is None and own == Dosing() and has_too_many_labels(treatment):
            warnings.warn(
                f"The treatment has over {MAX_TREATMENTS} values, so it is treated as a dose.", stacklevel=3
            )
            return own
        return own if self.dose or (self.dose is None and own != Dosing()) else None

    def _learn(self, data: Observations, scores: Scores | None) -> None:
        self._fit_together([self], data, scores)

    def fit_variants(self, data: Observations, changes: Sequence[Mapping[str, Any]]) -> list[Self]:
        """Fitted copies that differ in ``n_leaves`` or ``capacity`` alone, and so share their scores and trials."""
        models = [clone(self).set_params(**change) for change in changes]
        self._fit_together(models, data, None)
        return [model._fitted_on(data) for model in models]

    def _fit_together(self, models: list[Self], data: Observations, scores: Scores | None) -> None:
        most_leaves, data = max(model._checked_size() for model in models), data.arranged()
        encoding = askable(replace(data, frame=data.arranged_frame), self.adjust_only)
        restrictions = Restrictions.of(self.limits, data)
        capacities = [capacity_of(model.capacity, data) for model in models]
        stakes = stakes_of(data, self.reference, self.margin, self.harms)
        asked = asked_of(self.ask, encoding.columns, data)
        with progress.stage(0, 0.6):
            scores = (scores or scores_of(self, data)).with_stakes(stakes)
        is_supported = scores.support.is_supported
        ranking_costs = (
            scores.predicted_by_fold.mean(axis=0) if self.evidence == "best_guess" else scores.net_scores
        )
        limiting = restrictions.within(is_supported).ranked_by(ranking_costs)
        problem = Problem(encoding, scores, limiting, self.max_depth, self.min_samples_leaf, self.n_cuts)
        jury = Jury(problem, restrictions.allowed & is_supported, tuple(each.column for each in asked))
        with progress.stage(0.6, 1, "Searching for who benefits"):
            is_tuned = any(model._is_tuned(data) for model in models)
            trials = held_out_trials(problem, most_leaves, self.n_jobs) if is_tuned else None
            for model, capacity in zip(models, capacities, strict=True):
                model._decide(jury, trials, capacity, asked)

    def _decide(
        self, jury: Jury, trials: np.ndarray | None, capacity: tuple[int, float] | None, asked: list[Asked]
    ) -> None:
        problem, data = jury.problem, jury.problem.scores.data
        plan, leaning = self._plan(jury, trials)
        core, scarce = problem.core(plan, leaning), None
        self.is_optimal_, self.outcome_model_weight_ = True, leaning
        if (
            capacity
            and np.mean(data.arms_of(problem.limited(core).prescribe(data.frame)) == capacity[0])
            > capacity[1]
        ):
            n_leaves = self.n_leaves or min(self._checked_size(), max(core.get_n_leaves(), _LEAVES_TO_RATION))
            leaning, scarce = leaning or LEANINGS[0], core.treatments[capacity[0]]
            plan, self.is_optimal_ = problem.rationed(leaning, n_leaves, *capacity, self.n_jobs)
            core = problem.core(plan, leaning)
        is_forced = not self._is_vetted or scarce is not None
        is_shown = not is_forced or core.get_n_leaves() == 1 or (scarce is None and jury.upholds(plan, core))
        self._finish(jury, core, asked, Basis(is_shown, self._is_vetted, scarce=scarce))

    def _finish(self, jury: Jury, core: Guideline, asked: list[Asked], basis: Basis) -> None:
        self._grade(jury, core, asked, basis)
        problem, data = jury.problem, jury.problem.scores.data
        if (
            basis.is_vetted
            and basis.scarce is None
            and (root := overruled(core, self.guideline_, data.frame))
        ):
            mended = guideline_of(root, problem.encoding.columns, data.labels, data.frame, None, core.chart)
            if mended.get_n_leaves() == 1:
                mended = guideline_of(root, problem.encoding.columns, data.labels, data.frame, None)
            self._grade(jury, mended, asked, basis)

    def _grade(self, jury: Jury, core: Guideline, asked: list[Asked], basis: Basis) -> None:
        """From a rule's own questions to the guideline: the named groups, the limits and gaps, and the grades."""
        problem, data, search = jury.problem, jury.problem.scores.data, jury.search
        unpicked = {each.column.name for each in asked}
        if basis.is_vetted and basis.scarce is None and search and jury.has_priced_benefit:
            is_by_effect = search.columns or unpicked & set(core.columns_by_name)
            unpicked |= set(core.columns_by_name) - set(search.columns)
            basis = replace(basis, is_by_risk=not is_by_effect and core.get_n_leaves() > 1)
        basis = replace(
            basis,
            passed_over=jury.not_worth_a_question if core.get_n_leaves() == 1 else (),
            stakes=problem.scores.stakes,
            search=search,
            unpicked=frozenset(unpicked),
        )
        if asked:
            root, named = parted(core, asked, problem.scores, jury.is_open, may_depart=not self.capacity)
            core = guideline_of(root, problem.encoding.columns, data.labels, data.frame, None, core.chart)
            basis = replace(basis, named=named)
        self.basis_ = replace(basis, core=core)
        is_exploratory = self.evidence == "best_guess" or not (basis.is_shown or basis.scarce is not None)
        marked = replace(problem.limited(core), is_exploratory=is_exploratory)
        self.guideline_ = _with_cautious_unknowns(
            assess(marked, problem.scores, self.basis_).guideline, problem
        )

    def _checked_size(self) -> int:
        """The most leaves that the parameters allow."""
        check_choice("evidence", self.evidence, EVIDENCE)
        check_whole_number("max_depth", self.max_depth, 0, MAX_DEPTH)
        for name in ("max_leaves", "min_samples_leaf", "n_cuts"):
            check_whole_number(name, getattr(self, name), 1)
        most_leaves: int = min(self.max_leaves, 2**self.max_depth)
        if self.n_leaves is not None:
            check_whole_number("n_leaves", self.n_leaves, 1, most_leaves)
        return most_leaves

    @property
    def _is_vetted(self) -> bool:
        """Whether the evidence alone decides what is asked."""
        return self.evidence == "shown" and self.n_leaves is None

    def _is_tuned(self, data: Observations) -> bool:
        """A dose tree of a given size has nothing left to choose."""
        return not self._is_vetted and (self.n_leaves is None or not data.kind.is_ordered)

    def _plan(self, jury: Jury, trials: np.ndarray | None) -> tuple[Plan, float]:
        problem = jury.problem
        if self._is_vetted:
            return jury.shown_plan(self._checked_size(), self.n_jobs)
        leaning, n_leaves = Choice(problem.scores.leaning, self.n_leaves or 1)
        if trials is not None and self._is_tuned(problem.scores.data):
            leaning, n_leaves = simplest_good_choice(trials, problem.scores, self.n_leaves)
        plan = problem.plans(problem.costs(leaning), n_leaves, self.n_jobs)[-1]
        return (plan if isinstance(plan, Fork) else jury.one_for_all), leaning


def _with_cautious_unknowns(guideline: Guideline, problem: Problem) -> Guideline:
    """Limits and gaps have their own rules for what is not known, and so has a chart."""
    if guideline.reference is None or guideline.chart:
        return guideline
    frame = problem.scores.data.frame
    settled = {ban.question.column for ban in guideline.bans} | problem.scores.support.deciding_columns
    complete = {
        column.name: column
        for column in guideline.asked
        if column.name not in settled and not np.isnan(column.read(frame[column.name])).any()
    }
    return replace(guideline, root=cautious_with(guideline.root, complete, guideline.reference))
