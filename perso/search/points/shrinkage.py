"""Regression whose prior is learned: a mixture of normals for each kind of coefficient (after Stephens 2017).

Where one column matters, the mixture learns that the rest are nothing. Where many matter a little, it keeps them all.
Each round finds what the data say of each coefficient with its own prior left out, refits the mixtures to these
estimates, and gives each coefficient the normal prior that shrinks it as its mixture would.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import softmax

# Prior variances, for a target of unit variance.
_VARIANCES = np.append(1e-9, 4.0 ** np.arange(-5, 2))
_N_MIXTURE_STEPS = 20
_LEANING_TO_NOTHING = 9  # Stephens's default: the mixture is fitted as if so many more coefficients were zero
_PRIOR_COUNTS = 1e-3 + _LEANING_TO_NOTHING * (_VARIANCES.min() == _VARIANCES)


class Shrinkage:
    def __init__(self, kinds: np.ndarray) -> None:
        self._kinds = kinds
        self._variances = np.full(len(kinds), 0.01)
        self._noise = 1.0

    def solve(self, gram: np.ndarray, products: np.ndarray, n_rows: int) -> np.ndarray:
        """The coefficients for a target of unit variance; and the priors are updated."""
        factor = cho_factor(gram / self._noise + np.diag(1 / self._variances), check_finite=False)
        covariance = cho_solve(factor, np.eye(len(gram)), check_finite=False)
        slopes = covariance @ products / self._noise
        earned = (1 - covariance.diagonal() / self._variances).clip(1e-12, 1 - 1e-12)
        unexplained = n_rows - 2 * slopes @ products + slopes @ gram @ slopes
        self._noise = max(unexplained / max(n_rows - earned.sum(), n_rows / 4), 1e-4)
        estimates, errors = slopes / earned, self._variances * (1 - earned) / earned
        for kind in np.unique(self._kinds):
            own = self._kinds == kind
            kept = _share_kept(estimates[own], errors[own])
            matching = (errors[own] * kept / (1 - kept).clip(1e-12)).clip(1e-7, _VARIANCES[-1])
            # Half a step, since columns that stand in for each other would otherwise all leave at once.
            self._variances[own] = np.sqrt(self._variances[own] * matching)
        return slopes


def _share_kept(estimates: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Each posterior mean as a share of its estimate, under the mixture that EM fits to them all."""
    spreads = errors[:, None] + _VARIANCES
    likelihoods = softmax(-(np.log(spreads) + estimates[:, None] ** 2 / spreads) / 2, axis=1)
    mixture = np.ones(len(_VARIANCES))
    for _ in range(_N_MIXTURE_STEPS - 1):
        mixture = mixture * ((1 / (likelihoods @ mixture)) @ likelihoods) + _PRIOR_COUNTS
    chances = likelihoods * mixture
    return (chances * _VARIANCES / spreads).sum(axis=1) / chances.sum(axis=1)
