"""A search can give a group a treatment that the group's final figures show to be worse. The figures win."""

from dataclasses import replace

import numpy as np
import pandas as pd

from perso.guideline import tree
from perso.guideline.groups import AVOID
from perso.guideline.rule import Guideline


def overruled(core: Guideline, graded: Guideline, frame: pd.DataFrame) -> tree.Node | None:
    """The core's tree with the better treatment in each such group. None if there is no such group."""
    cell_of, group_of = core.group_of(frame), graded.group_of(frame)
    groups = list(core.groups)
    for at, group in enumerate(graded.groups):
        if group.phrase != AVOID or group.advantage is None:
            continue
        for cell in np.unique(cell_of[group_of == at]).tolist():
            if groups[cell].treatment == group.treatment:
                groups[cell] = replace(groups[cell], treatment=group.advantage.over)
    if groups == list(core.groups):
        return None
    remaining = iter(groups)
    return tree.map_leaves(core.root, lambda _: next(remaining))
