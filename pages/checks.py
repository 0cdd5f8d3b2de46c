from perso.ui import navigation, result_widgets, state, widgets

navigation.begin("Should I believe it?")
result = state.require_result()
widgets.answer(result.answer)
result_widgets.checks(result)
navigation.button_to("compare", "Next: compare methods")
