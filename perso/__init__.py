"""Treatment guidelines from past patients. What this module exports is the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from perso.guideline import notebook as _notebook

if TYPE_CHECKING:
    from perso.analysis.evaluate import evaluate
    from perso.analysis.validate import validate
    from perso.api import repeat_analysis, write_report
    from perso.cohort.censoring import time_to_event
    from perso.errors import InputError
    from perso.guideline.rule import Guideline
    from perso.learners.baselines.causal_trees import CausalForest, CausalTree
    from perso.learners.baselines.pairwise import OneVsAll, OneVsOne
    from perso.learners.baselines.poem import ImputedPOEM
    from perso.learners.baselines.regress_and_compare import RegressAndCompare
    from perso.learners.cost_tree import optimal_tree
    from perso.learners.forest import PersonalizationForest
    from perso.learners.greedy_tree import PersonalizationTree
    from perso.learners.optimal_tree import OptimalPersonalizationTree
    from perso.learners.points_chart import PointsChartCV
    from perso.learners.recommended_tree import PersonalizationTreeCV
    from perso.matching.risk import partition_risk, weighted_risk
    from perso.matching.submatching import greedy_submatch, optimal_submatch
    from perso.reading.tables import read_table
    from perso.study.predicates import Limit

__all__ = [
    "CausalForest",
    "CausalTree",
    "Guideline",
    "ImputedPOEM",
    "InputError",
    "Limit",
    "OneVsAll",
    "OneVsOne",
    "OptimalPersonalizationTree",
    "PersonalizationForest",
    "PersonalizationTree",
    "PersonalizationTreeCV",
    "PointsChartCV",
    "RegressAndCompare",
    "evaluate",
    "greedy_submatch",
    "optimal_submatch",
    "optimal_tree",
    "partition_risk",
    "read_table",
    "repeat_analysis",
    "time_to_event",
    "validate",
    "weighted_risk",
    "write_report",
]

# Each is imported when it is first used, so that applying a guideline loads no compiler and no scikit-learn.
_HOMES = {
    "repeat_analysis": "api",
    "write_report": "api",
    "time_to_event": "cohort.censoring",
    "Limit": "study.predicates",
    "InputError": "errors",
    "evaluate": "analysis.evaluate",
    "validate": "analysis.validate",
    "partition_risk": "matching.risk",
    "weighted_risk": "matching.risk",
    "greedy_submatch": "matching.submatching",
    "optimal_submatch": "matching.submatching",
    "Guideline": "guideline.rule",
    "CausalForest": "learners.baselines.causal_trees",
    "CausalTree": "learners.baselines.causal_trees",
    "OneVsAll": "learners.baselines.pairwise",
    "OneVsOne": "learners.baselines.pairwise",
    "ImputedPOEM": "learners.baselines.poem",
    "RegressAndCompare": "learners.baselines.regress_and_compare",
    "optimal_tree": "learners.cost_tree",
    "PersonalizationForest": "learners.forest",
    "PersonalizationTree": "learners.greedy_tree",
    "OptimalPersonalizationTree": "learners.optimal_tree",
    "PersonalizationTreeCV": "learners.recommended_tree",
    "PointsChartCV": "learners.points_chart",
    "read_table": "reading.tables",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'perso' has no attribute {name!r}")
    return getattr(import_module(f"perso.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def _draw(guideline: "Guideline") -> str:
    from perso.report.diagram import render

    return render(guideline, "svg").decode()


_notebook.drawer = _draw
