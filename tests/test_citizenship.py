"""At home in scikit-learn and in a notebook, and quick to start."""

import subprocess
import sys

import numpy as np
import pytest
import sklearn
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import check_estimator

import perso
from perso.learners.base import Learner
from perso.learners.registry import METHODS
from tests import cohorts

X, HARM, GIVEN = cohorts.parts(cohorts.by_age(400))


@pytest.mark.filterwarnings("ignore:.*need a check")
@pytest.mark.parametrize("sign", [1, -1])
def test_a_grid_search_prefers_the_tree_that_helps(sign):
    model = perso.PersonalizationTreeCV(higher_is_better=sign < 0)
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(model, {"max_depth": [0, 1]}, cv=GroupKFold(2), error_score="raise")
        search.fit(X, sign * HARM, treatment=GIVEN, groups=X.index // 2)
    assert search.best_params_ == {"max_depth": 1}
    assert search.best_score_ == pytest.approx(-HARM[search.predict(X) == GIVEN].mean(), abs=0.15)


def test_scoring_without_routing_says_how_to_turn_it_on():
    with pytest.raises(perso.InputError, match="enable_metadata_routing"):
        cross_val_score(
            perso.PersonalizationTree(), X, HARM, params={"treatment": GIVEN}, error_score="raise"
        )


@pytest.mark.filterwarnings("ignore:.*need a check")
def test_a_pipeline_is_evaluated_and_results_draw_themselves():
    tree = perso.PersonalizationTree(max_depth=1)
    result = perso.evaluate(make_pipeline(FunctionTransformer(), tree), X, HARM, treatment=GIVEN)
    assert result.gain_over_best_single.low > 0 and "<b>The best treatment depends" in result._repr_html_()
    assert "Ungraded: B</text>" in tree.fit(X, HARM, GIVEN).guideline_._repr_svg_()


def test_applying_and_describing_load_nothing_heavy(tmp_path):
    perso.Guideline.for_everyone("A", GIVEN).add_question(1, "age > 55", "B", X).save(tmp_path / "g.json")
    X.to_csv(tmp_path / "new.csv", index=False)
    program = """
import sys
from perso.cli import main
assert main(["apply", "g.json", "new.csv", "--out", "advice.csv"]) == main(["describe", "new.csv"]) == 0
print(sorted({"numba", "sklearn", "streamlit", "matplotlib", "scipy"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).endswith("[]\n")


# These look for scikit-learn's own words in an error. Ours name the same cause in a clinician's.
OTHER_WORDS = {
    "check_n_features_in_after_fitting",
    "check_estimators_empty_data_messages",
    "check_fit2d_1sample",
    "check_fit2d_predict1d",
    "check_requires_y_none",
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("key", ["auto", "pt", "opt", "pf", "ols", "ct-a", "1v1-a"])
def test_scikit_learns_own_checks_pass_once_a_treatment_is_given(key, monkeypatch):
    def with_treatment(method):
        def call(self, X, y, treatment=None, groups=None):
            return method(
                self, X, y, np.arange(X.shape[0] if hasattr(X, "shape") else len(np.asarray(X))) % 2
            )

        return call

    model = METHODS[key].new().set_params(**{"n_estimators": 3} if key == "pf" else {})
    for name in ("fit", "score"):
        monkeypatch.setattr(Learner, name, with_treatment(getattr(Learner, name)))
    results = check_estimator(model, on_fail=None)
    assert {each["check_name"] for each in results if each["status"] == "failed"} == OTHER_WORDS
