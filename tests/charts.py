"""A made-up points chart with every kind of line, and made-up patients for it."""

import re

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


def added_by_hand(guideline, table):
    """Each patient's advice from the printed words alone, as someone with the page would work it out."""
    totals = np.zeros(len(table), dtype=int)
    for sentence in guideline.chart_sentences()[1:]:
        name, entries = sentence.strip().split(" — ")
        printed = dict(entry.replace("−", "-").rsplit(": ", 1) for entry in entries.split("; "))
        order = list(table[name].cat.categories) if table[name].dtype == "category" else []
        for at, value in enumerate(table[name]):
            fitting = [points for words, points in printed.items() if _reads_as(words, value, order)]
            assert len(fitting) <= 1, (sentence, value)
            totals[at] += int(fitting[0] if fitting else printed.get("not known", 0))
    bands = [who.replace("−", "-").removeprefix("Total is ") for who in guideline.who()]
    advice = [group.treatment for group in guideline.groups]
    return [
        next(own for band, own in zip(bands, advice, strict=True) if _reads_as(band, total, []))
        for total in totals
    ]


def _reads_as(words, value, order):
    if pd.isna(value) or words == "not known":
        return False
    if isinstance(value, str):
        own = re.fullmatch(r"(\d+) ?- ?(\d+)|(\d+)\+", value)
        if own and re.fullmatch(r"\d+ (to \d+|or above|or below)", words):  # ranges that are joined into one
            joined = words.replace("above", "more").replace("below", "less")
            return all(_reads_as(joined, float(end), []) for end in own.groups() if end)
        if found := re.fullmatch(r"from (.+) to (.+)", words):
            return order.index(found[1]) <= order.index(value) <= order.index(found[2])
        if found := re.fullmatch(r"(.+) or (below|above)", words):
            gap = order.index(value) - order.index(found[1])
            return gap <= 0 if found[2] == "below" else gap >= 0
        return value in re.split(r" or |, ", words)
    if "coded" in words:
        return f"coded {value:g}" in words
    ends = [float(each) for each in re.findall(r"-?[\d.]+", words)]
    tests = {
        "under #": lambda: value < ends[0],
        "# to under #": lambda: ends[0] <= value < ends[1],
        "# to #": lambda: ends[0] <= value <= ends[1],
        "# or more": lambda: value >= ends[0],
        "# or less": lambda: value <= ends[0],
        "#": lambda: value == ends[0],
    }
    return tests[re.sub(r"-?[\d.]+", "#", words)]()
