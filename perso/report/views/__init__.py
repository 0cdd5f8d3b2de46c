"""What a report shows of each kind of treatment. Labels and doses have a file each."""

from perso.cohort.kinds.doses import Doses
from perso.cohort.kinds.labels import Labels
from perso.report.views.doses import DoseView
from perso.report.views.labels import View


def view_of(kind: Labels) -> View:
    return DoseView() if isinstance(kind, Doses) else View()
