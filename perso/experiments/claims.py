"""Each numeric claim of Kallus (2017), beside what the experiments measure."""

from collections.abc import Iterator, Sequence

import pandas as pd

from perso.experiments.contestants import TITLES
from perso.inference.estimate import Z_95

Claim = tuple[str, str, str]
COLUMNS = ["The paper says", "Measured here", "Verdict"]
_DIRECT = ("pt", "pf", "opt")
_IN_THE_PAPER = (*_DIRECT, "ols", "logistic", "cart", "knn", "ct-a", "ct-h", "cf", "ipoem", "inpoem")
_SHORT = {"ols": "OLS", "logistic": "logistic", "knn": "kNN", "1v1-a": "1v1-A", "1v1-b": "1v1-B"}


def _name(key: str) -> str:
    return _SHORT.get(key, key.upper())


def _margin(values: pd.Series) -> float:
    return Z_95 * values.sem()


def _mean(values: pd.Series, digits: int = 3) -> str:
    return f"{values.mean():,.{digits}f} ± {_margin(values):,.{digits}f}".replace("-", "−")


def _listed(runs: pd.DataFrame, keys: Sequence[str], digits: int = 3) -> str:
    return "; ".join(f"{_name(key)} {_mean(runs[key], digits)}" for key in keys)


def _all_positive(*differences: pd.Series) -> str:
    """Judged on the 95% intervals of the means over replications."""
    holds = [each.mean() > _margin(each) for each in differences]
    fails = [each.mean() < -_margin(each) for each in differences]
    if all(holds):
        return "Holds"
    if any(fails):
        return "Holds in part" if any(holds) else "Does not hold"
    return "Too close to call"


def _near(values: pd.Series, claimed: float, within: float, better: int = 0) -> str:
    """``better`` is the sign of a difference that would outdo the claim."""
    if abs(values.mean() - claimed) <= within + _margin(values):
        return "Holds"
    return "Better here" if better * (values.mean() - claimed) > 0 else "Does not hold"


def warfarin_claims(runs: pd.DataFrame) -> Iterator[Claim]:
    at = {n: own.set_index("seed") for n, own in runs.groupby("n")}
    for n, limit in ((200, 0.4), (700, 0.36)):
        if n in at:
            verdict = _all_positive(*(limit - at[n][key] for key in _DIRECT))
            yield f"PT, PF and OPT reach {limit} by n = {n}", _listed(at[n], _DIRECT), verdict
    if 700 in at:
        linear = ("ols", "logistic")
        verdict = _all_positive(*(at[700][key] - 0.4 for key in linear))
        yield (
            "OLS and logistic stay above 0.4 until n = 1,300",
            f"At 700: {_listed(at[700], linear)}",
            verdict,
        )
    if 100 in at:
        verdict = _all_positive(at[100]["pf"] - at[100]["opt"], at[100]["pt"] - at[100]["opt"])
        yield "OPT beats PT and PF at n = 100", _listed(at[100], _DIRECT), verdict
    if 2500 in at:
        yield from _at_full_size(at[2500])


def _at_full_size(runs: pd.DataFrame) -> Iterator[Claim]:
    forest = runs["pf"]
    yield "The best risk is 0.356", _listed(runs, ["pf"]), _near(forest, 0.356, 0.0005, better=-1)
    p1, p2 = 1 - forest / runs["single"], 1 - forest / runs["practice"]
    yield "Its P1 is 0.22", _mean(p1), _near(p1, 0.22, 0.005, better=1)
    yield "Its P2 is 0.47", _mean(p2), _near(p2, 0.47, 0.005, better=1)
    rival = runs[[key for key in _IN_THE_PAPER if key != "pf"]].mean().idxmin()
    yield "PF is best at n = 2,500", _listed(runs, ["pf", rival]), _all_positive(runs[rival] - forest)
    gap = runs["pt"] - forest
    yield "PT is then similar to PF (taken as within 0.01)", f"PT less PF: {_mean(gap)}", _near(gap, 0, 0.01)
    yield "PT is then 9 to 13 deep", _mean(runs["pt depth"], 1), _near(runs["pt depth"], 11, 2)
    for claim, keys in (
        (
            "CART, kNN, IPOEM and INPOEM converge slowly (taken as above 0.36 at n = 2,500)",
            ("cart", "knn", "ipoem", "inpoem"),
        ),
        ("CT-A and CT-H miss 0.36 at n = 2,500", ("ct-a", "ct-h")),
    ):
        yield claim, _listed(runs, keys), _all_positive(*(runs[key] - 0.36 for key in keys))
    edge = runs["ct-h"] - runs["ct-a"]
    yield "CT-A has an edge over CT-H", f"CT-H less CT-A: {_mean(edge)}", _all_positive(edge)
    pairwise = ("1v1-a", "1v1-b")
    verdict = _all_positive(*(runs[key] - runs["ct-a"] for key in pairwise))
    yield "One-vs-all beats one-vs-one", _listed(runs, ("ct-a", *pairwise)), verdict


def job_training_claims(runs: pd.DataFrame) -> Iterator[Claim]:
    def spread(values: pd.Series, digits: int) -> str:
        mean, least, most = (
            f"{each:,.{digits}f}".replace("-", "−") for each in (values.mean(), values.min(), values.max())
        )
        return f"{mean} (tie-breaks: {least} to {most})"

    def within(values: pd.Series, claimed: float) -> str:
        return "Within the spread" if values.min() <= claimed <= values.max() else "Does not hold"

    gaps = runs[["other gaps", "gap 1974", "gap 1975"]].mean()
    verdict = "Holds" if gaps.round().tolist() == [0, 12, 17] and not gaps.iloc[0] else "Does not hold"
    measured = "{:.0f} in the others; {:.1f} and {:.1f}".format(*gaps)
    yield "55 pairs match exactly, but for 12 and 17 in earlier earnings", measured, verdict
    margin = f"; a single test set allows ± {runs['pf margin'].mean():,.0f}"
    yield "PF earns 4,200.8 net", spread(runs["pf"], 0) + margin, within(runs["pf"], 4200.8)
    for name, claimed in (("P1", 0.22), ("P2", 0.28)):
        yield f"Its {name} is {claimed}", spread(runs[f"pf {name}"], 2), within(runs[f"pf {name}"], claimed)
    rival = runs[["ols", "cart", "knn"]].mean().idxmax()
    verdict = _all_positive(*(runs[key] - runs[rival] for key in _DIRECT))
    yield "PT, PF and OPT beat regress and compare", _listed(runs, (*_DIRECT, rival), 0), verdict


def titles_in(runs: pd.DataFrame) -> dict[str, str]:
    references = {"single": "Best single dose", "nobody": "Train nobody", "everyone": "Train everyone"}
    return {
        key: title for key, title in (TITLES | references | {"practice": "Practice"}).items() if key in runs
    }


def warfarin_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Figure 2: the mean share of wrong doses, with its 95% margin."""
    titles = titles_in(runs)
    table = runs.groupby("n")[list(titles)].agg(_mean).rename(columns=titles, index="n = {:,}".format)
    return table.T.rename_axis("Method").reset_index()


def job_training_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Figure 3: means over the tie-breaks, and their range."""
    rows = [
        (
            title,
            f"{runs[key].mean():,.0f}",
            f"{runs[key].min():,.0f} to {runs[key].max():,.0f}",
            *(f"{runs[f'{key} {name}'].mean():.2f}".replace("-", "−") for name in ("P1", "P2")),
        )
        for key, title in titles_in(runs).items()
    ]
    return pd.DataFrame(rows, columns=["Method", "Net income", "Range", "P1", "P2"])
