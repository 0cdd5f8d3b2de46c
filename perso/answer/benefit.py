"""Who benefits most: the best treatment's advantage over the next, by baseline risk or by any column."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from perso.answer.outcomes import outcomes_of
from perso.answer.standing import Standing
from perso.errors import InputError
from perso.inference.estimate import Estimate
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of
from perso.study.bands import Bands

_MOST_SUBGROUPS, _MOST_UNBANDED = 30, 10
_QUARTERS = ("Lowest risk", "Second", "Third", "Highest risk")


class Part(NamedTuple):
    name: str
    patients: int
    figures: tuple[Estimate, Estimate, Estimate] | None  # with the best, with the next, and the advantage


@dataclass(frozen=True)
class Benefit:
    title: str
    parts: list[Part]
    p_value: float  # that the absolute advantage is the same in all; NaN with fewer than two to compare


def subgroups_of(labels: pd.Series) -> dict[str, np.ndarray]:
    """The positions in each subgroup. A measurement is cut into quarters."""
    if holds_numbers(labels) and labels.nunique() > _MOST_UNBANDED:
        cuts = np.unique([float(f"{cut:.3g}") for cut in labels.quantile([0.25, 0.5, 0.75])])
        labels = Bands(tuple(cuts), (False,) * len(cuts)).apply(labels)
    if labels.nunique() > _MOST_SUBGROUPS:
        raise InputError(
            f"“{labels.name}” makes more than {_MOST_SUBGROUPS} subgroups. Choose a coarser column."
        )
    codes, distinct = pd.factorize(labels, sort=True)
    names = [*map(label_of, distinct), "(missing)"]
    return {
        names[code]: np.flatnonzero(codes == code)
        for code in sorted(set(codes.tolist()), key=lambda c: c % len(names))
    }


def benefit_by(standing: Standing, labels: pd.Series) -> Benefit:
    """``labels`` has a value for each row of the cohort, in the table's order."""
    rows = standing.outcomes.rows
    found = subgroups_of(labels.iloc[standing.outcomes.scores.data.positions[rows]])
    return _benefit(standing, str(labels.name), {name: rows[own] for name, own in found.items()})


def benefit_by_risk(standing: Standing) -> Benefit | None:
    """By quarter of the outcome predicted out of fold and blind to the treatment, as the PATH statement advises.

    None where the covariates predict nothing, or the quarters are too small.
    """
    scores, rows = standing.outcomes.scores, standing.outcomes.rows
    risk = pd.Series(scores.predicted[rows][:, list(standing.outcomes.arms)].mean(axis=1))
    # Ranked within folds: between them, a low prediction only means that the held-out patients did badly.
    by_fold = risk.groupby(scores.folds[rows])
    rank, own = by_fold.rank(pct=True) - 0.5 / by_fold.transform("size"), scores.data.loss[rows]
    unexplained = own - standing.outcomes.means[scores.data.arms[rows]]
    if (rank - 0.5) @ unexplained <= 2 * np.sqrt(((rank - 0.5) ** 2).sum()) * unexplained.std():
        return None
    quarter = (4 * rank).to_numpy().astype(int)
    parts = {name: rows[quarter == at] for at, name in enumerate(_QUARTERS) if (quarter == at).any()}
    found = _benefit(standing, "Predicted risk", parts)
    return found if sum(part.figures is not None for part in found.parts) > 1 else None


def _benefit(standing: Standing, title: str, members: dict[str, np.ndarray]) -> Benefit:
    scores, pair, parts, leads = standing.outcomes.scores, [standing.arm, standing.rival], [], []
    for name, rows in members.items():
        figures = None
        if scores.comparable(rows)[pair].all():
            own = outcomes_of(scores, rows, pair)
            if np.isfinite((lead := own.lead(*pair))[1]):
                figures = own.outcome(pair[0]), own.outcome(pair[1]), own.advantage(*pair)
                leads.append(lead)
        parts.append(Part(name, scores.data.count(rows), figures))
    if len(leads) < 2:
        return Benefit(title, parts, np.nan)
    sizes, errors = np.transpose(leads)
    spread = (((sizes - np.average(sizes, weights=errors**-2)) / errors) ** 2).sum()
    return Benefit(title, parts, float(chdtrc(len(leads) - 1, spread)))
