import io
import json
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pygraphviz
import pytest
from pypdf import PdfReader

import perso
from perso.datasets.samples import EXAMPLE_GUIDELINE
from perso.drawing.scene import Text
from perso.guideline import tree
from perso.guideline.flowchart import flowchart
from perso.guideline.groups import AVOID, CONSIDER, GIVE, NO_ADVICE, NO_BENEFIT, Advantage, Group
from perso.guideline.questions import AtMost, answers, as_kept
from perso.reading.columns import Column
from perso.report import diagram, nodes
from perso.report.figures import Figure
from tests import cohorts
from tests.by_eye import Picture
from tests.plain import awkward_cohort


def protocol(label):
    return perso.Guideline.for_everyone(label, [label, "B"])


def test_japanese_is_drawn_and_a_letter_without_a_font_is_reported():
    assert not diagram.missing_letters(diagram.standing_alone(protocol("ワルファリン錠")))
    [page] = PdfReader(io.BytesIO(diagram.render(protocol("\U00013000"), "pdf"))).pages
    assert "U+13000" in page.extract_text().replace(" ", "")


@pytest.mark.filterwarnings("ignore:.*need a check")
def test_a_large_tree_goes_on_in_further_charts_and_never_in_small_print():
    X, y, given = cohorts.parts(cohorts.by_age(1500, noise=20))
    guideline = perso.PersonalizationTree(max_depth=8, min_samples_leaf=3).fit(X, y, given).guideline_
    charts = diagram.charts(guideline, is_paged=True)
    sizes = np.array([shape.size for chart in charts for shape in chart.shapes if isinstance(shape, Text)])
    assert guideline.get_n_leaves() >= 20 and sizes.min() >= 9
    assert max(chart.width for chart in charts) <= diagram.WIDTH
    assert sum(chart.words.count("Ungraded: ") for chart in charts) == guideline.get_n_leaves()


def under(column, limit, yes, no):
    return tree.Branch(AtMost(column, as_kept(limit, True), False), yes, no)


def rule(root):
    columns = (Column("age", "number", label="Age", unit="years"), Column("egfr", "number"))
    return perso.Guideline(root, ("Drug", "Placebo"), columns, (), is_per_100=True, higher_is_better=False)


DRUG, NONE = Group("Drug", 100, strength=GIVE), Group("Placebo", 10, strength=NO_ADVICE)
USUAL = Group("Placebo", 100, strength=CONSIDER, phrase=NO_BENEFIT)
HARM = Group("Drug", 100, (), Advantage("Placebo", -0.12, -0.2, -0.04), strength=NO_ADVICE, phrase=AVOID)


def by_age_and_kidneys():
    young, middle, old = (under("egfr", 30, NONE, group) for group in (USUAL, DRUG, HARM))
    return rule(under("age", 50, young, under("age", 70, middle, old)))


def test_cuts_of_one_column_are_one_question_under_one_box_of_those_with_no_advice():
    guideline = by_age_and_kidneys()
    picture, words = Picture(diagram.to_dot(guideline)), diagram.picture(guideline).words
    assert picture.lines["n0"] == ["Age, years?"]
    assert list(picture.arrows["n0"]) == ["under 50", "50 to under 70", "70 or over•"]
    assert words.startswith("Not for") and words.count("egfr") == 1 and "If egfr < 30 Age" in words
    assert "Avoid Drug Worse than Placebo 12 more per 100" in words and "Stay with Placebo" in words
    assert diagram.lit(guideline, guideline.leaves[2][1]) == ["x"]
    assert diagram.parts(guideline)["x"].groups == (0, 2, 4)
    assert diagram.picture(guideline, number_questions=True).words.count("egfr") == 3


def test_a_question_that_only_found_those_with_no_advice_goes_unless_it_was_named():
    def drawn(group):
        return diagram.picture(rule(under("age", 50, under("egfr", 30, NONE, group), group))).words

    assert "Age, years?" not in drawn(DRUG) and drawn(DRUG).endswith("Give Drug 200 patients")
    assert drawn(replace(DRUG, named="age")).count("Give Drug") == 2


def test_each_kind_of_advice_has_a_look_of_its_own():
    groups = (DRUG, replace(DRUG, strength=CONSIDER), replace(DRUG, strength=""), NONE, USUAL, HARM)
    assert len({nodes.look_of(rule(group), group) for group in groups}) == len(groups)


@pytest.mark.parametrize("file_format", ["svg", "dot"])
def test_a_rule_that_was_never_graded_says_so_and_never_says_give(file_format):
    drawn = diagram.render(protocol("A"), file_format).decode().split("</defs>")[-1]
    assert "Ungraded: A" in drawn and "Give" not in drawn + str(protocol("A"))


@pytest.mark.filterwarnings("ignore:.*need a check")
@pytest.mark.parametrize("seed", range(10))
def test_not_for_holds_exactly_those_with_no_advice_and_the_arrows_lead_the_rest_to_theirs(seed):
    X, y, given = awkward_cohort(seed, 200)
    learned = perso.PersonalizationTree(max_depth=4, min_samples_leaf=2).fit(X, y, given).guideline_
    strengths = [
        GIVE,
        *np.random.default_rng(seed).choice([GIVE, NO_ADVICE], len(learned.groups) - 2),
        NO_ADVICE,
    ]
    guideline = learned.with_groups(
        replace(group, strength=str(strength))
        for group, strength in zip(learned.groups, strengths, strict=True)
    )
    patients = pd.concat([X, awkward_cohort(seed + 100, 200)[0]], ignore_index=True)
    is_not_for = np.zeros(len(patients), dtype=bool)
    for path in flowchart(guideline.root).not_for:
        columns = [guideline.columns_by_name[question.column] for question, _ in path]
        is_not_for |= np.all(
            [
                answers(question, column, column.read(patients[column.name])) == answer
                for (question, answer), column in zip(path, columns, strict=True)
            ],
            axis=0,
        )
    advice, picture = guideline.explain(patients), Picture(diagram.to_dot(guideline))
    assert (is_not_for == (advice["Strength"] == NO_ADVICE)).all()
    by_eye = [picture.follow(patient) for patient in patients[~is_not_for].to_dict("records")]
    assert by_eye == [f"Give {each}" for each in advice["Prescription"][~is_not_for]]


@pytest.mark.parametrize("is_small", [True, False])
def test_the_boxes_stand_where_graphviz_puts_them_in_the_downloaded_source(is_small):
    guideline = by_age_and_kidneys() if is_small else perso.Guideline.load(EXAMPLE_GUIDELINE)
    found = json.loads(pygraphviz.AGraph(string=diagram.to_dot(guideline)).draw(format="json0", prog="dot"))
    theirs = np.array([each["pos"].split(",") for each in found["objects"] if each["name"][0] == "n"], float)
    boxes = {box.key: box for box in diagram.node_boxes(diagram.picture(guideline))}
    ours = [boxes[key] for key in diagram.parts(guideline) if key != "x"]
    middles = np.array([(box.x + box.width / 2, -box.y - box.height / 2) for box in ours])
    theirs, middles = (np.sort(each - each[0], axis=0) for each in (theirs, middles))
    assert theirs == pytest.approx(middles, abs=0.1)


def test_a_users_matplotlibrc_changes_no_export():
    def plot():
        (canvas := matplotlib.figure.Figure()).subplots().plot([1, 2])
        return canvas

    def exports():
        return [
            Figure("", plot).render("svg"),
            *(diagram.render(protocol("A"), each) for each in ("png", "pdf")),
        ]

    usual = exports()
    own = {"savefig.bbox": "tight", "font.style": "italic", "axes.grid": True, "path.sketch": (1, 100, 2)}
    with matplotlib.rc_context(own):
        assert exports() == usual
        assert matplotlib.rcParams["axes.grid"]
