"""Tables in which one row is not one patient: an identifier that repeats, and rows that are copies."""

import re

import numpy as np
import pandas as pd

from perso.reading.frames import as_given, holds_numbers

IDENTIFIER_NAME = re.compile(
    r"(^|[^a-z])(id|mrn|identifier|u?subjid|(pt|pat|patient|subj|subject|case|record|p)_?(id|idnum|no|num|number))$"
)
COUNTER_NAME = re.compile(r"^(\.\.\.\d+|column \d+|unnamed: \d+|rownames|row|index)$")
_PERSON_NAME = re.compile(r"^(patient|subject|participant|person|child|individual)s?$")
_NO_PATIENT_NAME = re.compile(
    r"date|class|school|state|country|site|hosp|cent(er|re)|clinic|ward|doctor|physician|provider|surgeon|study|visit|drug"
)
_FEWEST_PATIENTS, _MOST_ROWS_EACH, _MOST_ROWS = 10, 30, 50_000
_FEWEST_CHANGES, _MOST_SLIPS = 4, 0.01  # that chance would make; the share of those that typing errors may


def as_words(name: str) -> str:
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()


def repeating_identifier(table: pd.DataFrame) -> str | None:
    """The column that names each row's patient, if some patient has several rows.

    It is known by its name, or because the patient's own columns, such as age and sex, never change within it.
    """
    table = as_given(table).head(_MOST_ROWS)
    found = []
    codes = {name: pd.factorize(values, sort=True)[0] for name, values in table.items()}
    for name, own in codes.items():
        n_known, n_ids, words = int((own >= 0).sum()), int(own.max(initial=-1)) + 1, as_words(name)
        is_whole = not holds_numbers(table[name]) or bool((table[name].dropna() % 1 == 0).all())
        if not (
            _FEWEST_PATIENTS <= n_ids < n_known <= _MOST_ROWS_EACH * n_ids
            and is_whole
            and n_known > len(own) / 2
        ):
            continue
        is_named = bool(
            IDENTIFIER_NAME.search(words) or _PERSON_NAME.match(words)
        ) and not _NO_PATIENT_NAME.search(words)
        fixed = sum(_fixedness(own, other) for each, other in codes.items() if each != name)
        if is_named or (fixed >= 2 and n_known >= 1.2 * n_ids and not _NO_PATIENT_NAME.search(words)):
            found.append((is_named, fixed, n_ids, name))
    return max(found)[-1] if found else None


def _fixedness(ids: np.ndarray, values: np.ndarray) -> int:
    """0 unless the values never change within an identifier; then 1, or 2 for a column of many values."""
    is_known = (ids >= 0) & (values >= 0)
    order = np.argsort(ids[is_known], kind="stable")
    own_ids, own_values = ids[is_known][order], values[is_known][order]
    is_same_id, changes = np.diff(own_ids) == 0, np.diff(own_values) != 0
    n_values = values.max(initial=-1) + 1
    # A mere function of the identifier, such as a band of it or its square, changes seldom or rises with it.
    is_function = (
        changes.sum() < 0.15 * (~is_same_id).sum()
        or n_values > 0.95 * (ids.max() + 1)
        or changes.sum() < n_values + 2
    )
    if is_same_id.sum() < _FEWEST_PATIENTS or is_function:
        return 0
    # A nearly constant column seldom changes within anything, so the changes are set against those of chance.
    # Each identifier has one vote, since a filler such as "." or 0 may hold most of the rows.
    pair_ids = own_ids[1:][is_same_id]
    votes = 1 / np.bincount(pair_ids)[pair_ids]
    shares = np.bincount(own_values[1:][is_same_id], votes) / votes.sum()
    chance = 1 - (shares**2).sum()
    expected = chance * votes.sum()
    if expected < _FEWEST_CHANGES or votes @ changes[is_same_id] > _MOST_SLIPS * expected:
        return 0
    return 1 + (n_values >= 10 and chance > 0.5)


def n_copies(table: pd.DataFrame) -> int:
    """Rows that equal an earlier one in every column, if they are too many to be chance."""
    table = as_given(table)
    if not (count := int(table.duplicated().sum())):
        return 0
    alike = [(values.value_counts(normalize=True, dropna=False) ** 2).sum() for _, values in table.items()]
    # Columns are related, so chance makes far more copies than this product says.
    return count if count > 100 * np.prod(alike) * len(table) ** 2 / 2 else 0
