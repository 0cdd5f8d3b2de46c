"""Where a mean steps down from one level to another."""

import numpy as np


def change_point(codes: np.ndarray, n_codes: int, values: np.ndarray) -> int | None:
    """The last code before the step; None if no two codes are seen. Codes from ``n_codes`` up are left out.

    It is the median of the profile likelihood, which lands nearer than its maximum (Ibragimov and Has'minskii 1981).
    """
    is_known = codes < n_codes
    codes, values = codes[is_known], values[is_known]
    counts = np.bincount(codes, minlength=n_codes)
    cuts = np.flatnonzero(counts)[:-1]
    if not len(cuts) or not np.ptp(values):
        return None
    n_before = counts.cumsum()[cuts]
    excess = np.bincount(codes, values - values.mean(), n_codes).cumsum()[cuts]
    z_values = excess.clip(0) / np.sqrt(values.var() * n_before * (1 - n_before / len(values)))
    likelihoods = counts[cuts] * np.exp((z_values**2 - z_values.max() ** 2) / 2)
    below = likelihoods.cumsum()
    return int(cuts[np.searchsorted(below, below[-1] / 2)])
