"""Names for treatments that the file holds as codes. They replace the codes once, so every surface has them."""

from dataclasses import replace
from typing import Any

import pandas as pd

from perso.errors import InputError, quoted
from perso.reading.labels import label_of, meanings_of_codes
from perso.study.study import Study


def with_arm_names(given: pd.Series, study: Study, names: dict[str, str]) -> tuple[pd.Series, Study]:
    """The treatments under their names, and the study with those names wherever it had a code."""
    if not names:
        return given, study
    codes = list(dict.fromkeys(map(label_of, given.dropna().unique())))
    if strays := [code for code in names if code not in codes]:
        raise InputError(f"A name is given to {quoted(strays)}, but the treatments are {quoted(codes, 20)}.")
    # Beside a name, a bare code would no longer be known for one, and so would lose its column.
    meanings = meanings_of_codes(codes, study.treatment)

    def name(code: Any) -> str:
        label = label_of(code)
        return names.get(label, "").strip() or meanings.get(label, label)

    for code in codes:
        if any(name(code) in (other, name(other)) for other in codes if other != code):
            raise InputError(f"“{name(code)}” would stand for two treatments. Give each a name of its own.")
    named = replace(
        study,
        costs={name(code): cost for code, cost in study.costs.items()},
        capacity={name(code): share for code, share in study.capacity.items()},
        limits=tuple(replace(limit, treatment=name(limit.treatment)) for limit in study.limits),
        reference=study.reference and name(study.reference),
    )
    return given.astype(object).map(name, na_action="ignore"), named
