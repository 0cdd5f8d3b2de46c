"""A made-up points chart with every kind of line, and made-up patients for it."""

import numpy as np
import pandas as pd

from perso.guideline.chart import Chart, Line, banded
from perso.guideline.questions import as_kept
from perso.guideline.rule import Guideline
from perso.reading.columns import Column

AGES = ("40 - 49", "50 - 59", "60 - 69", "70 - 79", "80 - 89")


def dose_chart():
    columns = (
        Column("VKORC1", "category", ("A/A", "A/G", "G/G"), had_missing=True),
        Column("Age", "ordered", AGES),
        Column("Weight (kg)", "number", had_missing=True, span=(30, 200)),
        Column("Amiodarone", "number", ("0", "1"), span=(0, 1)),
    )
    lines = (
        Line("VKORC1", (3, 0, -3), labels=(("G/G",), ("A/G",), ("A/A",)), unknown=1),
        Line("Age", (0, -1, -2), labels=(AGES[:3], AGES[3:4], AGES[4:])),
        Line("Weight (kg)", (-1, 0, 2), cuts=(as_kept(60, True), as_kept(90, True))),
        Line("Amiodarone", (0, -2), labels=(("0",), ("1",))),
    )
    doses = (14, 21, 35, 49)
    names = tuple(column.name for column in columns)
    return Guideline(banded((-4, -1, 2), doses), doses, columns, names, dose_unit="mg", chart=Chart(lines))


def patients(n=300, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "VKORC1": rng.choice(np.array(["A/A", "A/G", "G/G", None]), n),
            "Age": pd.Categorical(rng.choice(AGES, n), AGES, ordered=True),
            "Weight (kg)": rng.choice([45, 59.9, 60, 75, 89.99, 90, 120, np.nan], n),
            "Amiodarone": rng.integers(0, 2, n),
        }
    )
