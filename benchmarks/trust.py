"""Accuracy, false claims and interval coverage of the recommended method:  python -m benchmarks.trust"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import perso
from benchmarks.common import ROOT, parser_for, show
from benchmarks.simulations import WORLDS, Draw, draw
from perso.cli.shared import showing_progress
from perso.cohort.observations import observe
from perso.datasets import iwpc
from perso.evaluation.estimate import Z_95
from perso.evaluation.leaves import with_evidence
from perso.evaluation.policy_value import cross_validate
from perso.evaluation.resampling import refit_on_halves
from perso.evaluation.units import Units
from perso.evaluation.verdict import judge
from perso.experiments.replications import Record, replicate
from perso.guideline.rule import Guideline
from perso.learners.base import seed_from
from perso.reading.tables import read
from perso.runtime.parallel import on_cluster
from perso.scores.cross_fitting import cross_fit

NULL_WORLDS = ("no effect", "helps everyone")
FIGURES = ("outcome", "gain_over_best_single", "gain_over_current_practice")
RUNS_WITH_LEAVES = 40
REAL_COHORTS = {
    "rhc.csv": ("swang1", "dth30", "...1 ptid sadmdte dschdte dthdte lstctdte death t3d30"),
    "actg175.txt": ("arms", "cd420", "pidnum treat offtrt cd496 r cd820 cens days"),
}


def population(world: str) -> Draw:
    return draw(world, 100_000, seed=0)


def warfarin_run(X: pd.DataFrame, right: np.ndarray, n: int, seed: int) -> Record:
    given, train, test = iwpc.draw(X, n, seed)
    model = perso.PersonalizationTreeCV(n_jobs=1).fit(X.iloc[train], (given != right)[train], given[train])
    return {"wrong": np.mean(model.predict(X.iloc[test]) != right[test]), "leaves": model.get_n_leaves()}


def regret_run(world: str, seed: int) -> Record:
    cohort, everyone = draw(world, 3000, seed), population(world)
    models = {"auto": perso.PersonalizationTreeCV(n_jobs=1), "pt": perso.PersonalizationTree(max_depth=3)}
    regrets = {
        key: everyone.regret(model.fit(cohort.X, cohort.y, cohort.treatment).predict(everyone.X))
        for key, model in models.items()
    }
    return regrets | {
        "practice": everyone.regret(everyone.treatment),
        "leaves": models["auto"].get_n_leaves(),
    }


def interval_run(world: str, n: int, seed: int) -> Record:
    cohort, everyone = draw(world, n, seed), population(world)
    data = observe(cohort.X, cohort.y, cohort.treatment, False)
    model = perso.PersonalizationTreeCV(n_jobs=1)._fit(data)
    scores = cross_fit(data, seed_from(0), n_jobs=1)
    value = cross_validate(model, scores)
    means, practice = everyone.means.mean(axis=0), (everyone.means * everyone.chances).sum(axis=1).mean()
    by_method = np.mean([everyone.true_outcome(rule._prescribe(everyone.X)) for rule in value.rules])
    by_tree = everyone.true_outcome(model._prescribe(everyone.X))
    truths = {
        "method": (by_method, means[value.single].mean() - by_method, practice - by_method),
        "tree": (by_tree, means.min() - by_tree, practice - by_tree),
    }
    units = Units.of(data, "outcome")
    record: Record = {"finding": judge(value, units, model.get_n_leaves() == 1).finding}
    for position, name in enumerate(FIGURES):
        figure = getattr(value, name)
        record |= {f"{name} {end}": getattr(figure, end) for end in ("estimate", "low", "high")}
        record |= {f"{name} {of}": truth[position] for of, truth in truths.items()}
    if seed < RUNS_WITH_LEAVES:
        guideline = with_evidence(model.guideline_, scores, refit_on_halves(model, data, 0, n_jobs=1))
        record["leaves"] = _leaves_covered(guideline, everyone)
    return record


def _leaves_covered(guideline: Guideline, everyone: Draw) -> list[bool]:
    leaf_of, covered = guideline.leaf_of(everyone.X), []
    for position, (leaf, _) in enumerate(guideline.leaves):
        if leaf.advantage:
            means = everyone.means[leaf_of == position].mean(axis=0)
            truth = means[leaf.advantage.over] - means[leaf.treatment]
            covered.append(bool(leaf.advantage.low <= truth <= leaf.advantage.high))
    return covered


def mean_and_error(values: pd.Series) -> str:
    return f"{values.mean():.3f} ± {values.sem():.3f}"


def warfarin(run: Any, data: Path) -> None:
    patients = iwpc.patients(read((data / "iwpc_warfarin.csv").read_bytes()).table)
    cases = [{"n": n, "seed": seed} for n in (200, 700, 2500) for seed in range(20)]
    runs = run("warfarin", partial(warfarin_run, *patients), cases).groupby("n")
    show(runs.agg({"wrong": mean_and_error, "leaves": "mean"}).reset_index())


def regret(run: Any, data: Path) -> None:
    runs = run(
        "regret", regret_run, [{"world": world, "seed": seed} for world in WORLDS for seed in range(20)]
    )
    columns = dict.fromkeys(("auto", "pt", "practice"), mean_and_error) | {"leaves": "mean"}
    show(runs.groupby("world", sort=False).agg(columns).reset_index())


def intervals(run: Any, data: Path) -> None:
    sizes = {world: 3000 if world in NULL_WORLDS else 1000 for world in WORLDS}
    cases = [{"world": world, "n": n, "seed": seed} for seed in range(200) for world, n in sizes.items()]
    show(summary_of_intervals(run("intervals", interval_run, cases)))


def summary_of_intervals(all_runs: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (world, n), runs in all_runs.groupby(["world", "n"], sort=False):
        covered, widths = {"method": [], "tree": []}, []  # type: ignore[var-annotated]
        for name in FIGURES:
            low, high = runs[f"{name} low"], runs[f"{name} high"]
            for of, shares in covered.items():
                shares.append(f"{runs[f'{name} {of}'].between(low - 1e-12, high + 1e-12).mean():.1%}")
            errors = runs[f"{name} estimate"] - runs[f"{name} method"]
            needed = 2 * Z_95 * np.sqrt((errors**2).mean())
            widths.append(f"{np.sqrt(((high - low) ** 2).mean()) / needed:.2f}" if needed > 1e-9 else "exact")
        leaves = np.concatenate(runs["leaves"].dropna().tolist())
        helps = f"{(runs['finding'] == 'helps').mean():.1%}"
        listed = map(", ".join, (*covered.values(), widths))
        rows.append((world, n, len(runs), helps, *listed, f"{leaves.mean():.0%} of {len(leaves)}"))
    names = ["World", "n", "Runs", "Says “helps”", "Cover the method", "Cover the tree", "Width", "Leaves"]
    return pd.DataFrame(rows, columns=names)


def real(run: Any, data: Path) -> None:
    rows = []
    for name, (treatment, outcome, left_out) in REAL_COHORTS.items():
        table = read((data / name).read_bytes()).table
        X = table.drop(columns=[treatment, outcome, *left_out.split()])
        y = table[outcome] == "No" if outcome == "dth30" else table[outcome]
        models = [perso.PersonalizationTreeCV(higher_is_better=True, random_state=seed) for seed in range(5)]
        advice = pd.Series(np.concatenate([model.fit(X, y, table[treatment]).predict(X) for model in models]))
        rows.append(
            (name, "; ".join(f"{arm}: {share:.0%}" for arm, share in advice.value_counts(True).items()))
        )
    show(pd.DataFrame(rows, columns=["Cohort", "Prescribed, over five seeds"]))


def main() -> None:
    parts = {part.__name__: part for part in (warfarin, regret, real, intervals)}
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
