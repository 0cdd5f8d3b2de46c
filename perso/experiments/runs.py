"""One replication of each experiment of Kallus (2017), section 4."""

from dataclasses import replace

import numpy as np
import pandas as pd

from perso.analysis.refitting import advice_of
from perso.cohort.cohort import build_cohort
from perso.cohort.observations import observe
from perso.datasets import iwpc
from perso.datasets.samples import JOB_TRAINING
from perso.experiments import contestants
from perso.experiments.replications import Record
from perso.guideline.rule import Guideline
from perso.learners.greedy_tree import PersonalizationTree
from perso.matching.matched import hold_out
from perso.reading.tables import read

N_PAIRS = 55


def warfarin_tree(X: pd.DataFrame, right: np.ndarray, seed: int) -> Guideline:
    """Figure 1: PT at depth 5, on all patients."""
    given = iwpc.simulate_doses(X, np.random.default_rng(seed))
    guideline = PersonalizationTree(max_depth=5, leaf_rule="every").fit(X, given != right, given).guideline_
    return replace(guideline, caption=(iwpc.SOURCE,))


def warfarin(X: pd.DataFrame, right: np.ndarray, n: int, seed: int) -> Record:
    """Each method's share of wrong doses on 2,500 other patients, whose right doses are known."""
    given, train, test = iwpc.draw(X, n, seed)
    data = observe(X.iloc[train], (given != right)[train], given[train], False)
    learners = contestants.for_warfarin(n, seed)
    record = {
        key: np.mean(each.fit_checked(data).prescribe(X.iloc[test]) != right[test])
        for key, each in learners.items()
    }
    return record | {
        "single": min(np.mean(right[test] != dose) for dose in iwpc.DOSE_BANDS.names),
        "practice": np.mean(given[test] != right[test]),
        "pt depth": learners["pt"].grown_depth_,
    }


def job_training(seed: int) -> Record:
    """Each method's net income, P1 and P2 on 55 optimal pairs. The seed breaks ties among equal matches."""
    cohort = build_cohort(read(JOB_TRAINING.data()).table, JOB_TRAINING.study)
    data = cohort.observations()
    test = hold_out(data, optimal=True, size=N_PAIRS, seed=seed)
    train, tested = data.take(test.submatch.train), test.submatch.test
    advice = {
        key: advice_of(each.fit_checked(train), data, tested)
        for key, each in contestants.for_job_training(seed).items()
    }
    advice |= {
        "practice": data.arms[tested],
        "nobody": np.zeros_like(tested),
        "everyone": np.ones_like(tested),
    }
    gaps = test.quality.by_covariate.set_index("Covariate")["Mean difference within matches"]
    record: Record = {"gap 1974": gaps.pop("Earnings 1974"), "gap 1975": gaps.pop("Earnings 1975")}
    record["other gaps"] = gaps.max()
    for key, arms in advice.items():
        score = test.score(arms)
        record |= {key: score.outcome.estimate, f"{key} P1": score.p1, f"{key} P2": score.p2}
        record[f"{key} margin"] = score.outcome.high - score.outcome.estimate
    return record
