"""Keeping a user's text from being read as Markdown."""

import re

# Streamlit finds emoji codes, arrows and links after it has removed backslashes. A word joiner hides them.
_FOUND_LATE = re.compile(r"(?<=:)(?=[\w/+-])|(?<=[-<>=~])(?=[-<>=])|(?<=www)(?=\.)|(?<=\w@)", re.IGNORECASE)


def plain(text: object) -> str:
    joined = _FOUND_LATE.sub("\u2060", " ".join(str(text).split()))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", joined)
