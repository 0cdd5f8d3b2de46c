"""Text for a terminal or pipe whose code page lacks our signs."""

import codecs
import sys

# A rule with "?" in place of its sign would mislead, so each sign is spelled out.
_PLAIN = {"≤": "<=", "≥": ">=", "−": "-", "–": "-", "“": '"', "”": '"', "…": "...", "×": "x", "±": "+/-"}
SPELL_OUT = "perso-spell-out"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(
        _PLAIN.get(each) or each.encode("ascii", "backslashreplace").decode() for each in lacking
    ), error.end


codecs.register_error(SPELL_OUT, _spell_out)


def printable(text: str) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)
