"""Which treatment is usual care, by the treatments' own names."""

import re
from collections.abc import Mapping, Sequence

from perso.reading.labels import usual_event

# From the surest names to the least sure: with both a placebo and no treatment, the placebo is the control.
_NAMES = (
    r"\b(placebo|plac|plc|pbo|sham|dummy|vehicle)\b",
    r"^(active |healthy )?(control|controls|ctrl|ctl|cont|comparator|reference)\b",
    r"\b(usual|standard|std|routine|conventional|soc|tau|supportive|bsc)\b",
    r"^(none|nil|nothing|obs|observation|untreated|unexposed|watchful waiting|wait ?(ing )?list|(no|not|without) .+)$",
)


def proposed_reference(labels: Sequence[str]) -> str | None:
    """None unless one stands out. The codes 0 and 1 may be two drugs, so they propose nothing."""
    words = {label: re.sub(r"[\W_]+", " ", label.lower()).strip() for label in labels}
    for pattern in _NAMES:
        found = [label for label in labels if re.search(pattern, re.sub(r"^\d+ ", "", words[label]))]
        if found:
            return found[0] if len(found) == 1 else _backbone(found)
    if (yes := usual_event(list(labels))) and yes != "1":
        return next(label for label in labels if label != yes)
    return _backbone(labels)


def proposed_code(codes: Sequence[str], names: Mapping[str, str]) -> str | None:
    """The same, where the user has given some of the treatments names."""
    by_name = {names.get(code, "").strip() or code: code for code in codes}
    found = proposed_reference(list(by_name))
    return None if found is None else by_name[found]


def _backbone(labels: Sequence[str]) -> str | None:
    """The treatment that every other adds something to, as "A" is to "A + B"."""
    parts = {label: {part.strip() for part in re.split(r"\+| plus ", label.lower())} for label in labels}
    bases = [one for one in labels if all(parts[one] < parts[other] for other in labels if other != one)]
    return bases[0] if len(bases) == 1 and len(labels) > 1 else None
