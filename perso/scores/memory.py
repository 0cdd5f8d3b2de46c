"""Scores that were fitted already, found by what they were fitted to, so that a new margin needs no new model."""

import hashlib
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from perso.cohort.observations import Observations
from perso.scores.scores import Scores

Value = TypeVar("Value")
_Kept = dict[bytes, Scores]
# What the last run used, and what this one has so far.
_recalling: ContextVar[tuple[_Kept, _Kept] | None] = ContextVar("recalling", default=None)


class ScoreMemory:
    """Holds the scores that its last run used, and no others."""

    def __init__(self) -> None:
        self._kept: _Kept = {}

    def run(self, work: Callable[[], Value]) -> Value:
        used: _Kept = {}
        token = _recalling.set((self._kept, used))
        try:
            value = work()
        finally:
            _recalling.reset(token)
        self._kept = used
        return value


def recalled(data: Observations, settings: tuple[object, ...], fit: Callable[[], Scores]) -> Scores:
    """Outside a memory's run, or with a user's own models among the settings, it simply fits."""
    memory = _recalling.get()
    if memory is None or not all(isinstance(each, int | str | None) for each in settings):
        return fit()
    earlier, used = memory
    key = _digest(data, settings)
    used[key] = used.get(key) or earlier.get(key) or fit()
    return replace(used[key], data=data)


def _digest(data: Observations, settings: tuple[object, ...]) -> bytes:
    described = (settings, data.labels.tolist(), data.mark, data.column_order, data.frame.dtypes.to_dict())
    digest = hashlib.sha256(repr(described).encode())
    rows = pd.util.hash_pandas_object(data.frame, index=False).to_numpy()
    given = pd.util.hash_array(data.given)
    for values in (rows, data.arms, given, data.loss, data.groups, data.weights):
        digest.update(b"none" if values is None else np.ascontiguousarray(values).tobytes())
    return digest.digest()
