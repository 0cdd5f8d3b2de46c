import numpy as np
import pandas as pd
import pytest

import perso
from perso.search import candidates
from perso.search.nesting import combinations_of, families


def binary_columns(seed):
    rng = np.random.default_rng(seed)
    number, label, other = rng.normal(size=80), rng.integers(4, size=80), rng.random(80) < 0.5
    columns = [number > -1, label == 0, number < 0, label == 1, number > 1, other, number > 1, label == 2]
    return np.array(columns), rng.normal(size=(80, 3))


def test_cuts_of_one_number_and_labels_of_one_category_are_found_again():
    answers, _ = binary_columns(0)
    assert families(answers) == [[0, 2, 4], [1, 3, 7], [5], [6]]
    bin_of_row, says_yes = combinations_of(answers[[0, 2, 4]])
    assert says_yes.shape == (3, 4)
    assert (says_yes[:, bin_of_row] == answers[[0, 2, 4]]).all()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("depth", [2, 3, 4])
def test_joining_columns_leaves_the_optimum_as_it_was(seed, depth, monkeypatch):
    answers, costs = binary_columns(seed)
    X = pd.DataFrame(answers.T.astype(int))

    def optimum():
        return costs[np.arange(80), perso.optimal_tree(X, costs, depth).predict(X)].sum()

    joined = optimum()
    monkeypatch.setattr(candidates, "families", lambda own: [[at] for at in range(len(own))])
    assert joined == pytest.approx(optimum())
