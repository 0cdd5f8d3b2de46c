"""Whether the recommended tree finds who benefits, and nobody else:  python -m benchmarks.subgroups

The method was designed on seeds under 1,000.
"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import perso
from benchmarks.common import run_parts, show
from benchmarks.coverage import FIGURES, coverage, intervals_of, share
from benchmarks.subgroup_designs import (
    Trial,
    harm_population,
    harmed_subgroup,
    marker,
    marker_population,
    two_questions,
    two_questions_population,
)
from perso.answer.basis import is_personal
from perso.experiments.replications import Record
from perso.learners.inputs import scores_of
from perso.scores.scores import Scores

_NEARLY_ALL = 0.9


def fitted(trial: Trial, **parameters: Any) -> tuple[perso.PersonalizationTreeCV, Scores]:
    model = perso.PersonalizationTreeCV(
        reference=0,
        propensity="randomized" if trial.is_randomized else None,
        higher_is_better=trial.higher_is_better,
        n_jobs=1,
        **parameters,
    )
    data = model.observed(trial.X, trial.y, trial.treatment, None).arranged()
    scores = scores_of(model, data)
    return model.fit_checked(data, scores), scores


def findings(trial: Trial, everyone: Trial, true_columns: set[str]) -> Record:
    """The rule is judged on other patients than it was learned from."""
    model, scores = fitted(trial)
    asked = {column.name for column in model.guideline_.asked}
    is_treated, benefits = model.prescribe(everyone.X) == 1, everyone.benefits
    branches = is_personal(model.guideline_, model.basis_)
    spared, treated = (
        float(each.mean()) if len(each) else 1.0 for each in (~is_treated[~benefits], is_treated[benefits])
    )
    record: Record = {
        "branches": branches,
        "right for 90% of patients": branches and float(np.mean(is_treated == benefits)) >= _NEARLY_ALL,
        "and of each kind": branches and min(spared, treated) >= _NEARLY_ALL,
        "spares most who gain nothing": branches and spared > 1 / 2 and treated > 1 / 2,
        "asks every true column": branches and true_columns <= asked,
        "asks another": bool(asked - true_columns),
    }
    if everyone.means is not None:
        practice = everyone.means[np.arange(len(everyone.X)), everyone.treatment].mean()
        record |= intervals_of(model, scores, everyone.X, everyone.means, practice)
    return record


def marker_run(data: Path, design: str, n: int, seed: int) -> Record:
    true_columns = set() if design in ("all", "none") else {"marker"}
    return findings(marker(data, n, seed, design), marker_population(data, design), true_columns)


def harm_run(design: str, n: int, seed: int) -> Record:
    has_subgroup = design == "harmed subgroup"
    true_columns = {"er", "meno"} if has_subgroup else set()
    return findings(harmed_subgroup(seed, has_subgroup), harm_population(has_subgroup), true_columns)


def two_questions_run(design: str, n: int, seed: int) -> Record:
    return findings(two_questions(n, seed), two_questions_population(), {"x5", "x6"})


def asking_run(data: Path, design: str, n: int, seed: int) -> Record:
    """The drug helps everyone alike, and the column that is asked about is noise."""
    trial, rng = marker(data, n, seed, "all"), np.random.default_rng(seed)
    noise = {
        "two labels": rng.integers(2, size=n),
        "twelve labels": rng.integers(12, size=n).astype(str),
        "a number": rng.normal(size=n),
    }
    X = trial.X[["age", "aps1"]].assign(noise=noise[design])
    guideline = fitted(Trial(X, trial.y, trial.treatment, trial.benefits), ask=["noise"])[0].guideline_
    given = {group.treatment for group in guideline.groups if group.named}
    return {
        "takes the drug from a group": given == {0, 1},
        "says Avoid": any(group.phrase == "Avoid" for group in guideline.groups),
    }


def report(run: Any, name: str, task: Any, designs: list[tuple[str, int, float]]) -> None:
    """Each design has its size, and its part of the usual number of runs."""
    cases = [
        {"design": design, "n": n, "seed": seed} for design, n, part in designs for seed in run.seeds(part)
    ]
    runs = run(name, task, cases)
    by_design, intervals = (
        runs.groupby(["design", "n"], sort=False),
        [each for each in FIGURES if each in runs],
    )
    shares = dict.fromkeys(runs.columns.drop(["design", "n", "seed", *intervals]), share)
    show(by_design.agg({"seed": "size", **shares}).rename(columns={"seed": "runs"}).reset_index())
    if intervals:
        show(by_design.agg(dict.fromkeys(intervals, coverage)).reset_index())


def markers(run: Any, data: Path) -> None:
    designs = [
        ("marker", 1000, 1.0),
        ("marker", 2000, 0.5),
        ("threshold", 2000, 0.5),
        ("all", 1000, 1.0),
        ("none", 1000, 1.0),
    ]
    report(run, "markers", partial(marker_run, data), designs)


def harm(run: Any, data: Path) -> None:
    report(run, "harm", harm_run, [("harmed subgroup", 700, 1), ("one benefit for all", 700, 1)])


def two(run: Any, data: Path) -> None:
    report(
        run,
        "two-questions",
        two_questions_run,
        [("two questions", 5000, 0.5), ("two questions", 20_000, 0.25)],
    )


def asking(run: Any, data: Path) -> None:
    designs = [(design, 1000, 1.0) for design in ("two labels", "twelve labels", "a number")]
    report(run, "asking", partial(asking_run, data), designs)


if __name__ == "__main__":
    run_parts(__doc__, [markers, harm, two, asking])
