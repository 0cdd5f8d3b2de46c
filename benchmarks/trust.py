"""Accuracy, false claims, coverage and steadiness of the recommended method:  python -m benchmarks.trust

The method's constants were chosen on other seeds than these.
"""

from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import perso
from benchmarks.common import ROOT, parser_for, show
from benchmarks.simulations import WORLDS, Draw, draw, event_draw, event_population, population
from perso.analysis.learned import assessment_of, held_out_value
from perso.answer.assessment import assess
from perso.answer.basis import is_personal
from perso.cohort.cohort import build_cohort
from perso.cohort.observations import observe
from perso.datasets import iwpc
from perso.datasets.samples import WARFARIN
from perso.experiments.replications import Record, replicate
from perso.guideline.groups import GIVE
from perso.inference.estimate import Z_95
from perso.learners.inputs import scores_of
from perso.reading.tables import read
from perso.runtime.parallel import on_cluster
from perso.runtime.progress import showing_progress
from perso.study.bands import Bands

ODDS_RATIOS = {"no effect": (1, 1), "one odds ratio": (1, 0.5), "no effect, 4 arms": (1, 1, 1, 1)}
BANDED_WARFARIN = replace(WARFARIN.study, dosing=None, bands=Bands((21, 49), (False, True)))
FIGURES = ("outcome", "gain_over_best_single", "gain_over_current_practice")
SEEDS = range(2000, 2200)


def fitted_run(cohort: Draw, everyone: Draw) -> Record:
    """Each advantage comes with its truth, among the kind of patients whom it was estimated on."""
    data, model = (
        observe(cohort.X, cohort.y, cohort.treatment, False).arranged(),
        perso.PersonalizationTreeCV(n_jobs=1),
    )
    guideline = model.fit_checked(data, scores := scores_of(model, data)).guideline_
    found, group_of = assess(guideline, scores, model.basis_), guideline.group_of(everyone.X)
    is_compared, leaves = np.zeros(len(group_of), dtype=bool), []
    for position, (leaf, _) in enumerate(guideline.leaves):
        if lead := leaf.advantage:
            is_compared |= group_of == position
            means = everyone.means[group_of == position].mean(axis=0)
            leaves.append((lead.estimate, lead.low, lead.high, means[lead.over] - means[leaf.treatment]))
    overall = found.overall
    assert overall
    means, branches = everyone.means[is_compared].mean(axis=0), is_personal(guideline, model.basis_)
    return {
        "branches": branches,
        "is_called_better": not branches and any(leaf.strength == GIVE for leaf in guideline.groups),
        "regret": everyone.regret(guideline.prescribe(everyone.X)),
        "effect": [(*vars(overall.advantage).values(), means[overall.rival] - means[overall.arm])],
        "leaves": leaves,
    }


def claims_run(design: str, is_confounded: bool, n: int, seed: int) -> Record:
    ratios = ODDS_RATIOS[design]
    return fitted_run(event_draw(ratios, is_confounded, n, seed), event_population(ratios))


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


def held_out_run(world: str, seed: int) -> Record:
    cohort, everyone = draw(world, 1000, seed), population(world)
    data, learner = (
        observe(cohort.X, cohort.y, cohort.treatment, False).arranged(),
        perso.PersonalizationTreeCV(n_jobs=1),
    )
    model = learner.fit_checked(data, scores := scores_of(learner, data))
    value = held_out_value(model, assessment_of(model, scores))
    means, practice = everyone.means.mean(axis=0), (everyone.means * everyone.chances).sum(axis=1).mean()
    by_method = np.mean(
        [everyone.true_outcome(rule.prescribe(everyone.X)) for rule in value.rules or [model]]
    )
    by_single = means[value.single].mean() if value.rules else by_method
    by_tree = everyone.true_outcome(model.prescribe(everyone.X))
    truths = {
        "method": (by_method, by_single - by_method, practice - by_method),
        "tree": (by_tree, means.min() - by_tree, practice - by_tree),
    }
    return {
        f"{name} {of}": [(*vars(getattr(value, name)).values(), truth[position])]
        for position, name in enumerate(FIGURES)
        for of, truth in truths.items()
    }


def mean_and_error(values: pd.Series) -> str:
    return f"{values.mean():.3f} ± {values.sem():.3f}"


def share(values: pd.Series) -> str:
    return f"{values.mean():.1%}"


def coverage(intervals: pd.Series) -> str:
    """The share that hold their truth; and their width over what the errors that were made call for."""
    estimate, low, high, truth = np.concatenate([each for each in intervals if each]).T
    needed = 2 * Z_95 * np.sqrt(np.mean((estimate - truth) ** 2))
    width = f"{np.sqrt(np.mean((high - low) ** 2)) / needed:.2f}" if needed > 1e-9 else "exact"
    return f"{np.mean((low - 1e-12 <= truth) & (truth <= high + 1e-12)):.1%}, {width}"


def claims(run: Any, data: Path) -> None:
    names = ("seed", "design", "is_confounded", "n")
    cases = [
        dict(zip(names, each, strict=True))
        for each in product(SEEDS, ODDS_RATIOS, (False, True), (150, 500, 2000))
    ]
    runs = run("claims", claims_run, cases)
    columns = {"branches": share, "is_called_better": share, "effect": coverage}
    show(runs.groupby(list(names[1:])).agg(columns).reset_index())
    show(runs.groupby("design").agg(columns).reset_index())


def worlds(run: Any, data: Path) -> None:
    runs = run("worlds", world_run, [{"world": world, "seed": seed} for seed in SEEDS for world in WORLDS])
    columns = {
        "branches": share,
        "regret": mean_and_error,
        "pt": mean_and_error,
        "effect": coverage,
        "leaves": coverage,
    }
    show(runs.groupby("world", sort=False).agg(columns).reset_index())


def warfarin(run: Any, data: Path) -> None:
    patients = iwpc.patients(read((data / "iwpc_warfarin.csv").read_bytes()).table)
    designs = [("shown", 200), ("shown", 700), ("shown", 2500), ("best_guess", 200)]
    cases = [{"evidence": evidence, "n": n, "seed": seed} for evidence, n in designs for seed in SEEDS[:50]]
    runs = run("warfarin", partial(warfarin_run, *patients), cases).groupby(["evidence", "n"], sort=False)
    show(runs.agg({"wrong": mean_and_error, "leaves": "mean"}).reset_index())


def held_out(run: Any, data: Path) -> None:
    personal = ("helps a subgroup", "curved", "poor overlap", "five treatments")
    runs = run(
        "held-out",
        held_out_run,
        [{"world": world, "seed": seed} for seed in SEEDS[:100] for world in personal],
    )
    columns = {f"{name} {of}": coverage for of in ("method", "tree") for name in FIGURES}
    show(runs.groupby("world", sort=False).agg(columns).reset_index())


def steadiness(run: Any, data: Path) -> None:
    cohort = build_cohort(read(WARFARIN.data()).table, BANDED_WARFARIN)

    def advice(order: int, seed: int) -> np.ndarray:
        rows = np.random.default_rng(order).permutation(len(cohort.y))
        X = cohort.X.iloc[rows].sample(frac=1, axis=1, random_state=order)
        model = perso.PersonalizationTreeCV(random_state=seed)
        return model.fit(X, cohort.y[rows], cohort.treatment.iloc[rows]).predict(cohort.X)

    trials = {
        "Five orders of rows and columns": [(n, 0) for n in range(5)],
        "Eight seeds": [(0, n) for n in SEEDS[:8]],
    }
    tables = {name: np.array([advice(*each) for each in own]) for name, own in trials.items()}
    rows = [(name, f"{(table == table[0]).all(axis=0).mean():.1%}") for name, table in tables.items()]
    show(pd.DataFrame(rows, columns=["Warfarin sample, over", "Patients whose advice never changes"]))


def main() -> None:
    parts = {part.__name__: part for part in (steadiness, warfarin, claims, worlds, held_out)}
    parser = parser_for(__doc__, list(parts))
    parser.add_argument(
        "--runs", type=Path, default=ROOT / "benchmarks" / "runs", help="empty it to start afresh"
    )
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--scheduler", help="a Dask cluster's address")
    arguments = parser.parse_args()

    def run(name: str, task: Any, cases: list[Record]) -> pd.DataFrame:
        with showing_progress():
            return replicate(task, cases, arguments.runs / f"{name}.jsonl", arguments.jobs)

    with on_cluster(arguments.scheduler):
        for name in arguments.only:
            parts[name](run, arguments.data)


if __name__ == "__main__":
    main()
