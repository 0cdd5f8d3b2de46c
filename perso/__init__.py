"""Treatment guidelines from past patients. What this module exports is the whole public interface."""

from perso.cohort.reading import read_table
from perso.errors import InputError
from perso.guideline.rule import Guideline
from perso.trees.greedy import PersonalizationTree
from perso.trees.optimal import OptimalPersonalizationTree

__all__ = [
    "Guideline",
    "InputError",
    "OptimalPersonalizationTree",
    "PersonalizationTree",
    "read_table",
]
