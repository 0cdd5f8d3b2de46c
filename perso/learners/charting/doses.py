"""A points chart for a dose, which rises with the total."""

from dataclasses import dataclass

import numpy as np

from perso.learners.chart_index import Additive, dose_index
from perso.learners.chart_lines import Drafter
from perso.learners.chart_search import Draft, draft_of
from perso.learners.charting.labels import Charting, Scoring
from perso.learners.jury import Jury
from perso.scores.scores import Scores
from perso.search.points.bands import Bands


@dataclass(frozen=True, eq=False)
class DoseCharting(Charting):
    places: np.ndarray  # of the doses, in standard deviations

    def by_risk(self, losses: np.ndarray) -> Scoring | None:
        if (scoring := super().by_risk(losses)) is None:
            return None
        is_falling = np.cov(scoring.draft.totals, scoring.costs.argmin(axis=1))[0, 1] < 0
        return Scoring(scoring.draft.turned(), scoring.costs) if is_falling else scoring

    def facing_up(self, draft: Draft, bands: Bands) -> tuple[Draft, Bands]:
        return draft, bands

    def is_moved(self, bands: Bands, totals: np.ndarray, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        """A neighbouring band's dose is no change of mind."""
        band = bands.band_of(totals)
        arms = np.pad(bands.arms, 1, constant_values=(-1, 999))
        return (other != own) & ((other < arms[band]) | (other > arms[band + 2]))

    def kept_arms(
        self, jury: Jury, members: list[np.ndarray], bands: Bands, is_by_effect: bool
    ) -> list[int | None]:
        """The nearest doses within what each band's patients got. None for one that so falls below a lower band's."""
        arms = [self._nearest_given(rows, arm) for rows, arm in zip(members, bands.arms, strict=True)]
        highest = np.maximum.accumulate([-1 if arm is None else arm for arm in arms])
        return [arm if arm == top else None for arm, top in zip(arms, highest, strict=True)]

    def needs_price(self, jury: Jury, advice: np.ndarray | None) -> bool:
        return False

    def _nearest_given(self, rows: np.ndarray, arm: int) -> int | None:
        inside = np.flatnonzero(self._scores.comparable(rows))
        return int(inside[np.abs(inside - arm).argmin()]) if len(inside) else None

    def _of_effect(
        self, drafter: Drafter, predicted: np.ndarray, rows: np.ndarray, fold: int | None
    ) -> Scoring | None:
        scores = self._scores
        chances = scores.chances[rows] / scores.chances[rows].sum(axis=1, keepdims=True)
        given = np.eye(scores.data.n_arms)[scores.data.arms[rows]] - chances
        residuals = sum(weight * _residuals(own, fold) for weight, own in self._outcomes)
        index = dose_index(self.places, predicted, given, np.asarray(residuals)[rows], Additive(drafter))
        draft = draft_of(drafter, index, self.size)
        return draft and Scoring(draft, predicted)

    def _in_turn(self, totals: np.ndarray, costs: np.ndarray) -> np.ndarray:
        return np.arange(costs.shape[1])


def _residuals(scores: Scores, fold: int | None) -> np.ndarray:
    return scores.residuals if fold is None else scores.data.loss - scores.fitted_without(fold)
