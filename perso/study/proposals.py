"""Which column is probably the treatment, and which the outcome, by their names and contents."""

import re

import pandas as pd

from perso.reading.frames import LATER, holds_numbers
from perso.reading.repeats import as_words
from perso.study.doses import MAX_TREATMENTS

# Each list runs from the surest names to the least sure.
_TREATMENT = [
    r"^(treat(ment)?|trt|arms?|rx|intervention|therapy|drug|regimen|allocation)$",
    r"treat|trt|\barm\b|dose|^group$",
]
_OUTCOME = [r"outcome|endpoint", r"\b(died|death|dead|mortality|improved|response|recovered|cured|success)\b"]


def proposed_roles(table: pd.DataFrame) -> dict[str, str]:
    """A role is left open unless one column stands out."""
    counts = table.head(5000).nunique()
    usable = [
        name
        for name in table
        if counts[name] > 1 and (counts[name] <= MAX_TREATMENTS or holds_numbers(table[name]))
    ]
    treatment = _standing_out(usable, _TREATMENT)
    later = list(table.attrs.get(LATER, {}).values())
    outcome = (
        later[0]
        if len(later) == 1
        else _standing_out([name for name in later or usable if name != treatment], _OUTCOME)
    )
    return {role: name for role, name in (("treatment", treatment), ("outcome", outcome)) if name}


def _standing_out(names: list[str], patterns: list[str]) -> str | None:
    matches = (
        [name for name in names if re.search(pattern, as_words(name).replace("_", " "))]
        for pattern in patterns
    )
    return next((own[0] if len(own) == 1 else None for own in matches if own), None)
