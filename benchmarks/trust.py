"""Accuracy, false claims, coverage and steadiness of the recommended method:  python -m benchmarks.trust

The method was designed on seeds under 1,000.
"""

from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import perso
from benchmarks.common import Runner, run_parts, show
from benchmarks.coverage import FIGURES, coverage, intervals_of, mean_and_error, share
from benchmarks.simulations import WORLDS, Draw, draw, event_draw, event_population, population
from perso.answer.basis import is_personal
from perso.cohort.cohort import build_cohort
from perso.datasets import iwpc
from perso.datasets.samples import WARFARIN
from perso.experiments.replications import Record
from perso.guideline.groups import GIVE
from perso.learners.inputs import scores_of
from perso.reading.tables import read
from perso.study.bands import Bands

# Each arm's odds ratio, and usual care.
DESIGNS: dict[str, tuple[tuple[float, ...], Any]] = {
    "no effect": ((1, 1), ""),
    "one odds ratio": ((1, 0.5), 0),
    "four tied arms": ((1, 1, 1, 1), ""),
    "four tied arms, one usual care": ((1, 1, 1, 1), 0),
}
BANDED_WARFARIN = replace(WARFARIN.study, dosing=None, bands=Bands((21, 49), (False, True)))


def fitted_run(cohort: Draw, everyone: Draw, reference: Any = "") -> Record:
    model = perso.PersonalizationTreeCV(reference=reference, design_confirmed=True, n_jobs=1)
    data = model.observed(cohort.X, cohort.y, cohort.treatment, None).arranged()
    scores = scores_of(model, data)
    guideline = model.fit_checked(data, scores).guideline_
    branches = is_personal(guideline, model.basis_)
    practice = (everyone.means * everyone.chances).sum(axis=1).mean()
    return intervals_of(model, scores, everyone.X, everyone.means, practice) | {
        "branches": branches,
        "is_called_better": not branches and any(group.strength == GIVE for group in guideline.groups),
        "regret": everyone.regret(guideline.prescribe(everyone.X)),
    }


def claims_run(design: str, is_confounded: bool, n: int, seed: int) -> Record:
    ratios, reference = DESIGNS[design]
    return fitted_run(
        event_draw(ratios, is_confounded, n, seed), event_population(ratios, is_confounded), reference
    )


def world_run(world: str, seed: int) -> Record:
    cohort, everyone = draw(world, 2000, seed), population(world)
    greedy = perso.PersonalizationTree(max_depth=3).fit(cohort.X, cohort.y, cohort.treatment)
    return fitted_run(cohort, everyone) | {"pt": everyone.regret(greedy.guideline_.prescribe(everyone.X))}


def warfarin_run(X: pd.DataFrame, right: np.ndarray, evidence: str, n: int, seed: int) -> Record:
    given, train, test = iwpc.draw(X, n, seed)
    model = perso.PersonalizationTreeCV(evidence=evidence, n_jobs=1)
    guideline = model.fit(X.iloc[train], (given != right)[train], given[train]).guideline_
    return {
        "wrong": np.mean(guideline.prescribe(X.iloc[test]) != right[test]),
        "leaves": model.get_n_leaves(),
    }


def claims(run: Runner, data: Path) -> None:
    names = ("seed", "design", "is_confounded", "n")
    cases = product(run.seeds(0.25), DESIGNS, (False, True), (150, 500, 2000))
    runs = run("claims", claims_run, [dict(zip(names, each, strict=True)) for each in cases])
    columns = {"branches": share, "is_called_better": share} | dict.fromkeys(FIGURES, coverage)
    for by in (["design"], ["is_confounded", "n"]):
        show(runs.groupby(by, sort=False).agg(columns).reset_index())


def worlds(run: Runner, data: Path) -> None:
    runs = run(
        "worlds", world_run, [{"world": world, "seed": seed} for seed in run.seeds(0.5) for world in WORLDS]
    )
    columns = {"branches": share, "regret": mean_and_error, "pt": mean_and_error} | dict.fromkeys(
        FIGURES, coverage
    )
    show(runs.groupby("world", sort=False).agg(columns).reset_index())


def warfarin(run: Runner, data: Path) -> None:
    patients = iwpc.patients(read((data / "iwpc_warfarin.csv").read_bytes()).table)
    cases = [
        {"evidence": "shown", "n": n, "seed": seed} for n in (200, 700, 2500) for seed in run.seeds(0.25)
    ]
    runs = run("warfarin", partial(warfarin_run, *patients), cases).groupby("n", sort=False)
    show(runs.agg({"wrong": mean_and_error, "leaves": "mean"}).reset_index())


def steadiness(run: Runner, data: Path) -> None:
    cohort = build_cohort(read(WARFARIN.data()).table, BANDED_WARFARIN)

    def advice(order: int, seed: int) -> np.ndarray:
        rows = np.random.default_rng(order).permutation(len(cohort.y))
        X = cohort.X.iloc[rows].sample(frac=1, axis=1, random_state=order)
        model = perso.PersonalizationTreeCV(random_state=seed)
        return model.fit(X, cohort.y[rows], cohort.treatment.iloc[rows]).predict(cohort.X)

    trials = {
        "Five orders of rows and columns": [(n, 0) for n in range(5)],
        "Eight seeds": [(0, n) for n in run.seeds()[:8]],
    }
    tables = {name: np.array([advice(*each) for each in own]) for name, own in trials.items()}
    rows = [(name, f"{(table == table[0]).all(axis=0).mean():.1%}") for name, table in tables.items()]
    show(pd.DataFrame(rows, columns=["Warfarin sample, over", "Patients whose advice never changes"]))


if __name__ == "__main__":
    run_parts(__doc__, [steadiness, warfarin, claims, worlds])
