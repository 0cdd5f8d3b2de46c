"""Treatment guidelines from past patients. What this module exports is the whole public interface."""

from perso.baselines.regress_and_compare import RegressAndCompare
from perso.cohort.reading import read_table
from perso.errors import InputError
from perso.evaluation.evaluate import evaluate
from perso.evaluation.submatching import greedy_submatch, optimal_submatch
from perso.guideline.rule import Guideline
from perso.trees.forest import PersonalizationForest
from perso.trees.from_costs import optimal_tree
from perso.trees.greedy import PersonalizationTree
from perso.trees.optimal import OptimalPersonalizationTree
from perso.trees.tuned import PersonalizationTreeCV

__all__ = [
    "Guideline",
    "InputError",
    "OptimalPersonalizationTree",
    "PersonalizationForest",
    "PersonalizationTree",
    "PersonalizationTreeCV",
    "RegressAndCompare",
    "evaluate",
    "greedy_submatch",
    "optimal_submatch",
    "optimal_tree",
    "read_table",
]
