"""Logistic regression that gives the same fit on every scikit-learn that we support.

Version 1.10 replaces ``C`` by its inverse ``alpha``, and may change its default solver without notice.
"""

from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression, LogisticRegressionCV

_HAS_ALPHA = "alpha" in LogisticRegression().get_params()


def penalty(C: float) -> dict[str, float]:
    return {"alpha": 1 / C} if _HAS_ALPHA else {"C": C}


def logistic(C: float = 1.0, **options: Any) -> LogisticRegression:
    return LogisticRegression(solver="lbfgs", **penalty(C), **options)


def tuned_logistic(
    Cs: np.ndarray, solver: str = "lbfgs", l1_ratio: float = 0.0, **options: Any
) -> LogisticRegressionCV:
    """Chooses among ``Cs`` by cross-validated log loss."""
    grid = {"alphas": 1 / Cs} if _HAS_ALPHA else {"Cs": Cs, "use_legacy_attributes": False}
    return LogisticRegressionCV(
        solver=solver, l1_ratios=(l1_ratio,), scoring="neg_log_loss", **grid, **options
    )
