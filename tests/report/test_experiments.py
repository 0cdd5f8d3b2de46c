from pathlib import Path

import pandas as pd
import pytest

from perso.experiments import runs
from perso.report.experiments import JOB_TRAINING, WARFARIN


@pytest.mark.parametrize("experiment", [WARFARIN, JOB_TRAINING])
def test_the_manuals_tables_are_those_of_the_published_runs(experiment):
    manual, published = (
        (Path(__file__).parents[2] / "docs/paper.md").read_text(encoding="utf-8"),
        experiment.published_runs(),
    )
    for table in (experiment.table(published), experiment.claims_table(published)):
        assert all(f"| {' | '.join(row)} |" in manual for row in table.itertuples(index=False))


def test_a_verdict_follows_the_figures():
    def verdict(forest):
        published = WARFARIN.published_runs()
        claims = WARFARIN.claims_table(
            published.assign(pf=published["pf"] - published["pf"][published["n"] == 2500].mean() + forest)
        )
        return claims.set_index("The paper says")["Verdict"]["The best risk is 0.356"]

    assert [verdict(risk) for risk in (0.34, 0.356, 0.37)] == ["Better here", "Holds", "Does not hold"]


@pytest.mark.filterwarnings("ignore")
def test_a_job_training_run_has_every_published_figure():
    again, published = pd.Series(runs.job_training(seed=0)), JOB_TRAINING.published_runs()
    assert set(again.index) == set(published.columns) - {"seed"} and again.notna().all()
    assert again["gap 1974"] == pytest.approx(published["gap 1974"][0], rel=1e-4)
    assert again["practice"] == pytest.approx((again["nobody"] + again["everyone"]) / 2) and again[
        "practice P2"
    ] == pytest.approx(0)
