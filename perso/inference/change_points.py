"""Where a mean steps from one level to another."""

import numpy as np


def change_point(codes: np.ndarray, n_codes: int, values: np.ndarray, is_before: np.ndarray) -> int:
    """The last code before the step, given a first guess of which rows lie before it.

    It is the median of the likelihood, which lands nearer than its maximum (Ibragimov and Has'minskii 1981).
    """
    before, after = values[is_before].mean(), values[~is_before].mean()
    variance = max(float(np.var(values - np.where(is_before, before, after))), 1e-300)
    by_code = np.bincount(codes, values - (before + after) / 2, n_codes + 1)[: n_codes - 1]
    log_likelihoods = by_code.cumsum() * (before - after) / variance
    is_seen = np.bincount(codes, minlength=n_codes + 1)[: n_codes - 1] > 0
    if not is_seen.any():
        return 0
    likelihoods = np.exp(
        np.where(is_seen, log_likelihoods - log_likelihoods[is_seen].max(), -np.inf)
    ).cumsum()
    return int(np.searchsorted(likelihoods, likelihoods[-1] / 2))
