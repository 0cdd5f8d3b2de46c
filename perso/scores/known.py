"""Treatment probabilities that the user knows, as in a randomized trial."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.observations import Observations
from perso.errors import InputError, quoted


def known_chances(propensity: Any, data: Observations) -> np.ndarray:
    """A row of probabilities for each patient, in the order of ``data.labels``."""
    if isinstance(propensity, Mapping | pd.Series | pd.DataFrame):
        if absent := [label for label in data.all_labels if label not in propensity]:
            raise InputError(f"propensity gives no probability for {quoted(absent)}.")
        propensity = np.transpose([propensity[label] for label in data.all_labels])
    try:
        chances = np.broadcast_to(
            np.asarray(propensity, dtype=float), (data.n_all_rows, len(data.all_labels))
        )
    except (TypeError, ValueError) as error:
        raise InputError(
            "propensity must be 'randomized', a classifier, a probability for each treatment, or a table of "
            "them with a row for each patient and a column for each treatment."
        ) from error
    if not (chances >= 0).all() or not np.allclose(chances.sum(axis=1), 1, atol=0.011):
        raise InputError("The probabilities in propensity must not be negative, and must add up to 1.")
    chances = chances[
        np.ix_(data.positions, [data.all_labels.tolist().index(label) for label in data.labels])
    ]
    if (chances[np.arange(len(chances)), data.arms] == 0).any():
        raise InputError(
            "propensity gives probability 0 to a treatment that a patient did get. Check its order."
        )
    return chances
