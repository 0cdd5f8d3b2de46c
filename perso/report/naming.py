"""A result under the names and units that the user gave its columns, for every surface alike."""

from dataclasses import replace

from perso.analysis.pipeline import Result
from perso.analysis.recipe import Display


def named(result: Result, display: Display) -> Result:
    """Its answer is worded again, and so is the copy of that answer which its guideline carries."""
    guideline = result.guideline.with_labels(display.names, display.units)
    answer = result.answer.relabelled(guideline)
    verdict = guideline.verdict.replace(result.answer.text, answer.text, 1)
    return replace(result, answer=answer, guideline=replace(guideline, verdict=verdict))
