"""A points chart for a few labels, and the same again without each fold. A dose answers the same questions."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from perso.answer.outcomes import compare_arms
from perso.inference.thresholds import THRESHOLDS
from perso.learners.chart_index import Additive, Curves, Index, leading_contrast, risk_index
from perso.learners.chart_lines import Drafter, candidates_of
from perso.learners.chart_search import Draft, Size, draft_of, simplest_bands
from perso.learners.jury import Jury
from perso.learners.problem import Problem
from perso.learners.pruning import Pruner
from perso.runtime import progress
from perso.scores.scores import Scores
from perso.search.points.bands import Bands

_PATIENTS_FOR_EACH = 5  # in a band, for each that it needs of its own treatment
_MOST_ROWS = 50_000  # that points are learned from; more cost time, and barely move a whole number


class Scoring(NamedTuple):
    """A chart, and what each treatment costs the patients that it was learned from."""

    draft: Draft
    costs: np.ndarray


@dataclass(frozen=True, eq=False)
class Charting:
    problem: Problem
    size: Size

    def by_effect(self, fold: int | None = None) -> Scoring | None:
        """Points for what changes the effect. With a ``fold``, nothing is learned from its outcomes."""
        rows = self._rows_without(fold)
        if not self._drafter.candidates or len(rows) < 2 * self._fewest:
            return None
        predicted = self._scores.net(lambda own: _predicted(own, fold))[rows]
        return self._of_effect(self._drafter.on(rows), predicted, rows, fold)

    def by_risk(self, losses: np.ndarray) -> Scoring | None:
        """Points for what foretells the risk, given each row's net losses under one relative effect."""
        rows, scores = self._rows_without(None), self._scores
        if not self._drafter.candidates or len(rows) < 2 * self._fewest:
            return None
        prognosis = (scores.predicted * scores.chances).sum(axis=1) / scores.chances.sum(axis=1)
        index = risk_index(losses[rows], prognosis[rows], scores.residual_variance)
        for_each_column = chi2.isf(THRESHOLDS.shown / len(self._drafter.candidates), 1)
        draft = draft_of(self._drafter.on(rows), index, self.size, for_each_column)
        return draft and Scoring(draft, losses[rows])

    def bands(self, scoring: Scoring, charges: np.ndarray, fold: int | None = None) -> Bands:
        """``charges`` are added to each treatment's cost."""
        rows, totals = self._rows_without(fold), scoring.draft.totals
        given, weights = self.problem.limiting.given[rows], self._scores.sample.weights[rows, None]
        costs = np.take_along_axis(scoring.costs + charges, given, axis=1) * weights
        order = self._in_turn(totals, costs)
        bands = simplest_bands(totals, costs[:, order], self._fewest, self.size.max_bands)
        return bands.with_arms(order[list(bands.arms)].tolist())

    def totals(self, draft: Draft) -> np.ndarray:
        """Of every row."""
        return self._drafter.totals(draft.chart)

    def held_out_advice(self, charges: np.ndarray, otherwise: int) -> np.ndarray:
        """What each row gets by a chart that was learned without its fold. ``otherwise`` is for want of a chart."""
        folds = self._scores.folds
        arms = np.full(len(folds), otherwise)
        for fold in range(n_folds := folds.max() + 1):
            with progress.step(fold, n_folds, "Testing the chart on patients held back"):
                if scoring := self.by_effect(fold):
                    advice = self.bands(scoring, charges, fold).advice(self.totals(scoring.draft))
                    arms[folds == fold] = advice[folds == fold]
        return self.problem.limiting.given[np.arange(len(arms)), arms]

    def facing_up(self, draft: Draft, bands: Bands) -> tuple[Draft, Bands]:
        """So that more points mean a later treatment, or a reason to leave usual care."""
        ends = [-1 if arm == self._scores.stakes.reference else arm for arm in bands.arms]
        return (draft.turned(), bands.turned()) if ends[0] > ends[-1] else (draft, bands)

    def is_moved(self, bands: Bands, totals: np.ndarray, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        """The rows for which another chart's advice is a change of mind."""
        return other != own

    def kept_arms(
        self, jury: Jury, members: list[np.ndarray], bands: Bands, is_by_effect: bool
    ) -> list[int | None]:
        """Each band keeps its treatment by the rule for a tree's leaf. None for one that cannot be judged."""
        problem = self.problem
        is_by_risk = jury.has_priced_benefit or not is_by_effect
        risks = range(len(problem.encoding.columns)) if is_by_risk else ()
        arms = []
        for rows, arm in zip(members, bands.arms, strict=True):
            preferred = np.broadcast_to(
                np.arange(self._scores.data.n_arms) != arm, problem.limiting.given.shape
            )
            found = Pruner(problem, jury.is_open, preferred, (), risks).pruned(None, rows)
            assert found is None or isinstance(found, int | np.integer)
            arms.append(found)
        return arms

    def needs_price(self, jury: Jury, advice: np.ndarray | None) -> bool:
        """As for a tree: not if usual care is shown to be the best wherever a chart's bands give it."""
        if advice is None:
            return True
        reference = self._scores.stakes.reference
        rows = np.flatnonzero(advice == reference)
        outcomes = compare_arms(self._scores, rows, jury.is_open) if len(rows) else None
        if outcomes is None or reference not in outcomes.arms:
            return False
        leads = outcomes.leads(reference, [each for each in outcomes.arms if each != reference])
        return bool(leads.z_values.min() < 0 or leads.p_values.max() > THRESHOLDS.alarm)

    def _of_effect(
        self, drafter: Drafter, predicted: np.ndarray, rows: np.ndarray, fold: int | None
    ) -> Scoring | None:
        scores = self._scores
        curves = Curves((scores.nearness - scores.chances)[rows], self._surprise[rows], drafter.weights)
        index = curves.index(predicted, Additive(drafter))
        if scores.stakes.is_priced and scores.data.n_arms == 2:
            # Risk then matters too, and the outcome model has learned that from every patient.
            missed = curves.less(predicted).index(predicted, Additive(drafter))
            index = Index(predicted[:, 0] - predicted[:, 1] + missed.values, missed.noise)
        if (draft := draft_of(drafter, index, self.size)) is None:
            return None
        return Scoring(draft, curves.along(draft.totals)[0])

    def _in_turn(self, totals: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """The treatments that are best at some total, in the order of where most of their patients lie."""
        places = np.unique_inverse(totals).inverse_indices
        best = np.column_stack([np.bincount(places, own) for own in costs.T]).argmin(axis=1)[places]
        arms = np.unique(best)
        return arms[np.argsort([np.median(totals[best == arm]) for arm in arms], kind="stable")]

    @property
    def _scores(self) -> Scores:
        return self.problem.scores

    @property
    def _outcomes(self) -> list[tuple[float, Scores]]:
        return [(1.0, self._scores), *self._scores.harms]

    @property
    def _fewest(self) -> int:
        return _PATIENTS_FOR_EACH * self.problem.min_samples_leaf

    @cached_property
    def _surprise(self) -> np.ndarray:
        """Each row's loss, with its side effects and the margin, less what its covariates lead one to expect."""
        scores = self._scores
        expected = (scores.net(lambda own: own.predicted) * scores.chances).sum(axis=1)
        losses = sum(weight * own.data.loss for weight, own in self._outcomes)
        return losses + scores.stakes.margins(scores.data.n_arms)[scores.data.arms] - expected

    @cached_property
    def _drafter(self) -> Drafter:
        """Of very many columns, those are weighed that say most of the outcome model's contrasts, or of the scores'."""
        scores = self._scores
        frame = scores.data.frame[[column.name for column in self.problem.encoding.columns]]
        candidates = candidates_of(frame, self.problem.min_samples_leaf)
        return Drafter.of(
            candidates, leading_contrast(self.problem.costs(scores.leaning)), scores.sample.weights
        )

    def _rows_without(self, fold: int | None) -> np.ndarray:
        rows = np.flatnonzero(self._scores.folds != fold)
        return rows[:: 1 + len(rows) // _MOST_ROWS]


def _predicted(scores: Scores, fold: int | None) -> np.ndarray:
    return scores.predicted_by_fold.mean(axis=0) if fold is None else scores.predicted_by_fold[fold]
