"""From a file's rows to the patients who can be compared, step by step."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from perso.study.doubts import Doubt
from perso.study.study import Study


class Step(NamedTuple):
    name: str  # of those whom it keeps
    left: int  # how many they are
    fault: str = ""  # of those whom it leaves out; empty if it only joins or repeats rows


@dataclass(frozen=True, eq=False)
class Selection:
    rows: pd.DataFrame  # indexed by row of the file
    study: Study  # as it applies to these rows
    steps: tuple[Step, ...]
    notes: tuple[str, ...] = ()  # sentences that the answer carries
    doubts: tuple[Doubt, ...] = ()

    def keeping(self, is_kept: np.ndarray | pd.Series, name: str, fault: str) -> "Selection":
        rows = self.rows[np.asarray(is_kept)]
        return replace(self, rows=rows, steps=(*self.steps, Step(name, len(rows), fault)))

    def having(self, column: str, role: str) -> "Selection":
        return self.keeping(self.rows[column].notna(), f"Have the {role}", f"lack the {role}")

    def regrouped(self, rows: pd.DataFrame, name: str) -> "Selection":
        return replace(self, rows=rows, steps=(*self.steps, Step(name, len(rows))))

    def setting(self, column: str, values: np.ndarray | pd.Series) -> "Selection":
        return replace(self, rows=self.rows.assign(**{column: values}))

    def noting(self, sentence: str) -> "Selection":
        return replace(self, notes=(*self.notes, sentence))

    def doubting(self, doubt: Doubt) -> "Selection":
        return replace(self, doubts=(*self.doubts, doubt))

    def studied_as(self, study: Study) -> "Selection":
        return replace(self, study=study)
