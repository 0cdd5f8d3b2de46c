"""A learner takes the treatment as it was given, or needs a few treatments and so gets a dose in bands."""

import numpy as np
import pandas as pd

from perso.cohort.cohort import Cohort
from perso.cohort.observations import Observations
from perso.learners.base import Learner
from perso.learners.baselines.regress_and_compare import RegressAndCompare
from perso.scores.scores import Scores
from perso.study.doses import nearest


class AsGiven:
    def cohort(self, cohort: Cohort) -> Cohort:
        return cohort

    def data(self, data: Observations) -> Observations:
        return data

    def title(self, title: str) -> str:
        """Of its method, in a comparison of doses."""
        return title

    def doses(
        self, learner: Learner, seen: Observations, scores: Scores | None, frame: pd.DataFrame
    ) -> np.ndarray:
        """What it advises for some patients, having learned from others."""
        return learner.fit_checked(seen, scores).prescribe(frame)


class InBands(AsGiven):
    def cohort(self, cohort: Cohort) -> Cohort:
        return cohort.in_bands(*cohort.treatment_kind.banding_doubts(cohort.study.treatment))

    def data(self, data: Observations) -> Observations:
        return data.in_bands()

    def title(self, title: str) -> str:
        return f"{title}, in bands"

    def doses(
        self, learner: Learner, seen: Observations, scores: Scores | None, frame: pd.DataFrame
    ) -> np.ndarray:
        """Each band is advised as the dose nearest to its median."""
        banded = seen.in_bands()
        medians = pd.Series(seen.given).groupby(banded.arms).median().to_numpy()
        bands = banded.arms_of(learner.fit_checked(banded).prescribe(frame))
        return seen.labels[nearest(seen.labels, medians)][bands]


def intake_of(learner: Learner) -> AsGiven:
    return (
        AsGiven() if "dose" in learner.get_params() or isinstance(learner, RegressAndCompare) else InBands()
    )
