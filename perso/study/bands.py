"""A numeric dose, cut into named treatments."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from perso.errors import InputError
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of


@dataclass(frozen=True)
class Bands:
    """Named ranges of a dose. A dose equal to a cut is in the band below, unless ``starts_band`` says so."""

    cuts: tuple[float, ...]
    starts_band: tuple[bool, ...]
    names: tuple[str, ...] = ()

    def ranges(self) -> list[str]:
        cuts = list(zip(map(label_of, self.cuts), self.starts_band, strict=True))
        lower = ["", *(f"at least {cut}" if starts else f"over {cut}" for cut, starts in cuts)]
        upper = [*(f"under {cut}" if starts else f"at most {cut}" for cut, starts in cuts), ""]
        return [", ".join(filter(None, ends)) for ends in zip(lower, upper, strict=True)]

    def apply(self, doses: pd.Series) -> pd.Series:
        if not holds_numbers(doses):
            raise InputError(f"“{doses.name}” does not hold numbers, so it cannot be cut into bands.")
        if not self.cuts or not np.isfinite(self.cuts).all() or any(a >= b for a, b in pairwise(self.cuts)):
            raise InputError("The limits between dose bands must rise from one to the next. Correct them.")
        names = self.names or self.ranges()
        if len(set(names)) != len(names) or len(names) != len(self.cuts) + 1 or not all(names):
            raise InputError(f"The {len(self.cuts) + 1} dose bands each need a name of their own.")
        band = np.zeros(len(doses), dtype=int)
        for cut, starts in zip(self.cuts, self.starts_band, strict=True):
            band += (doses >= cut if starts else doses > cut).to_numpy(dtype=bool, na_value=False)
        codes = np.where(doses.isna(), -1, band)
        return pd.Series(pd.Categorical.from_codes(codes, list(names), ordered=True), index=doses.index)
