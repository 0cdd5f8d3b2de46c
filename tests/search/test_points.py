"""The search for whole points and for bands, against brute force."""

from itertools import combinations, product

import numpy as np
import pytest

from perso.search.points.bands import best_bands
from perso.search.points.items import Bins, Items
from perso.search.points.selection import Prices, Selector
from perso.search.points.shrinkage import Shrinkage
from perso.search.points.whole_numbers import whole_points


def items_of(codes, n_known):
    return Items([Bins(own, n_known, True) for own in codes.T], np.ones(len(codes)))


def searched(items, target, prices, max_columns=8, max_points=7):
    products = items.products(target)
    return whole_points(
        items, products, Selector(items, products, prices, max_columns).best(), prices.item, max_points
    )


@pytest.mark.parametrize("seed", range(4))
def test_bands_are_the_cheapest_of_their_number(seed):
    rng = np.random.default_rng(seed)
    totals, costs = rng.choice([-4, -1, 0, 1, 2, 5, 6], 60), rng.normal(size=(60, 4))
    found = best_bands(totals, costs, 10, 3)
    assert [len(bands.arms) for bands in found] == [1, 2, 3]
    for bands in found:
        size, possible = len(bands.arms), []
        for tops, arms in product(combinations(range(-4, 6), size - 1), combinations(range(4), size)):
            if np.bincount(band_of := np.searchsorted(tops, totals), minlength=size).min() >= 10:
                possible.append(costs[range(60), np.take(arms, band_of)].sum())
        assert costs[range(60), bands.advice(totals)].sum() == pytest.approx(min(possible))
        assert (bands.turned().advice(-totals) == bands.advice(totals)).all()


def test_whole_points_come_near_the_best_of_all_and_beat_plain_rounding():
    lost, lost_by_rounding = [], []
    every = np.array([each for each in product(range(-3, 4), repeat=4) if any(each)])
    for seed in range(12):
        rng = np.random.default_rng(seed)
        codes = 1 * (rng.normal(size=(400, 1)) + rng.normal(size=(400, 4)) > 0)
        target = codes @ (slopes := rng.normal(size=4))
        items = items_of(codes, 2)

        def fit(totals, target=target):
            return np.corrcoef(totals, target)[0, 1] ** 2

        covariance = np.cov(codes.T)
        best = fit(
            codes @ every[((every @ covariance @ slopes) ** 2 / (every @ covariance * every).sum(1)).argmax()]
        )
        lost.append(best - fit(items.sums(searched(items, target, Prices(0, 1e-6, 0), max_points=3))))
        lost_by_rounding.append(best - fit(codes @ np.round(3 * slopes / np.abs(slopes).max())))
    assert max(lost) < 0.005 and sum(lost) < sum(lost_by_rounding) / 4


def test_a_column_that_only_stands_in_for_two_others_gives_way_to_them():
    rng = np.random.default_rng(0)
    a, b = rng.integers(2, size=(2, 2000))
    stand_in = np.where(rng.random(2000) < 0.9, a + b, rng.integers(3, size=2000))
    items = Items([Bins(stand_in, 3, True), Bins(a, 2, True), Bins(b, 2, True)], np.ones(2000))
    points = items.by_bin(searched(items, a + b + 0.0, Prices(1, 1, 1), max_columns=2))
    assert {column: own[1] - own[0] for column, own in points.items()} == {1: 1, 2: 1}


@pytest.mark.parametrize(("last", "turns"), [(2.6, False), (0.0, True)])
def test_points_run_one_way_unless_a_turn_pays_its_price(last, turns):
    codes = np.arange(1000)[:, None] % 5
    items = items_of(codes, 5)
    [points] = items.by_bin(
        searched(items, np.array([0, 1, 2, 3, last])[codes[:, 0]], Prices(1, 1, 50))
    ).values()
    assert (np.diff(points[:5]) < 0).any() == turns


def test_being_unknown_alone_opens_no_line():
    codes = np.arange(900)[:, None] % 3
    assert not searched(items_of(codes, 2), 1.0 * (codes[:, 0] == 2), Prices(200, 1, 1)).any()


def test_shrinkage_learns_whether_few_columns_matter_or_many():
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=(500, 60)), rng.normal(size=500)
    for truth, share in ((np.eye(60)[0], 0.2), (rng.normal(0, 0.05, 60), 0.8)):
        y, shrinkage = x @ truth + noise, Shrinkage(np.zeros(60))
        for _ in range(12):
            slopes = y.std() * shrinkage.solve(x.T @ x, x.T @ y / y.std(), 500)
        plain = np.linalg.lstsq(x, y)[0]
        assert ((slopes - truth) ** 2).sum() < share * ((plain - truth) ** 2).sum()
