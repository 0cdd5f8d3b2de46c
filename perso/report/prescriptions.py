"""A file of patients, returned with the guideline's advice on each row."""

import numpy as np
import pandas as pd

from perso.cohort.columns import label_of
from perso.cohort.reading import Reading
from perso.guideline import wording
from perso.guideline.rule import Guideline

_NUMBER = r"[-+]?[0-9.,]*([eE][-+]?[0-9]+)?%?"


def advice_table(guideline: Guideline, table: pd.DataFrame) -> pd.DataFrame:
    columns, leaf_of = guideline.columns_by_name, guideline.leaf_of(table)
    treatments, reasons = [], []
    for number, (leaf, path) in enumerate(guideline.leaves, start=1):
        treatments.append(label_of(leaf.treatment))
        caution = f" Thin evidence: {leaf.caution}." if leaf.caution else ""
        reasons.append(f"Group {number}: {wording.group_text(path, columns) or 'everyone'}.{caution}")
    advice = {
        "Prescription": np.array(treatments)[leaf_of],
        "Reason": np.array(reasons, dtype=object)[leaf_of],
    }
    return pd.DataFrame(advice | {"Check": guideline.flags(table)})


def as_csv(reading: Reading, advice: pd.DataFrame) -> bytes:
    """The patients' cells as they were written, followed by the advice."""
    table = reading.written.copy()
    for name, values in advice.items():
        while name in table.columns:
            name += " (new)"
        table[name] = values
    table = table.apply(_inert).set_axis(_inert(table.columns.to_series()), axis=1)
    separator = ";" if reading.separator == ";" else ","
    text = table.to_csv(index=False, sep=separator, lineterminator="\n")
    # Without the mark, Excel reads any letter beyond ASCII wrongly.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _inert(cells: pd.Series) -> pd.Series:
    """A spreadsheet would run text that starts like a formula. An apostrophe keeps it text."""
    text = cells.astype("str")
    is_formula = text.str.match(r"\s*[-=+@]") & ~text.str.strip().str.fullmatch(_NUMBER)
    return text.mask(is_formula, "'" + text)
