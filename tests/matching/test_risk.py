import numpy as np
import pytest

import perso


def test_both_estimators_undo_confounding_by_a_known_stratum():
    rng = np.random.default_rng(0)
    sick = rng.random(40_000) < 0.5
    chance = np.where(sick, 0.9, 0.2)
    drug = rng.random(40_000) < chance
    y, everyone = 2.0 * sick - 0.5 * drug + rng.normal(size=40_000), np.ones(40_000, dtype=bool)
    assert perso.weighted_risk(y, drug, everyone, np.where(drug, chance, 1 - chance)) == pytest.approx(
        0.5, abs=0.03
    )
    assert perso.partition_risk(y, drug, everyone, sick) == pytest.approx(0.5, abs=0.03)
    assert perso.partition_risk(y, drug, everyone, everyone) == pytest.approx(y[drug].mean())


def test_what_cannot_be_estimated_is_refused():
    with pytest.raises(perso.InputError, match="Nobody in cell “x”"):
        perso.partition_risk([1, 2], ["A", "A"], ["A", "B"], ["w", "x"])
    with pytest.raises(perso.InputError, match="above 0"):
        perso.weighted_risk([1], ["A"], ["A"], [0])
