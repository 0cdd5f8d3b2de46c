"""Questions that set apart the patients whose kind hardly ever got a treatment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from perso.guideline.conditions import Region, narrowed
from perso.guideline.groups import NO_ADVICE, Group
from perso.guideline.questions import Question
from perso.guideline.simplification import merged
from perso.guideline.tree import Ban, Branch, Node, Path, leaves

Block = tuple[Any, Path]  # a treatment, and who is not to get it; an empty path is everyone


def avoiding(root: Node, gaps: Sequence[Block], bans: Sequence[Ban], ranking: Sequence[Any]) -> Node:
    """A tree that already keeps to its limits, changed so that it also keeps to what patients did get.

    A gap is asked about only where it changes the treatment, or leaves nothing to compare it with. Such a leaf is
    marked "No advice". The result is the smaller of the trees that ask these questions first, and last.
    """
    asked_first, rules = (
        root,
        _Rules(gaps, [(ban.treatment, ((ban.question, ban.answer),)) for ban in bans], ranking),
    )
    for question in reversed(dict.fromkeys(path[0][0] for _, path in gaps if len(path) == 1)):
        asked_first = Branch(question, asked_first, asked_first)
    return min(
        (merged(rules.applied(each, {})) for each in (asked_first, root)), key=lambda tree: len(leaves(tree))
    )


@dataclass(frozen=True)
class _Rules:
    gaps: Sequence[Block]
    bans: Sequence[Block]
    ranking: Sequence[Any]

    def applied(self, node: Node, region: Region) -> Node:
        if isinstance(node, Group):
            if isinstance(found := self._leaf_or_question(node.treatment, region), Group):
                return node if found == Group(node.treatment) else found
            node = Branch(found, node, node)
        sides = [
            self.applied(side, inside)
            for side, answer in ((node.yes, True), (node.no, False))
            if (inside := narrowed(region, node.question, answer)) is not None
        ]
        return Branch(node.question, *sides) if len(sides) == 2 else sides[0]

    def _leaf_or_question(self, preferred: Any, region: Region) -> Group | Question:
        gaps, bans = (_still_to_ask(blocks, region) for blocks in (self.gaps, self.bans))
        for treatment in dict.fromkeys((preferred, *self.ranking)):
            own = [*gaps.get(treatment, ()), *bans.get(treatment, ())]
            if not own:
                break
            if all(own):
                return own[0][0]
        else:
            return Group(preferred, strength=NO_ADVICE)
        rivals = [each for each in self.ranking if each != treatment and all(bans.get(each, ()))]
        if not rivals or any(each not in gaps for each in rivals):
            return Group(treatment)
        partly = [gaps[each][0][0] for each in rivals if all(gaps[each])]
        return partly[0] if partly else Group(treatment, strength=NO_ADVICE)


def _still_to_ask(blocks: Sequence[Block], region: Region) -> dict[Any, list[list[Question]]]:
    """By treatment, the open questions of each block that touches the region. With none open, it covers it."""
    found: dict[Any, list[list[Question]]] = {}
    for treatment, path in blocks:
        if all(narrowed(region, question, answer) is not None for question, answer in path):
            own = [
                question for question, answer in path if narrowed(region, question, not answer) is not None
            ]
            found.setdefault(treatment, []).append(own)
    return found
