from perso.report import findings
from perso.ui import navigation, result_widgets, state, widgets

navigation.begin("Should I believe it?")
result = state.require_result()
answer = result.answer
widgets.statement(answer.certainty.sentence, findings.of_checks(answer.assessment.checks))
result_widgets.checks(result)
navigation.button_to("compare", "Next: compare methods", request="compare now")
