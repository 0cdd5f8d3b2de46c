"""Random trees and charts over awkward columns, and patients who sit on their cuts."""

import math
import random
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from perso.guideline import limits, tree
from perso.guideline.chart import Chart, Line, banded
from perso.guideline.groups import AVOID, CONSIDER, NO_ADVICE, NO_BENEFIT, STRENGTHS, Group, Level, SideEffect
from perso.guideline.questions import AtMost, IsMissing, OneOf, as_kept
from perso.guideline.rule import Guideline
from perso.reading.caps import Cap
from perso.reading.columns import Column

AGE = Column("age", "number", span=(18, 90), missing_codes=("999", "refused"), caps=(Cap(90, True),))
CHANGE = Column('it\'s a "change"; --\n</script>', "number", had_missing=True, span=(-3, 3), label="=1+1")
FLAG = Column("select", "number", ("0", "1"), span=(0, 1))
SITE = Column(
    "Site",
    "category",
    ("=SUM(A1)", "<b>x</b>", "NA", "North  End", "O'Neil", "Zürich", "_x0041_", "剂量"),
    missing_codes=("Unknown",),
    aliases=(("7", "North  End"),),
)
GENE = Column("gene", "category", ("*1/*1", "*1/*3", "AA", "Aa", "aa"), had_missing=True)
STAGE = Column("stage", "ordered", ("1", "2", "3", "4b"))
COLUMNS = (AGE, CHANGE, FLAG, SITE, GENE, STAGE)
CUTS = {AGE: (18, 50, 65.5, 89, 90, 95), CHANGE: (-1.2, -1e-05, 0, 0.1, 0.3, 2.675), FLAG: (0, 0.5)}
# Other spellings, and labels that were never seen.
OTHER_CELLS = {
    AGE: (999, "refused", 3, 140),
    CHANGE: (-40.0, 1e21),
    FLAG: (2,),
    SITE: (
        " north end",
        "NORTH END.",
        "o'neil",
        "na",
        "7.0",
        "unknown",
        "Zürich",
        "Mars",
        "Genève",
        "未知",
        "North",
    ),
    GENE: ("aA", "*1/*2", "*", "A?"),
    STAGE: (1.0, 2, "3,0", "4B", "5", "1.5"),
}
TREATMENTS = (
    (("A", "=B1", 'it\'s "C" </script>', "<i>D</i>"), None),
    ((0, 1, 2), None),
    ((0.1, 2.5, 5.0, 7.5, 10.0), "mg"),
)
# Each way to write a bound, and the least and the most that it may stand for, as distances from its number.
MARKS = {
    "{}": (0, 0),
    "> {}": (1e-7, math.inf),
    "over {}": (1e-7, math.inf),
    "{}+": (0, math.inf),
    "≥{}": (0, math.inf),
    "{} or older": (0, math.inf),
    "<{}": (-math.inf, -1e-7),
    "<= {}": (-math.inf, 0),
    "Under {}": (-math.inf, -1e-7),
}
UNREADABLE = (
    "pending",
    "1/2",
    "12 mmol",
    "1,250",
    "5-3",
    "1.2.3",
    "> 5+",
    "inf",
    "45%",
    "1e",
    "--1",
    "1 2",
    ">",
)


def random_question(rng, column):
    if rng.random() < 0.1:
        return IsMissing(column.name)
    if column.levels and (column.kind != "number" or rng.random() < 0.7):
        levels = rng.sample(column.levels, rng.randrange(1, len(column.levels)))
        return OneOf(column.name, tuple(levels), rng.random() < 0.5)
    return AtMost(column.name, as_kept(rng.choice(CUTS[column]), rng.random() < 0.5), rng.random() < 0.5)


def random_tree(rng, depth, treatments):
    if depth == 0:
        return Group(rng.choice(treatments))
    sides = [random_tree(rng, own, treatments) for own in (depth - 1, rng.randrange(min(depth, 3)))]
    rng.shuffle(sides)
    return tree.Branch(random_question(rng, rng.choice(COLUMNS)), *sides)


def random_line(rng, column):
    if not column.levels:
        cuts = tuple(as_kept(cut, rng.random() < 0.5) for cut in sorted(rng.sample(CUTS[column], 3)))
        return Line(column.name, tuple(rng.sample(range(-4, 5), 4)), cuts, unknown=rng.randint(-2, 2))
    labels = rng.sample(column.levels, max(len(column.levels) - 1, 2))
    sets = (tuple(labels[::2]), tuple(labels[1::2]))
    return Line(column.name, tuple(rng.sample(range(-4, 5), 2)), labels=sets, unknown=rng.randint(-2, 2))


def graded(rng, group, treatments):
    other = rng.choice([each for each in treatments if each != group.treatment])
    levels = (Level(group.treatment, 0.24, 0.18, 0.3), Level(other, 0.43, 0.36, 0.5))
    strength = rng.choice(STRENGTHS)
    return replace(
        group,
        patients=rng.randrange(20, 500),
        strength=strength,
        phrase=rng.choice(["", {CONSIDER: NO_BENEFIT, NO_ADVICE: AVOID}.get(strength, "")]),
        alternatives=(other,) if strength == "Either" else (),
        levels=levels,
        side_effects=(SideEffect("<u>bleeding</u>", True, levels),),
    )


def random_guideline(seed):
    """Even seeds give trees, and odd ones charts. The first treatment is never limited."""
    rng = random.Random(seed)
    treatments, unit = TREATMENTS[seed % 3]
    chart = None
    if seed % 2:
        chart = Chart(tuple(random_line(rng, column) for column in rng.sample(COLUMNS, 4)))
        root = banded(sorted(rng.sample(range(-4, 5), 3)), [rng.choice(treatments) for _ in range(4)])
        if rng.random() < 0.5:
            root = tree.Branch(random_question(rng, rng.choice(COLUMNS)), Group(treatments[0]), root)
    else:
        root = random_tree(rng, rng.choice([2, 4, 7]), treatments)
    bans = []
    for column in rng.choice([[], [AGE, CHANGE], [AGE, *rng.sample(COLUMNS, 2)], [SITE, GENE, AGE]]):
        question, answer = random_question(rng, column), rng.random() < 0.5
        for treatment in rng.sample(treatments[1:], 2):
            bans.append(tree.Ban(treatment, question, answer, covers_unseen=rng.random() < 0.8))
    if bans:
        root = limits.enforced(root, bans, rng.sample(treatments, len(treatments)))
    names = tuple(column.name for column in COLUMNS)
    guideline = Guideline(root, treatments, COLUMNS, names, bans=tuple(bans), dose_unit=unit, chart=chart)
    guideline = replace(guideline, title="=A1\n'; DROP TABLE patients; <script>", is_per_100=seed % 4 < 2)
    if seed % 5:
        return guideline.with_groups([graded(rng, group, treatments) for group in guideline.groups])
    return guideline


def _near_cuts(column):
    if column.levels:
        return [0, 1] * 3
    return [round(cut + step, 6) for cut in CUTS[column] for step in (0, 0, -1e-6, 1e-6)]


def random_patients(seed, n, with_bounds=False):
    """And for each bound, what it may stand for.

    ``predict`` takes a plain 90 for a bound if another row of its table has "90+". So a number has one form here.
    """
    rng = random.Random(seed)
    ranges = {}
    table = {}
    for column in COLUMNS:
        cells = _near_cuts(column) if column.kind == "number" else list(column.levels) * 2
        if with_bounds and not column.levels:
            marks = {number: rng.choice(list(MARKS)) for number in CUTS[column]}
            own = {mark.format(number): number + np.array(MARKS[mark]) for number, mark in marks.items()}
            ranges |= own
            cells = list(own) * 3
        table[column.name] = rng.choices([*cells, *OTHER_CELLS[column], None, None], k=n)
    return pd.DataFrame(table, dtype=object), ranges


@dataclass
class Case:
    guideline: Guideline
    patients: pd.DataFrame
    expected: pd.DataFrame  # from ``explain``; for a spoiled row, as it was before
    spoiled: dict  # by row, the column whose cell was made unreadable
    must_refuse: set  # the spoiled rows whose way through the rule meets that cell
    ranges: dict


def random_case(seed, n=40):
    """A third of the patients have plain cells, a third have bounds, and a third have a cell that cannot be read."""
    guideline, rng = random_guideline(seed), random.Random(seed)
    plain = random_patients(seed, 2 * n)[0]
    bounded, ranges = random_patients(seed + 1000, n, with_bounds=True)
    expected = pd.concat([guideline.explain(plain), guideline.explain(bounded)], ignore_index=True)
    patients = pd.concat([plain, bounded], ignore_index=True)
    asked = guideline.rows_asked(plain)
    spoiled = {row: rng.choice([AGE, CHANGE, FLAG]).name for row in range(n)}
    for row, name in spoiled.items():
        patients.loc[row, name] = rng.choice(UNREADABLE)
    must_refuse = {row for row, name in spoiled.items() if name in asked and asked[name][row]}
    return Case(guideline, patients, expected, spoiled, must_refuse, ranges)
