"""A dose as a number: accuracy, false branching, coverage and time.  python -m benchmarks.doses

The method's constants were chosen on other seeds than these.
"""

import time
from collections.abc import Callable
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import perso
from benchmarks.common import Runner, run_parts, show
from benchmarks.coverage import coverage, mean_and_error, share
from benchmarks.trust import BANDED_WARFARIN
from perso.analysis.learned import assessment_of, held_out_value
from perso.analysis.pipeline import analyse
from perso.answer.basis import is_personal
from perso.cohort.cohort import build_cohort
from perso.cohort.observations import observe
from perso.datasets import iwpc
from perso.datasets.samples import WARFARIN
from perso.experiments.replications import Record
from perso.learners.inputs import scores_of
from perso.learners.registry import Settings
from perso.reading.tables import read
from perso.study.doses import Dosing

# From six standard normal covariates and a dose to the mean outcome; and how strongly x0, severity, drives the dose.
Response = Callable[[np.ndarray, np.ndarray], np.ndarray]
WORLDS: dict[str, tuple[Response, float]] = {
    "no effect": (lambda x, dose: x[:, 0] + 0 * dose, 0.6),
    "one best dose": (lambda x, dose: x[:, 0] + ((dose - 40) / 20) ** 2, 0.6),
    "one best dose, an event": (lambda x, dose: expit(x[:, 0] - 1.5 + np.abs(dose - 40) / 15), 0.6),
    "monotone, with a cost": (
        lambda x, dose: x[:, 0] - np.exp(0.3 * x[:, 1]) * np.sqrt(dose) + 0.07 * dose,
        0.6,
    ),
    "plateau": (
        lambda x, dose: x[:, 0] - np.minimum(dose / np.where(x[:, 1] > 0, 70, 30), 1) * 4 + 0.03 * dose,
        0.6,
    ),
    "strong confounding": (
        lambda x, dose: 2 * x[:, 0] + ((dose - 50 - 12 * np.sign(x[:, 1])) / 20) ** 2,
        1.3,
    ),
}
NULL_WORLDS = list(WORLDS)[:3]


def draw(world: str, n: int, seed: int) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    rng, (response, pull) = np.random.default_rng([seed, n, *world.encode()]), WORLDS[world]
    x = rng.normal(size=(n, 6))
    dose = (50 + 20 * (pull * x[:, 0] + rng.normal(size=n)) / np.hypot(pull, 1)).clip(5, 100).round(1)
    mean = response(x, dose)
    return (
        pd.DataFrame(x).add_prefix("x"),
        (rng.random(n) < mean) * 1.0 if "event" in world else rng.normal(mean),
        dose,
    )


def warfarin_run(X: pd.DataFrame, truth: np.ndarray, outcome: str, n: int, seed: int) -> Record:
    rng, bmi = np.random.default_rng([seed, n]), X["BMI"].fillna(X["BMI"].mean()).to_numpy()
    root = (5.6 + 0.5 * (bmi - bmi.mean()) / bmi.std() + 1.3 * rng.normal(size=len(X))).clip(2.5, 9.5)
    y = np.abs(root - np.sqrt(truth)) + rng.normal(0, 0.5, len(X))
    y = y if outcome == "distance" else 1.0 * (np.abs(root**2 / truth - 1) > 0.2)
    test, train = np.split(rng.permutation(len(X))[: iwpc.N_TEST + n], [iwpc.N_TEST])
    rules = {"one dose": {"max_leaves": 1}, "default": {}, "8 leaves": {"n_leaves": 8}}
    models = {
        name: perso.PersonalizationTreeCV(dose=True, n_jobs=1).set_params(**own)
        for name, own in rules.items()
    }
    data = observe(X.iloc[train], y[train], root[train] ** 2, False, dosing=Dosing()).arranged()
    scores = scores_of(models["default"], data)
    advice = {
        name: model.fit_checked(data, scores).guideline_.prescribe(X.iloc[test])
        for name, model in models.items()
    }
    return {name: np.abs(doses - truth[test]).mean() for name, doses in advice.items()}


def branching_run(world: str, n: int, seed: int) -> Record:
    model = perso.PersonalizationTreeCV(dose=True, design_confirmed=True, n_jobs=1).fit(*draw(world, n, seed))
    gives = any(leaf.strength == "Give" for leaf in model.guideline_.groups)
    return {"branches": is_personal(model.guideline_, model.basis_), "says Give": gives}


def gain_run(world: str, seed: int) -> Record:
    X, y, dose = draw(world, 1000, seed)
    learner = perso.PersonalizationTreeCV(dose=True, n_jobs=1)
    data = learner.observed(X, y, dose, None).arranged()
    scores = scores_of(learner, data)
    model = learner.fit_checked(data, scores)
    value = held_out_value(model, assessment_of(model, scores))
    (many, _, given), response = draw(world, 20_000, 0), WORLDS[world][0]

    def outcomes(doses: Any) -> np.ndarray:
        return response(many.to_numpy(), doses)

    single, following = (
        outcomes(np.median(data.labels[value.single])).mean(),
        outcomes(model.prescribe(many)).mean(),
    )
    best = np.min([outcomes(each) for each in np.arange(5, 101)[:, None]], axis=0).mean()
    group_of, groups = model.guideline_.group_of(many), []
    for place, group in enumerate(model.guideline_.groups):
        if lead := group.advantage:
            truth = (outcomes(lead.over) - outcomes(group.treatment))[group_of == place].mean()
            groups.append((lead.estimate, lead.low, lead.high, truth))
    return {
        "regret": following - best,
        "one dose": single - best,
        "groups": groups,
        "over one dose": [(*astuple(value.gain_over_best_single), single - following)],
        "over practice": [(*astuple(value.gain_over_current_practice), outcomes(given).mean() - following)],
    }


def warfarin(run: Runner, data: Path) -> None:
    table = read((data / "iwpc_warfarin.csv").read_bytes()).table
    designs = [("distance", 500), ("distance", 2500), ("off by over 20%", 2500)]
    cases = [{"outcome": outcome, "n": n, "seed": seed} for outcome, n in designs for seed in run.seeds(0.08)]
    runs = run(
        "doses-warfarin", partial(warfarin_run, iwpc.patients(table)[0], iwpc.true_doses(table)), cases
    )
    show(
        runs.groupby(["outcome", "n"])
        .agg(dict.fromkeys(("one dose", "default", "8 leaves"), mean_and_error))
        .reset_index()
    )


def branching(run: Runner, data: Path) -> None:
    cases = [
        {"world": world, "n": n, "seed": seed}
        for seed in run.seeds(0.25)
        for world in NULL_WORLDS
        for n in (500, 2000)
    ]
    show(
        run("doses-branching", branching_run, cases)
        .groupby(["world", "n"])
        .agg({"branches": share, "says Give": share})
        .reset_index()
    )


def gains(run: Runner, data: Path) -> None:
    runs = run(
        "doses-gains",
        gain_run,
        [{"world": world, "seed": seed} for seed in run.seeds(0.2) for world in WORLDS],
    )
    columns = dict.fromkeys(("regret", "one dose"), mean_and_error) | dict.fromkeys(
        ("groups", "over one dose", "over practice"), coverage
    )
    show(runs.groupby("world", sort=False).agg(columns).reset_index())


def speed(run: Runner, data: Path) -> None:
    table, seconds = read(WARFARIN.data()).table, dict[str, float]()
    for name, study in [("Bands", BANDED_WARFARIN), ("Dose", WARFARIN.study)] * 3:
        start = time.process_time()
        analyse(build_cohort(table, study), Settings())
        seconds[name] = min(seconds.get(name, np.inf), time.process_time() - start)
    show(pd.DataFrame([seconds | {"Ratio": seconds["Dose"] / seconds["Bands"]}]).round(2))


if __name__ == "__main__":
    run_parts(__doc__, [speed, warfarin, branching, gains])
