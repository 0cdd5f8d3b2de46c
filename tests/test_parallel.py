import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import LocalCluster
from joblib import parallel_config
from threadpoolctl import threadpool_info, threadpool_limits

import perso
from perso.analysis.pipeline import analyse
from perso.cohort.cohort import build_cohort
from perso.experiments.replications import replicate
from perso.learners.registry import Settings
from perso.runtime import progress
from perso.runtime.parallel import on_cluster, run_all, without_library_threads
from perso.study.study import Study
from tests import cohorts


def results():
    X, y, given = cohorts.parts(cohorts.by_age(300))
    forest = perso.PersonalizationForest(n_estimators=50, criterion="doubly_robust").fit(X, y, given)
    trees = (perso.PersonalizationTreeCV(), perso.OptimalPersonalizationTree(max_depth=4, min_samples_leaf=5))
    return forest.predict_proba(X).tolist(), [tree.fit(X, y, given).guideline_ for tree in trees]


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_same_results(tmp_path):
    local = results()
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        on_cluster(cluster.scheduler_address),
    ):
        assert os.getpid() not in run_all([os.getpid] * 4, None)
        assert results() == local
        runs = replicate(lambda seed: {"process": os.getpid()}, [{"seed": 1}], tmp_path / "runs.jsonl")
        assert runs["process"][0] != os.getpid()


def test_users_training_at_once_get_their_own_results():
    with ThreadPoolExecutor(5) as pool:
        together = list(pool.map(lambda _: results(), range(5)))
    assert together == [results()] * 5


def test_replications_resume_after_an_interruption(tmp_path):
    journal, calls = tmp_path / "runs.jsonl", []

    def run(seed):
        calls.append(seed)
        return {"square": seed**2}

    replicate(run, [{"seed": 2}, {"seed": 3}], journal, n_jobs=1)
    journal.write_text(journal.read_text()[:-4])
    assert replicate(run, [{"seed": seed} for seed in (2, 3, 4)], journal, n_jobs=1)["square"].tolist() == [
        4,
        9,
        16,
    ]
    assert calls == [2, 3, 3, 4]


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache by XDG_CACHE_HOME")
def test_an_install_that_cannot_be_written_caches_kernels_for_the_user(tmp_path):
    shutil.copytree(
        Path(perso.__file__).parent, tmp_path / "perso", ignore=shutil.ignore_patterns("__pycache__")
    )
    # A file in the cache folder's place blocks it even for root, whom permissions do not stop.
    (tmp_path / "perso/search/kernels/__pycache__").touch()
    code = (
        "import numpy as np; from perso.search.kernels.pairs import total_of as kernel\n"
        "print(kernel(np.ones((3, 1)), np.arange(3))[0], sum(kernel.stats.cache_hits.values()))"
    )
    environment = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
    printed = [
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment) for _ in range(2)
    ]
    assert printed == [b"3.0 0\n", b"3.0 1\n"]
    assert list((tmp_path / "cache").rglob("*.nbi"))


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.fixture
def two_blas_threads():
    """The tests otherwise run with one."""
    with threadpool_limits(2, user_api="blas"):
        yield


def test_tasks_get_one_blas_thread_however_often_the_limit_is_taken(two_blas_threads):
    before = blas_threads()
    with without_library_threads():
        pass
    assert set().union(*run_all([blas_threads] * 4, 2)) <= {1} and blas_threads() == before


def test_a_whole_analysis_has_one_blas_thread(two_blas_threads):
    cohort = build_cohort(cohorts.by_age(200), Study(treatment="arm", outcome="harm", covariates=("age",)))
    seen = set()
    with progress.listening(lambda *_: seen.update(blas_threads())):
        analyse(cohort, Settings(max_depth=1))
    assert seen == {1}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_back_end_that_cannot_stream_its_results_is_still_used():
    with parallel_config(backend="multiprocessing", n_jobs=2):
        assert os.getpid() not in run_all([os.getpid] * 3, None)
