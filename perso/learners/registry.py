"""The registry of methods. One entry here shows a learner in the pages, the CLI and the benchmarks."""

from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np
from sklearn.linear_model import LinearRegression, RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeRegressor

from perso.learners.base import Learner, TreeLearner
from perso.learners.baselines.causal_trees import CausalForest, CausalTree
from perso.learners.baselines.pairwise import OneVsAll, OneVsOne
from perso.learners.baselines.poem import ImputedPOEM
from perso.learners.baselines.regress_and_compare import RegressAndCompare, RootNeighbours, ScaleMeasurements
from perso.learners.forest import PersonalizationForest
from perso.learners.greedy_tree import PersonalizationTree
from perso.learners.optimal_tree import OptimalPersonalizationTree
from perso.learners.points_chart import PointsChartCV
from perso.learners.recommended_tree import PersonalizationTreeCV
from perso.runtime.logistic import logistic
from perso.scores.cross_fitting import RANDOMIZED
from perso.study.study import Study


@dataclass(frozen=True)
class Settings:
    """A field goes to a single tree's parameter of the same name; None keeps the learner's default."""

    method: str = "auto"
    max_depth: int | None = 3
    min_samples_leaf: int | None = None
    criterion: str | None = None
    time_limit: float | None = None
    random_state: int = 0
    n_leaves: int | None = None
    evidence: str | None = None


@dataclass(frozen=True)
class Method:
    title: str
    about: str
    new: Callable[[], Learner]
    needs_event: bool = False
    is_quick: bool = True  # compared by default

    @property
    def draws_guideline(self) -> bool:
        return isinstance(self.new(), TreeLearner)

    def takes(self, parameter: str) -> bool:
        return parameter in self.new().get_params()

    def learner(self, study: Study, settings: Settings) -> Learner:
        wanted = asdict(settings) if self.draws_guideline else {"random_state": settings.random_state}
        wanted |= {
            "higher_is_better": study.higher_is_better,
            "adjust_only": study.adjust_only,
            "limits": study.limits or None,
            "capacity": study.capacity or None,
            "reference": None if study.is_reference_assumed else study.reference,
            "ask": study.ask or None,
            "margin": study.margin,
            "harms": study.harms or None,
            "propensity": RANDOMIZED if study.is_randomized and self.takes("outcome_model") else None,
            "estimator__random_state": settings.random_state,
        }
        return self.new().set_params(
            **{name: value for name, value in wanted.items() if value is not None and self.takes(name)}
        )


def _regress(name: str, about: str, *steps: Callable[[], object], needs_event: bool = False) -> Method:
    def new() -> Learner:
        models = [step() for step in steps]
        return RegressAndCompare(make_pipeline(*models) if len(models) > 1 else models[0])

    return Method(f"Regress and compare: {name}", about, new, needs_event)


def _other(title: str, new: Callable[[], Learner]) -> Method:
    return Method(title, "A method that the paper compares with.", new, is_quick=False)


METHODS = {
    "auto": Method(
        "Recommended tree",
        "Adjusts for who got which treatment, searches exactly, and asks only what the evidence supports.",
        PersonalizationTreeCV,
    ),
    "points": Method(
        "Points chart",
        "Adds up whole points for up to 8 columns, and so weighs more than a small tree can.",
        PointsChartCV,
    ),
    "pt": Method(
        "Greedy tree (PT)",
        "As published: one best question at a time. Can mislead when sicker patients got one treatment.",
        PersonalizationTree,
    ),
    "opt": Method(
        "Optimal tree (OPT)",
        "As published: the best tree of its depth. Can mislead in the same way.",
        OptimalPersonalizationTree,
    ),
    "pf": Method(
        "Forest (PF)",
        "Hundreds of greedy trees vote. Its lead is the accuracy that a readable tree gives up.",
        PersonalizationForest,
        is_quick=False,
    ),
    "ols": _regress("OLS", "Least squares for each treatment.", LinearRegression),
    "logistic": _regress(
        "logistic",
        "Logistic regression for each treatment.",
        ScaleMeasurements,
        lambda: logistic(max_iter=2000),
        needs_event=True,
    ),
    "cart": _regress("CART", "A full regression tree for each treatment.", DecisionTreeRegressor),
    "knn": _regress("kNN", "The nearest patients given each treatment.", ScaleMeasurements, RootNeighbours),
    "ridge": _regress(
        "ridge",
        "Cross-validated ridge regression for each treatment.",
        ScaleMeasurements,
        lambda: RidgeCV(np.logspace(-2, 4, 13)),
    ),
    "ct-a": _other("Causal tree, adaptive (CT-A)", lambda: OneVsAll(CausalTree())),
    "ct-h": _other("Causal tree, honest (CT-H)", lambda: OneVsAll(CausalTree(honest=True))),
    "cf": _other("Causal forest (CF)", lambda: OneVsAll(CausalForest())),
    "1v1-a": _other("CT-A, one-vs-one A", lambda: OneVsOne(CausalTree(), variant="A")),
    "1v1-b": _other("CT-A, one-vs-one B", lambda: OneVsOne(CausalTree(), variant="B")),
    "ipoem": _other("IPOEM", ImputedPOEM),
    "inpoem": _other("INPOEM", lambda: ImputedPOEM(self_normalized=True)),
}
GUIDELINE_METHODS = {key: method for key, method in METHODS.items() if method.draws_guideline}
QUICK_METHODS = [key for key, method in METHODS.items() if method.is_quick]
