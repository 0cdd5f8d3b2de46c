"""Treatment guidelines from past patients. What this module exports is the whole public interface."""

from perso.api import repeat_analysis, write_report
from perso.cohort.censoring import time_to_event
from perso.cohort.predicates import Limit
from perso.errors import InputError
from perso.evaluation.evaluate import evaluate
from perso.evaluation.fixed import validate
from perso.evaluation.risk import partition_risk, weighted_risk
from perso.evaluation.submatching import greedy_submatch, optimal_submatch
from perso.guideline.rule import Guideline
from perso.learners.baselines.causal_trees import CausalForest, CausalTree
from perso.learners.baselines.pairwise import OneVsAll, OneVsOne
from perso.learners.baselines.poem import ImputedPOEM
from perso.learners.baselines.regress_and_compare import RegressAndCompare
from perso.learners.cost_tree import optimal_tree
from perso.learners.forest import PersonalizationForest
from perso.learners.greedy_tree import PersonalizationTree
from perso.learners.optimal_tree import OptimalPersonalizationTree
from perso.learners.recommended_tree import PersonalizationTreeCV
from perso.reading.tables import read_table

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
