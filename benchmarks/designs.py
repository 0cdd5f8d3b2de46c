"""Interval coverage under censoring and clustering, for a fixed rule:  python -m benchmarks.designs"""

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression, LogisticRegression

import perso
from benchmarks.common import ROOT, show
from benchmarks.simulations import Draw, censored_draw, clustered_draw
from perso.analysis.validate import value_of
from perso.cohort.observations import observe
from perso.experiments.replications import Record, replicate
from perso.scores.cross_fitting import cross_fit

DRUG_FOR_ALL = perso.Guideline.for_everyone(1, [0, 1])
CLUSTERS = {"500 patients of 4 rows": (500, 4), "20 sites of 100": (20, 100), "6 sites of 300": (6, 300)}


def covers(cohort: Draw, groups: np.ndarray | None, truths: tuple[float, float]) -> list[bool]:
    """Whether the intervals of the outcome, and of the gain over practice, hold the truth."""
    data = observe(cohort.X, cohort.y, cohort.treatment, False, groups)
    value = value_of(DRUG_FOR_ALL, cross_fit(data, 0, 1, LinearRegression(), LogisticRegression()))
    figures = (value.outcome, value.gain_over_current_practice)
    return [bool(figure.low <= truth <= figure.high) for figure, truth in zip(figures, truths, strict=True)]


def truths_of(many: Draw) -> tuple[float, float]:
    return many.means[:, 1].mean(), (many.means * many.chances).sum(axis=1).mean() - many.means[:, 1].mean()


def run(design: str, seed: int, truths: tuple[float, float]) -> Record:
    if design in CLUSTERS:
        cohort, groups = clustered_draw(*CLUSTERS[design], seed)
        return {"covered": covers(cohort, groups, truths), "ignoring groups": covers(cohort, None, truths)}
    return {"covered": covers(censored_draw(1000, seed, design)[0], None, truths)}


def main() -> None:
    truths = {
        measure: truths_of(censored_draw(100_000, 0, measure)[0])
        for measure in ("restricted_mean", "event_free")
    }
    truths |= {
        name: truths_of(clustered_draw(40_000, min(size, 21), 0)[0]) for name, (_, size) in CLUSTERS.items()
    }
    cases = [
        {"design": design, "seed": seed, "truths": own}
        for design, own in truths.items()
        for seed in range(9000, 9200)
    ]
    runs = replicate(run, cases, ROOT / "benchmarks" / "runs" / "designs.jsonl")

    def shares(values: pd.Series) -> str:
        return (
            "" if values.hasnans else ", ".join(f"{share:.1%}" for share in np.mean(values.tolist(), axis=0))
        )

    show(runs.groupby("design", sort=False)[["covered", "ignoring groups"]].agg(shares).reset_index())


if __name__ == "__main__":
    main()
