"""Yes-or-no columns that came from one measurement, found again so that the search can treat them as one.

"Age over 50" and "age over 60" leave one of their four cells empty, and so do two labels of one category. Any k
columns that are pairwise so have only k + 1 combinations (Buneman 1971). The search then adds a row to one bin
instead of k, and goes from one of them to the next by moving a few rows.
"""

import numpy as np

_ROWS_AT_ONCE = 50_000
_LARGEST_FAMILY = 64  # the search's tables for one column grow with it


def families(answers: np.ndarray) -> list[list[int]]:
    """Groups of positions in ``answers``, which is (columns, rows). Each column joins the likest that it fits."""
    both, n_rows = np.zeros((len(answers), len(answers))), answers.shape[1]
    for start in range(0, n_rows, _ROWS_AT_ONCE):
        part = answers[:, start : start + _ROWS_AT_ONCE].astype(np.float32)
        both += part @ part.T
    yes = np.diag(both)[:, None]
    cells = np.array([both, yes - both, yes.T - both, n_rows - yes - yes.T + both])
    fits = (cells == 0).sum(axis=0) == 1  # with two empty cells they are the same question, and stay apart
    spread = np.maximum(yes * (n_rows - yes), 1)
    likeness = (cells[0] * cells[3] - cells[1] * cells[2]) ** 2 / spread / spread.T
    # Row f of ``appeal`` is each column's greatest likeness to a member of family f; NaN if it does not fit.
    found, appeal = list[list[int]](), np.where(fits, likeness, np.nan)
    for column, own in enumerate(appeal.copy()):
        offers = np.nan_to_num(appeal[: len(found), column], nan=-1.0)
        if not found or offers.max() < 0:
            appeal[len(found)] = own
            found.append([column])
            continue
        found[family := int(offers.argmax())].append(column)
        appeal[family] = np.maximum(appeal[family], own) if len(found[family]) < _LARGEST_FAMILY else np.nan
    return found


def combinations_of(answers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's combination of a family's answers, and each column's answer in each combination."""
    bin_of_row = np.zeros(answers.shape[1], dtype=np.int16)
    for own in answers:
        finer = 2 * bin_of_row + own
        bin_of_row = (np.cumsum(np.bincount(finer) > 0, dtype=np.int16) - 1).take(finer)
    example = np.empty(bin_of_row.max() + 1, dtype=np.int64)
    example[bin_of_row] = np.arange(len(bin_of_row))
    return bin_of_row, answers[:, example]
