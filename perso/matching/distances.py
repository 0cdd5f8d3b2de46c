"""Mahalanobis distances and nearest neighbours, in blocks so that no n by n matrix is held."""

import numpy as np
import pandas as pd

from perso.cohort.numeric import NumericDesign
from perso.runtime import progress

_BLOCK = 1024


def whitened(frame: pd.DataFrame) -> np.ndarray:
    """Points whose Euclidean distances are the rows' Mahalanobis distances, by the pseudo-inverse."""
    points = NumericDesign.learn(frame).matrix(frame)
    for column in points.T:
        is_constant = column.min() == column.max()
        column -= column[0] if is_constant else column.mean()
        # Scaling changes no distance, but keeps a column in small units from passing for a singularity.
        column /= 1.0 if is_constant else column.std()
    variances, axes = np.linalg.eigh(points.T @ points / (len(points) - 1))
    kept = variances > 1e-10 * variances.max()
    transform = axes * np.where(kept, 1 / np.sqrt(np.where(kept, variances, 1)), 0)
    for start in range(0, len(points), _BLOCK):
        points[start : start + _BLOCK] = points[start : start + _BLOCK] @ transform
    return points


def nearest(points: np.ndarray, rows: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """For each of ``rows``, the nearest of ``candidates``."""
    best, found = np.full(len(rows), np.inf), np.zeros(len(rows), dtype=np.int64)
    queries = -2 * points[rows]
    for start in range(0, len(candidates), _BLOCK):
        progress.report(start / len(candidates))
        block = candidates[start : start + _BLOCK]
        others = points[block]
        lengths = np.einsum("ij,ij->i", others, others)
        for first in range(0, len(rows), _BLOCK):
            part = slice(first, first + _BLOCK)
            scores = queries[part] @ others.T
            scores += lengths
            closest = scores.argmin(axis=1)
            least = scores[np.arange(len(closest)), closest]
            found[part] = np.where(least < best[part], block[closest], found[part])
            best[part] = np.minimum(least, best[part])
    return found


def between(points: np.ndarray, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The distance of each row from its counterpart, with rounding noise between equal rows set to zero."""
    distances = np.linalg.norm(points[rows] - points[others], axis=-1)
    return np.where(distances < 1e-9, 0.0, distances)
