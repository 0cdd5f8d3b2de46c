"""The points chart beside the default tree and a full regression.  python -m benchmarks.points

The method was designed on other seeds than these. A time includes the adjustment models, which both forms need.
"""

import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline

import perso
from benchmarks.common import ROOT, parser_for, show
from benchmarks.coverage import coverage, intervals_of, mean_and_error, share
from perso.analysis.learned import assessment_of, held_out_value
from perso.analysis.tree_or_chart import form_cost
from perso.cohort.numeric import NumericDesign
from perso.cohort.observations import Observations, observe
from perso.datasets import iwpc
from perso.experiments.replications import Record, replicate
from perso.learners.base import Learner
from perso.learners.baselines.regress_and_compare import ScaleMeasurements
from perso.learners.inputs import scores_of
from perso.learners.registry import METHODS
from perso.reading.tables import read
from perso.scores.dose_response import Doses, shifted
from perso.scores.scores import Scores
from perso.study.doses import Dosing

FIRST_SEED, N_SETTLED, N_NEW = 9000, 4043, 20_000
FORMS = {"Tree": perso.PersonalizationTreeCV, "Chart": perso.PointsChartCV}
ERRORS = dict.fromkeys((*FORMS, "Regression"), mean_and_error)
# The benefit of the drug, from twenty covariates of which x3 to x5 and the last five are flags.
BENEFITS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "a sum of six": lambda x: x[:, :6] @ [0.25, -0.25, 0.25, 0.5, -0.5, 0.5] - 0.2,
    "two questions": lambda x: np.where((x[:, 1] > 0) & (x[:, 2] > -0.5), 0.6, -0.4),
    "no effect": lambda x: np.zeros(len(x)),
    "one benefit": lambda x: np.full(len(x), 0.2),
    "one odds ratio": lambda x: np.full(len(x), 0.4),
}
NULL_WORLDS = list(BENEFITS)[2:]


@cache
def patients(data: Path) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    table = read((data / "iwpc_warfarin.csv").read_bytes()).table
    return *iwpc.patients(table), iwpc.true_doses(table)


def fitted(data: Observations) -> tuple[dict[str, Any], Scores, float]:
    """Both forms and the regression; and the chart's time over the tree's."""
    start = time.process_time()
    scores = scores_of(perso.PersonalizationTreeCV(n_jobs=1), data)
    shared, seconds = time.process_time() - start, {}
    models: dict[str, Learner] = {"Regression": METHODS["ridge"].new().fit_checked(data)}
    for name, form in FORMS.items():
        start = time.process_time()
        models[name] = form(n_jobs=1).fit_checked(data, scores)
        seconds[name] = shared + time.process_time() - start
    return models, scores, seconds["Chart"] / seconds["Tree"]


def dose_run(data: Path, n: int, seed: int) -> Record:
    X, _, truth = patients(data)
    rng, bmi = np.random.default_rng([seed, n]), X["BMI"].fillna(X["BMI"].mean()).to_numpy()
    root = (5.6 + 0.5 * (bmi - bmi.mean()) / bmi.std() + 1.3 * rng.normal(size=len(X))).clip(2.5, 9.5)
    y = np.abs(root - np.sqrt(truth)) + rng.normal(0, 0.5, len(X))
    test, train = np.split(rng.permutation(len(X))[: iwpc.N_TEST + n], [iwpc.N_TEST])
    models, _, ratio = fitted(
        observe(X.iloc[train], y[train], root[train] ** 2, False, dosing=Dosing()).arranged()
    )
    errors = {name: np.abs(own.prescribe(X.iloc[test]) - truth[test]).mean() for name, own in models.items()}
    best = best_doses(X, train, root[train], y[train])[test]
    return errors | {"Regression": np.abs(best - truth[test]).mean(), "Time": ratio}


def best_doses(X: pd.DataFrame, train: np.ndarray, roots: np.ndarray, y: np.ndarray) -> np.ndarray:
    """By one dose-response curve that every column may shift. A ridge for each dose does far worse."""
    matrix = NumericDesign.learn(X.iloc[train]).matrix(X)
    x = ScaleMeasurements().fit(matrix[train]).transform(matrix)

    def as_doses(own: np.ndarray) -> Doses:
        return Doses((own - roots.mean()) / roots.std(), np.zeros((len(own), 2)))

    model, grid = shifted(x[train], as_doses(roots), (y - y.mean()) / y.std()), np.linspace(3, 9, 61)
    return grid[np.argmin([model(x, as_doses(np.full(len(x), each))) for each in grid], axis=0)] ** 2


def band_run(data: Path, n: int, seed: int) -> Record:
    X, right, _ = patients(data)
    given, train, test = iwpc.draw(X, n, seed)
    models, _, ratio = fitted(
        observe(X.iloc[train], 1.0 * (given != right)[train], given[train], False).arranged()
    )
    errors = {name: np.mean(own.prescribe(X.iloc[test]) != right[test]) for name, own in models.items()}
    return errors | {"Time": ratio}


def settled_run(data: Path, seed: int) -> Record:
    """Four runs in a row test on different patients, so that between them they test on nearly all."""
    X, _, truth = patients(data)
    shuffled = np.roll(np.random.default_rng(seed // 4).permutation(len(X)), seed % 4 * (len(X) // 4))
    train, test = np.split(shuffled, [N_SETTLED])
    advice, seconds = {}, {}
    for name, form in FORMS.items():
        start = time.process_time()
        advice[name] = form(settled_dose=True).fit(X.iloc[train], truth[train]).prescribe(X.iloc[test])
        seconds[name] = time.process_time() - start
    matrix = NumericDesign.learn(X.iloc[train]).matrix(X)
    ridge = make_pipeline(ScaleMeasurements(), RidgeCV(np.logspace(-2, 4, 13)))
    advice["Regression"] = ridge.fit(matrix[train], np.sqrt(truth[train])).predict(matrix[test]) ** 2
    errors = {name: np.abs(own - truth[test]).mean() for name, own in advice.items()}
    return errors | {"Time": seconds["Chart"] / seconds["Tree"]}


def draw(world: str, n: int, seed: int) -> tuple[pd.DataFrame, np.ndarray, np.ndarray, np.ndarray]:
    """Covariates, outcomes, who got the drug, and each patient's mean outcome without and with it."""
    rng = np.random.default_rng([seed, n, *world.encode()])
    x = rng.normal(size=(n, 20))
    x[:, 3:6], x[:, 15:] = x[:, 3:6] > 0.3, x[:, 15:] > 0
    severity = x[:, [0, 6, 7]].sum(axis=1) / np.sqrt(3)
    given = 1 * (rng.random(n) < expit(0.7 * severity))
    means = np.column_stack([severity, severity - BENEFITS[world](x)])
    if world == "one odds ratio":
        means = expit(means - 1)
        y = 1.0 * (rng.random(n) < means[np.arange(n), given])
    else:
        y = rng.normal(means[np.arange(n), given])
    return pd.DataFrame(x).add_prefix("x"), y, given, means


def regret_run(world: str, n: int, seed: int) -> Record:
    X, y, given, _ = draw(world, n, seed)
    models, scores, ratio = fitted(observe(X, y, given, False).arranged())
    new, _, usual, means = draw(world, N_NEW, 0)
    rows = np.arange(N_NEW)
    regrets = {
        name: np.mean(means[rows, own.prescribe(new)] - means.min(axis=1)) for name, own in models.items()
    }
    cost = form_cost(models["Tree"], held_out_value(models["Tree"], assessment_of(models["Tree"], scores)))
    truth = regrets["Tree"] - regrets["Chart"]
    intervals = intervals_of(models["Chart"], scores, new, means, means[rows, usual].mean())
    return regrets | {
        "Time": ratio,
        "Bands covered": intervals["groups"],
        "Gain covered": intervals["gain_over_best_single"],
        "Cost covered": [(cost.cost.estimate, cost.cost.low, cost.cost.high, truth)] if cost else [],
        "Says chart": bool(cost and cost.is_chart_better),
    }


def null_run(world: str, n: int, seed: int) -> Record:
    X, y, given, _ = draw(world, n, seed)
    return {"Chart drawn": perso.PointsChartCV(n_jobs=1).fit(X, y, given).guideline_.chart is not None}


def summary(runs: pd.DataFrame, by: list[str], columns: dict[str, Any]) -> None:
    show(
        runs.groupby(by, sort=False)
        .agg({"seed": "size"} | columns)
        .rename(columns={"seed": "Runs"})
        .reset_index()
    )


def doses(run: Any, data: Path, seeds: range) -> None:
    cases = [{"n": n, "seed": seed} for seed in seeds for n in (500, 2500)]
    summary(run("doses", partial(dose_run, data), cases), ["n"], ERRORS | {"Time": mean_and_error})


def bands(run: Any, data: Path, seeds: range) -> None:
    cases = [{"n": n, "seed": seed} for seed in seeds for n in (700, 2500)]
    summary(run("bands", partial(band_run, data), cases), ["n"], ERRORS | {"Time": mean_and_error})


def settled(run: Any, data: Path, seeds: range) -> None:
    runs = run("settled", partial(settled_run, data), [{"seed": seed} for seed in seeds])
    summary(runs.assign(n=N_SETTLED), ["n"], ERRORS | {"Time": mean_and_error})


def regret(run: Any, data: Path, seeds: range) -> None:
    more = range(seeds.start, seeds.start + 3 * len(seeds))
    cases = [{"world": world, "n": 2000, "seed": seed} for seed in more for world in list(BENEFITS)[:2]]
    covered = dict.fromkeys(("Bands covered", "Gain covered", "Cost covered"), coverage)
    columns = ERRORS | {"Time": mean_and_error} | covered | {"Says chart": share}
    summary(run("regret", regret_run, cases), ["world"], columns)


def nothing(run: Any, data: Path, seeds: range) -> None:
    more = range(seeds.start, seeds.start + 8 * len(seeds))
    cases = [{"world": world, "n": 1000, "seed": seed} for seed in more for world in NULL_WORLDS]
    summary(run("nothing", null_run, cases), ["world"], {"Chart drawn": mean_and_error})


def main() -> None:
    parts = {part.__name__: part for part in (doses, bands, settled, regret, nothing)}
    parser = parser_for(__doc__, list(parts))
    parser.add_argument(
        "--runs", type=Path, default=ROOT / "benchmarks" / "runs", help="empty it to start afresh"
    )
    parser.add_argument("--seeds", type=int, default=12, help="how many; the simulations take a multiple")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()

    def run(name: str, task: Any, cases: list[Record]) -> pd.DataFrame:
        return replicate(task, cases, arguments.runs / f"points-{name}.jsonl", arguments.jobs)

    for name in arguments.only:
        parts[name](run, arguments.data, range(FIRST_SEED, FIRST_SEED + arguments.seeds))


if __name__ == "__main__":
    main()
