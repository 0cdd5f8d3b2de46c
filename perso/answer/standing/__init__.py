"""How one treatment stands against the others in a group of patients. Labels and doses have a file each."""

from perso.answer.outcomes import Outcomes
from perso.answer.standing.differences import negligible
from perso.answer.standing.doses import DoseStanding
from perso.answer.standing.labels import Standing, patients_to_settle
from perso.cohort.kinds.doses import Doses
from perso.inference.thresholds import THRESHOLDS

__all__ = ["Standing", "default_arm", "negligible", "patients_to_settle", "standing_of"]


def standing_of(outcomes: Outcomes, arm: int | None = None) -> Standing:
    """By default of the arm that did best."""
    among = DoseStanding if isinstance(outcomes.scores.data.kind, Doses) else Standing
    return among.of(outcomes, outcomes.arms[0] if arm is None else arm)


def default_arm(outcomes: Outcomes) -> int:
    """The best, if it is probably better than usual care and worth the margin; or else usual care."""
    best, reference = outcomes.arms[0], outcomes.scores.stakes.reference
    if reference is None or reference not in outcomes.arms or best == reference:
        return best
    is_probable = outcomes.leads(best, [reference]).z_values[0] > THRESHOLDS.z_probable
    return best if is_probable and outcomes.worth(best, reference).estimates[0] > 0 else reference
