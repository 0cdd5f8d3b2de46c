"""The forecast of a long wait, against the wait itself:  python -m benchmarks.forecast"""

import time

import numpy as np
import pandas as pd

from benchmarks.common import parser_for, show
from perso.analysis.forecast import expected_seconds
from perso.analysis.pipeline import analyse
from perso.cohort.cohort import Cohort, build_cohort
from perso.learners.registry import Settings
from perso.learners.warm_up import warm_up
from perso.study.study import Study

# Rows, columns and treatments.
CASES = {
    "deep": (3000, 10, 2, Settings(max_depth=4)),
    "guess": (3000, 8, 3, Settings(max_depth=4, evidence="best_guess")),
    "arms": (6000, 8, 20, Settings("opt", max_depth=4, criterion="doubly_robust", min_samples_leaf=2)),
    "raw": (5000, 18, 2, Settings("opt", max_depth=4)),
    "large": (200_000, 20, 2, Settings()),
}


def synthetic(n_rows: int, n_columns: int, n_arms: int) -> Cohort:
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n_rows, n_columns))).add_prefix("x")
    arm = rng.integers(n_arms, size=n_rows)
    y = X["x1"] + (arm % 2) * np.sign(X["x0"]) + rng.normal(size=n_rows)
    return build_cohort(X.assign(arm=arm, y=y), Study(treatment="arm", outcome="y", covariates=tuple(X)))


def main() -> None:
    rows = []
    warm_up()
    for name in parser_for(__doc__, list(CASES)).parse_args().only:
        n_rows, n_columns, n_arms, settings = CASES[name]
        forecast = expected_seconds(cohort := synthetic(n_rows, n_columns, n_arms), settings)
        start = time.perf_counter()
        analyse(cohort, settings)
        rows.append((name, forecast, time.perf_counter() - start))
    table = pd.DataFrame(rows, columns=["Case", "Forecast", "Seconds"])
    show(table.assign(Ratio=table["Forecast"] / table["Seconds"]).round(2))


if __name__ == "__main__":
    main()
