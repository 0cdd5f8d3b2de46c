"""Small synthetic cohorts with a known best rule."""

import numpy as np
import pandas as pd


def by_age(n_rows=600, seed=0, noise=0.5):
    """A is better up to age 55 and B above it; lower is better."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "age": rng.integers(20, 91, n_rows),
            "site": rng.choice(["north", "south", "east"], n_rows),
            "weight": rng.normal(75, 12, n_rows).round(1),
            "arm": rng.choice(["A", "B"], n_rows),
        }
    )
    is_wrong = table["arm"] != best_by_age(table)
    return table.assign(harm=(is_wrong + noise * rng.normal(size=n_rows)).round(3))


def best_by_age(table):
    return np.where(table["age"] <= 55, "A", "B")


def parts(table):
    return table.drop(columns=["arm", "harm"]), table["harm"], table["arm"]


def by_dose(n=1200, seed=0):
    """The best dose is 30 up to the age of 55, and 60 above it. The heavy got more."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"age": rng.integers(20, 90, n), "weight": rng.normal(75, 12, n).round()})
    dose = (45 + (table["weight"] - 75) / 2 + rng.normal(0, 18, n)).clip(5, 95).round(1)
    miss = (dose - np.where(table["age"] > 55, 60, 30)) / 20
    return table.assign(dose=dose, harm=miss**2 + table["weight"] / 20 + rng.normal(size=n))
