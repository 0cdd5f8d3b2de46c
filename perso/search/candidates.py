"""The candidate splits of a cohort, arranged as the exact search's kernels want them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from perso.errors import InputError, check_whole_number
from perso.search.codes import Codes
from perso.search.kernels.lanes import GROUP
from perso.search.kernels.pairs import NONE, Questions
from perso.search.nesting import combinations_of, families
from perso.search.shapes import Split

MAX_QUESTIONS = 4000


@dataclass(frozen=True, eq=False)
class Candidates:
    questions: Questions
    splits: list[Split]
    is_turned: list[bool]  # whether the kernels' Yes is the split's No

    def column_of(self, question: int) -> int:
        """As the kernels number them: without unused columns, and with a family of nested ones as one."""
        return int(np.searchsorted(self.questions.starts, question, side="right")) - 1

    def divide(self, question: int, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows that answer Yes and No, as the kernels see the question."""
        column = self.column_of(question)
        bins = self.questions.bins[rows, column]
        own = np.maximum(bins - self.questions.bin_starts[column], 0)
        yes = self.questions.holds[question, own] & (bins != NONE)
        return rows[yes], rows[~yes]


def find_candidates(encoding: Codes, n_cuts: int | None, among: Collection[int] | None = None) -> Candidates:
    if n_cuts is not None:
        check_whole_number("n_cuts", n_cuts, 1)
    by_column = [
        list(encoding.candidate_splits(column, n_cuts)) if among is None or column in among else []
        for column in range(len(encoding.codes))
    ]
    if (n_questions := sum(map(len, by_column))) > MAX_QUESTIONS:
        raise InputError(
            f"These covariates make {n_questions:,} candidate questions, and the exact search takes at most "
            f"{MAX_QUESTIONS:,}. Use fewer covariates or fewer cuts."
        )
    blocks = list(_blocks(encoding, by_column))
    bins = np.full((max(len(blocks), 1), encoding.codes.shape[1]), NONE, dtype=np.int16)
    bin_starts, starts, extra_starts = [0], [0], [0]
    splits, extra_bins = list[Split](), list[int]()
    is_turned, base, members = [], [], []
    for column, (own_splits, bin_of_row, says_yes) in enumerate(blocks):
        sizes = np.bincount(bin_of_row)
        commonest, n_bins = int(sizes.argmax()), len(sizes) - 1
        kept = np.arange(n_bins + 1) != commonest
        bins[column] = np.where(kept, np.cumsum(kept) - 1 + bin_starts[-1], NONE).take(bin_of_row)
        turned = says_yes[:, commonest]
        holds = (says_yes ^ turned[:, None])[:, kept]
        placed = {NONE: NONE}
        for index, parent in _chains(holds, sizes[kept]):
            placed[index] = len(splits)
            splits.append(own_splits[index])
            is_turned.append(bool(turned[index]))
            members.append(holds[index])
            base.append(placed[parent])
            extra = holds[index] if parent == NONE else holds[index] & ~holds[parent]
            extra_bins.extend(np.flatnonzero(extra) + bin_starts[-1])
            extra_starts.append(len(extra_bins))
        bin_starts.append(bin_starts[-1] + n_bins)
        starts.append(len(splits))
    all_holds = np.zeros((len(splits), max(map(len, members), default=1)), dtype=bool)
    for question, member in enumerate(members):
        all_holds[question, : len(member)] = member

    def integers(values: list[int]) -> np.ndarray:
        return np.array(values, dtype=np.int64)

    targets = np.repeat(np.arange(len(splits)), np.diff(extra_starts))
    sources = targets.copy()
    sources[extra_starts[:-1]] = base
    questions = Questions(
        np.ascontiguousarray(bins.T),
        integers(bin_starts),
        integers(starts),
        all_holds,
        integers(base),
        integers(extra_starts),
        integers(extra_bins),
        GROUP * np.column_stack([targets + 1, sources + 1, integers(extra_bins)]),
    )
    return Candidates(questions, splits, is_turned)


def most_telling_columns(
    encoding: Codes, n_cuts: int, costs: np.ndarray, rows: np.ndarray, budget: int
) -> set[int]:
    """The columns along which the treatments' costs differ most, up to ``budget`` questions in all."""
    contrasts = costs[rows] - costs[rows].mean(axis=1, keepdims=True)
    contrasts -= contrasts.mean(axis=0)
    ranked = []
    for column in range(len(encoding.codes)):
        if splits := list(encoding.candidate_splits(column, n_cuts)):
            bin_of_row, says_yes = _bin_column(encoding, splits)
            sums = [np.bincount(bin_of_row[rows], each, says_yes.shape[1]) for each in (None, *contrasts.T)]
            sizes, *totals = np.array(sums) @ says_yes.T
            spread = np.square(totals).sum(axis=0) / np.maximum(sizes * (len(rows) - sizes), 1)
            ranked.append((-spread.max(), column, len(splits)))
    chosen: set[int] = set()
    for _, column, n_questions in sorted(ranked):
        if n_questions <= budget or not chosen:
            chosen.add(column)
            budget -= n_questions
    return chosen


def _blocks(
    encoding: Codes, by_column: list[list[Split]]
) -> Iterator[tuple[list[Split], np.ndarray, np.ndarray]]:
    """The splits of each column, or family of yes-or-no columns, with what ``_bin_column`` gives."""
    lone = [own[0] for own in by_column if len(own) == 1]
    answers = np.array([encoding.says_yes(split, encoding.codes[split.column]) for split in lone])
    led_by = {lone[family[0]].column: family for family in (families(answers) if lone else [])}
    for column, own in enumerate(by_column):
        if len(own) > 1:
            yield own, *_bin_column(encoding, own)
        elif family := led_by.get(column):
            yield [lone[at] for at in family], *combinations_of(answers[family])


def _bin_column(encoding: Codes, splits: list[Split]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's bin, and each split's answer for each bin. No split tells the codes of one bin apart."""
    column = splits[0].column
    codes, missing_code = encoding.codes[column], int(encoding.missing_codes[column])
    if not encoding.is_ordered[column]:
        tops = np.arange(missing_code)
    else:
        tops = np.array(sorted({split.first for split in splits if split.first >= 0} | {missing_code - 1}))
    if splits[-1].missing_is_yes:
        tops = np.append(tops, missing_code)
    bin_of_code = np.searchsorted(tops, np.arange(missing_code + 1))
    return bin_of_code.astype(np.int16).take(codes), np.array(
        [encoding.says_yes(split, tops) for split in splits]
    )


def _chains(holds: np.ndarray, sizes: np.ndarray) -> list[tuple[int, int]]:
    """Each question with the largest question inside it, depth first, so that neighbours differ by few rows."""
    if len(holds) == 1:
        return [(0, NONE)]
    weights = holds.astype(float)
    is_inside = (1 - weights) @ weights.T == 0
    np.fill_diagonal(is_inside, False)
    parents = np.where(is_inside.any(axis=1), (is_inside * (weights @ sizes)).argmax(axis=1), NONE)
    children: dict[int, list[int]] = {}
    for index, parent in enumerate(parents.tolist()):
        children.setdefault(parent, []).append(index)
    order, pending = [], children[NONE][::-1]
    while pending:
        index = pending.pop()
        order.append((index, int(parents[index])))
        pending.extend(children.get(index, [])[::-1])
    return order
