"""The fonts that come with our dependencies, so that a picture is the same on a machine that has none.

Matplotlib is imported where it is used, so that a run which draws nothing does not wait for it.
"""

import base64
import io
import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

MAIN = "DejaVu Sans"
# For the scripts that ours lack, where the system has them.
_SYSTEM = (
    "Noto Sans CJK SC",
    "Microsoft YaHei",
    "PingFang SC",
    "Malgun Gothic",
    "Apple SD Gothic Neo",
    "Nirmala UI",
)
_STYLE: Any = {
    "text.parse_math": False,  # a user's dollar signs are text
    "text.usetex": False,
    "pdf.fonttype": 42,
    "font.size": 9.6,
    "svg.hashsalt": "perso",
    "axes.unicode_minus": True,
}
_LOCK = threading.RLock()


@cache
def families() -> list[str]:
    from matplotlib.font_manager import fontManager

    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)  # that a fallback has no bold face
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    japanese = find_spec("matplotlib_fontja")  # not imported, since that would change everyone's default font
    assert japanese and japanese.origin
    fontManager.addfont(Path(japanese.origin).parent / "fonts" / "ipaexg.ttf")
    return [MAIN, "IPAexGothic", *(name for name in _SYSTEM if name in fontManager.get_font_names())]


@cache
def _settings() -> Any:
    """Matplotlib's own defaults come first, so that a user's matplotlibrc changes nothing that we draw."""
    import matplotlib

    defaults = {name: value for name, value in matplotlib.rcParamsDefault.items() if name != "backend"}
    return defaults | _STYLE | {"font.family": families()}


@contextmanager
def drawing() -> Iterator[None]:
    """Matplotlib's settings and fonts belong to the process, and the dashboard serves each visitor in a thread."""
    import matplotlib

    with _LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # ``lacking`` reports these
        with matplotlib.rc_context(_settings()):
            yield


def one_line(text: str) -> str:
    return re.sub("[\x00-\x1f\x7f\ufffe\uffff]", " ", text)


def width_of(text: str, size: float, bold: bool = False) -> float:
    return size * sum(_advance(character, bold) for character in text)


@cache
def _advance(character: str, bold: bool) -> float:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    with drawing():
        font = FontProperties(family=families(), size=100, weight="bold" if bold else "normal")
        between, alone = (
            text_to_path.get_text_width_height_descent(each, font, False)[0]
            for each in (f"|{character}|", "||")
        )
    return (between - alone) / 100


def wrapped(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    """A no-break space keeps its words on one line."""
    lines = [""]
    for word in filter(None, one_line(text).split(" ")):
        if lines[-1] and width_of(f"{lines[-1]} {word}", size, bold) <= width:
            lines[-1] += f" {word}"
            continue
        if lines[-1]:
            lines.append("")
        for character in word:  # only a word wider than the line is broken
            if lines[-1] and width_of(lines[-1] + character, size, bold) > width:
                lines.append("")
            lines[-1] += character
    return [line.replace("\xa0", " ") for line in lines]


def lacking(text: str) -> str:
    """The characters that no font here can draw."""
    return "".join(dict.fromkeys(each for each in one_line(text) if ord(each) not in _drawable()))


@cache
def _drawable() -> frozenset[int]:
    from matplotlib.font_manager import FontProperties, findfont, get_font

    with drawing():
        return frozenset(
            code
            for name in families()
            for code in get_font(findfont(FontProperties(family=[name]))).get_charmap()
        )


@cache
def font_faces() -> str:
    """CSS that carries the main font's Western letters and signs. A browser finds any others itself."""
    from fontTools import subset
    from matplotlib.font_manager import FontProperties, findfont

    rules = []
    for weight in ("normal", "bold"):
        with drawing():
            options = subset.Options(
                flavor="woff", hinting=False, layout_features=[], drop_tables=["FFTM", "MATH", "kern"]
            )
            font = subset.load_font(str(findfont(FontProperties(family=[MAIN], weight=weight))), options)
            (cutter := subset.Subsetter(options)).populate(unicodes=[*range(32, 256), *map(ord, "≤≥−–“”’…•")])
            cutter.subset(font)
            subset.save_font(font, content := io.BytesIO(), options)
        source = f"url(data:font/woff;base64,{base64.b64encode(content.getvalue()).decode()})"
        rules.append(f"@font-face{{font-family:perso;font-weight:{weight};src:{source}}}")
    return "".join(rules)
