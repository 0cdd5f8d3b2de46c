"""Starting doses on one page."""

import datetime

from perso.analysis import settled_words
from perso.analysis.recipe import Display
from perso.analysis.settled import SettledResult
from perso.report.one_page import Sheet
from perso.runtime.locations import version

FILE_NAME = "one-page.pdf"


def settled_sheet(result: SettledResult, display: Display) -> Sheet:
    guideline, found = display.shown(result.guideline), result.found
    made = (
        f"Made on {datetime.date.today().isoformat()} with perso {version()}, seed {result.seed}, "
        f"from data {result.origin.fingerprint[:12]}."
    )
    said = (*guideline.marks, guideline.verdict, *result.guideline.caption)
    return Sheet(
        guideline,
        " ".join(result.guideline.caption),
        settled_words.headline(found),
        settled_words.details(found)[:1],
        None,
        settled_words.accuracy_table(found),
        [
            *(note for note in guideline.footnotes if note not in said),
            *result.warnings,
            *settled_words.CAUTIONS,
        ],
        f"{settled_words.HOW_TESTED} {made}",
        table_heading="How close it comes",
    )
