"""All that is doubted of a cohort, the gravest first."""

from collections.abc import Collection

from perso.cohort.cohort import Cohort
from perso.cohort.deciders import deciding_doubts
from perso.cohort.giveaways import giveaways
from perso.study.doubts import Doubt, gravest_first


def doubts_about(cohort: Cohort, suspects: Collection[str] = ()) -> tuple[Doubt, ...]:
    """``suspects`` are covariates that are known to decide a treatment."""
    return gravest_first((*cohort.doubts, *deciding_doubts(cohort), *giveaways(cohort, suspects)))
