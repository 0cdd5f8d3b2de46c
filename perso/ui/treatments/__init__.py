"""What the pages ask about each kind of treatment column, and what they make of the answers."""

from perso.study.doses import could_be_dose
from perso.ui.choosing.design import DesignChoices
from perso.ui.treatments.doses import DoseColumn
from perso.ui.treatments.labels import LabelColumn
from perso.ui.treatments.numbers import NumberColumn


def column_of(choices: DesignChoices) -> LabelColumn:
    if choices.treatment is None or not could_be_dose(choices.table[choices.treatment]):
        return LabelColumn(choices)
    numbers = NumberColumn(choices)
    if not numbers.is_cut_by_choice and numbers.is_dose:
        return DoseColumn(choices)
    return numbers
