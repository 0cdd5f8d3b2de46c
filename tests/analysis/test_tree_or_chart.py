import perso
from perso.analysis.pipeline import Settings, analyse
from perso.cohort.cohort import build_cohort
from perso.datasets.samples import STREPTOMYCIN
from perso.reading.tables import read


def test_a_tree_is_not_set_against_a_chart_that_would_not_be_drawn():
    result = analyse(build_cohort(read(STREPTOMYCIN.data()).table, STREPTOMYCIN.study), Settings())
    assert isinstance(result.learner, perso.PersonalizationTreeCV) and result.learner.basis_.search.columns
    assert result.form_cost() is None
