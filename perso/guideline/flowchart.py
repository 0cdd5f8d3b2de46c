"""A tree as a reader wants it: who it is not for, and then one question for each run of cuts of a column.

A patient who meets nothing under "Not for" follows it to the same advice as they follow the tree.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from perso.guideline import tree
from perso.guideline.conditions import Region, narrowed, region_of
from perso.guideline.groups import NO_ADVICE, Group
from perso.guideline.tree import Node, Path

_MOST_ANSWERS = 8  # so that one question always fits a page


@dataclass(frozen=True)
class End:
    path: Path  # to its first group, in the tree
    positions: tuple[int, ...]  # several, if only those under "Not for" had kept these groups apart


@dataclass(frozen=True)
class Answer:
    given: Path  # the tree's answers that it stands for, all about one column
    then: "Step"


@dataclass(frozen=True)
class Fork:
    column: str
    asked_at: tuple[Path, ...]  # the way to each of the tree's questions that it stands for
    answers: tuple[Answer, ...]

    @property
    def path(self) -> Path:
        return self.asked_at[0]

    @property
    def is_yes_or_no(self) -> bool:
        return all(len(answer.given) == 1 for answer in self.answers)


Step = End | Fork


@dataclass(frozen=True)
class Flowchart:
    start: Step
    not_for: tuple[Path, ...]  # a patient who gives all the answers of any one has no advice
    left_out: tuple[int, ...]  # the positions of the groups that those make up


def flowchart(root: Node, is_whole: bool = False) -> Flowchart:
    """``is_whole`` leaves every group in its place, for one who edits the tree."""
    leaves = tree.leaves(root)
    left_out = [path for group, path in leaves if _has_no_advice(group)]
    if is_whole or len(left_out) == len(leaves):
        left_out = []
    positions = {path: position for position, (_, path) in enumerate(leaves)}
    step = _Builder([group for group, _ in leaves], positions, left_out).step(root, ())
    assert step
    return Flowchart(_past_idle(step), _briefest(root, left_out), tuple(positions[path] for path in left_out))


def walk(step: Step) -> Iterator[Step]:
    yield step
    if isinstance(step, Fork):
        for answer in step.answers:
            yield from walk(answer.then)


def depth(step: Step) -> int:
    return 0 if isinstance(step, End) else 1 + max(depth(answer.then) for answer in step.answers)


def _has_no_advice(group: Group) -> bool:
    """Being told to avoid something is advice, and a group that was asked about in advance keeps its box."""
    return group.strength == NO_ADVICE and not group.phrase and not group.named


def _past_idle(step: Step, unless_about: str | None = None) -> Step:
    """A question with one answer left is not asked, though it may still narrow an answer about its column."""
    while isinstance(step, Fork) and len(step.answers) == 1 and step.column != unless_about:
        step = step.answers[0].then
    return step


@dataclass(frozen=True)
class _Builder:
    groups: Sequence[Group]
    positions: dict[Path, int]
    left_out: Sequence[Path]

    def step(self, node: Node, path: Path) -> Step | None:
        if isinstance(node, Group):
            return None if path in self.left_out else End(path, (self.positions[path],))
        fork = Fork(node.question.column, (path,), ())
        for side, is_yes in ((node.yes, True), (node.no, False)):
            given = ((node.question, is_yes),)
            if below := self.step(side, (*path, *given)):
                fork = _joined(fork, given, _past_idle(below, fork.column), places_kept=int(is_yes))
        if not fork.answers:
            return None
        has_lost_some = any(own[: len(path)] == path for own in self.left_out)
        return self._as_one(fork) if has_lost_some else fork

    def _as_one(self, fork: Fork) -> Step:
        """If every answer now leads to the same advice."""
        ends = [answer.then for answer in fork.answers if isinstance(answer.then, End)]
        if len(ends) < max(len(fork.answers), 2):
            return fork
        positions = tuple(position for end in ends for position in end.positions)
        groups = [self.groups[position] for position in positions]
        advice = {(each.treatment, each.strength, each.alternatives, each.phrase) for each in groups}
        if len(advice) > 1 or any(each.named for each in groups):
            return fork
        return End(ends[0].path, positions)


def _joined(fork: Fork, given: Path, below: Step, places_kept: int) -> Fork:
    """With one more answer; or with all those of the next question, if that is about the same column."""
    room = _MOST_ANSWERS - len(fork.answers) - places_kept
    if isinstance(below, Fork) and below.column == fork.column and len(below.answers) <= room:
        answers = (Answer((*given, *each.given), each.then) for each in below.answers)
        return Fork(fork.column, (*fork.asked_at, *below.asked_at), (*fork.answers, *answers))
    return replace(fork, answers=(*fork.answers, Answer(given, below)))


def _briefest(root: Node, left_out: Sequence[Path]) -> tuple[Path, ...]:
    """Each way to no advice without the answers that make no difference, less those that the others cover."""
    widened = []
    for path in left_out:
        for answer in path:
            shorter = tuple(each for each in path if each != answer)
            if all(_has_no_advice(group) for group in _reached(root, region_of(shorter))):
                path = shorter
        widened.append(path)
    kept = list(dict.fromkeys(widened))
    for path in sorted(kept, key=len, reverse=True):
        others = [each for each in kept if each != path]
        if _is_covered(region_of(path), others):
            kept = others
    return tuple(kept)


def _reached(node: Node, region: Region | None) -> Iterator[Group]:
    if region is None:
        return
    if isinstance(node, Group):
        yield node
        return
    yield from _reached(node.yes, narrowed(region, node.question, True))
    yield from _reached(node.no, narrowed(region, node.question, False))


def _is_covered(region: Region, paths: Sequence[Path]) -> bool:
    """Whether one of the paths alone takes in the whole region."""
    return any(
        all(narrowed(region, question, not answer) is None for question, answer in path) for path in paths
    )
