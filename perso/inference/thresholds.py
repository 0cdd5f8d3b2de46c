"""Every constant that decides what is said. docs/methods.md gives the sources."""

from dataclasses import dataclass

from scipy.special import ndtri


@dataclass(frozen=True)
class Thresholds:
    # Significance levels.
    shown: float = 0.05  # two-sided, as are all p-values here; intervals are 95%
    probable: float = 0.20  # 10% on the one side that matters
    clear: float = 0.01  # that a column of a trial came after treatment, or that outcomes were lost by arm
    alarm: float = 0.001  # for a fault in the data, of which many kinds are looked for
    # For a gap of one condition, of two, and with a sharp edge. Many regions are tried, and a thin tail is no gap.
    gap: tuple[float, float, float] = (1e-3, 1e-4, 1e-5)
    power: float = 0.80

    # Where the user gives no margin, a difference is too small to matter below both of these. The answer says so.
    negligible_in_spreads: float = 0.1  # Austin (2009)
    negligible_share_of_risk: float = 0.2  # the 0.8 of equivalence trials

    large_ratio: float = 2.0  # of risks, at which GRADE raises the certainty of records by one level

    # Counts.
    fewest_to_compare: int = 5  # of a treatment in a group (Cochran 1954)
    fewest_to_give: int = 10  # the same, for "Give" (Peduzzi et al. 1996)
    fewest_for_precision: int = 20  # patients in an arm, and events; printed with its check
    plenty_in_an_arm: int = 400  # so that it is judged, however much larger the others are
    fewest_lost: int = 10  # patients without the outcome, for their loss to be looked into

    # Each pair is where a check starts to caution, and where it fails. All are printed with the check.
    imbalance: tuple[float, float] = (0.1, 0.25)  # standardized differences (Austin 2009; Stuart 2010)
    without_counterpart: tuple[float, float] = (0.05, 0.2)  # shares of patients
    stability: tuple[float, float] = (0.9, 0.5)
    confounder: tuple[float, float] = (1.0, 1 / 3)  # times the strongest recorded covariate

    hardly_ever: float = 0.02  # a chance of getting a treatment; printed with the check of overlap
    often_enough: float = 0.08  # the chance that a gap must rule out

    # Shares of patients without the outcome: in all, to be weighted for; in an arm, to be doubted.
    lost: tuple[float, float] = (0.02, 0.2)
    loss_is_foretold: float = 3.0  # a gain in held-out log-likelihood, over one chance of loss for all

    @property
    def z_shown(self) -> float:
        return -float(ndtri(self.shown / 2))

    @property
    def z_probable(self) -> float:
        return -float(ndtri(self.probable / 2))

    @property
    def z_power(self) -> float:
        return float(ndtri(self.power))


THRESHOLDS = Thresholds()
