"""What the single-tree estimators share."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from perso.guideline.rule import Guideline
from perso.learner import Learner


class TreeLearner(Learner):
    guideline_: Guideline

    def predict(self, X: Any) -> np.ndarray:
        """The treatment that ``guideline_`` gives each row."""
        frame = self._frame(X)
        return self.guideline_.predict(frame)

    def get_n_leaves(self) -> int:
        """The number of leaves, after branches with the same advice are merged."""
        check_is_fitted(self, "guideline_")
        return self.guideline_.get_n_leaves()

    def _prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        return self.guideline_.prescribe(frame)
