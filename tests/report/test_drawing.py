import io

import numpy as np
import pytest
from pypdf import PdfReader

import perso
from perso.drawing.scene import Text
from perso.report import diagram
from tests import cohorts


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
    assert sum(chart.words.count("Give ") for chart in charts) == guideline.get_n_leaves()
