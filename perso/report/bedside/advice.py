"""What one patient is told, on the Use page and in every export."""

from dataclasses import dataclass, replace
from typing import Any

from perso.guideline import tree, wording
from perso.guideline.groups import AVOID, CONSIDER, EITHER, GIVE, NO_ADVICE, Group
from perso.guideline.rule import Guideline
from perso.reading.columns import Column
from perso.reading.labels import label_of
from perso.report import nodes
from perso.report.bedside.outlook import Outlook, outlooks

ADVISED, WARNED, NEUTRAL = "advised", "warned", "neutral"


@dataclass(frozen=True)
class Advice:
    treatment: Any  # None if there is no prescription
    strength: str
    reason: str  # as ``explain`` gives it
    headline: str
    meaning: str = ""  # what must be read with the headline
    detail: str = ""  # the reason, less what those two have said
    tone: str = NEUTRAL
    outlooks: tuple[Outlook, ...] = ()
    is_barred: bool = False  # the patient may meet a limit on the group's own treatment

    @property
    def prescription(self) -> str:
        return "" if self.treatment is None else label_of(self.treatment)


_ALL_BARRED = "This patient may meet a clinical limit on every treatment."
ALL_BARRED = Advice(None, NO_ADVICE, _ALL_BARRED, NO_ADVICE, _ALL_BARRED, tone=WARNED, is_barred=True)


def of_groups(guideline: Guideline) -> list[Advice]:
    groups = zip(guideline.leaves, guideline.who(), strict=True)
    return [_of_group(guideline, number, *leaf, who) for number, (leaf, who) in enumerate(groups, start=1)]


def _of_group(guideline: Guideline, number: int, group: Group, path: tree.Path, who: str) -> Advice:
    kind = guideline.kind
    # A dose's range is said once: in the headline if it is a tie, and otherwise in the detail.
    bare = replace(group, phrase="", alternatives=())
    detail = wording.reason(number, bare, who, kind, guideline.is_exploratory)
    if group.strength not in (EITHER, NO_ADVICE):
        detail = f"{kind.about_as_good(group.treatment, group.alternatives)} {detail}".strip()
    tone = ADVISED if group.strength in (GIVE, CONSIDER, EITHER) else NEUTRAL
    return Advice(
        group.treatment,
        group.strength,
        wording.reason(number, group, who, kind, guideline.is_exploratory),
        headline=nodes.leaf_lines(guideline, group, path)[0],
        meaning=nodes.leaf_lines(guideline, replace(group, alternatives=(), caution=""), path)[1],
        detail=detail,
        tone=WARNED if group.phrase == AVOID else tone,
        outlooks=outlooks(guideline, group),
    )


def in_place_of_barred(guideline: Guideline, treatment: Any) -> Advice:
    """The group's figures are of another treatment, so none are shown."""
    return Advice(
        treatment,
        NO_ADVICE if any(group.strength for group in guideline.groups) else "",
        wording.MAY_MEET_LIMIT,
        headline="A limit may apply",
        meaning=f"The limits allow {nodes.in_words(guideline, treatment)}",
        detail=wording.MAY_MEET_LIMIT,
        tone=WARNED,
        is_barred=True,
    )


def for_want_of(column: Column) -> Advice:
    reason = f"No prescription, because “{column.name}” cannot be read."
    return Advice(None, NO_ADVICE, reason, headline=f"Enter {column.title}")


def how_to_read(guideline: Guideline) -> str:
    """For a table, which has a bare prescription in every row."""
    caution = (
        f"Where the strength is “{NO_ADVICE}”, the prescription is not a recommendation: read the reason."
    )
    return f"{guideline.kind.unit_note} {caution}".strip()
