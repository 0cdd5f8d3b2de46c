"""How one question, and one leaf, look in a diagram."""

import re

from perso.cohort.kinds.doses import Doses
from perso.drawing.fonts import width_of
from perso.drawing.scene import INK, SMALLEST, Box, Scene, boxed, paragraph, stacked
from perso.guideline import limits, tree, wording
from perso.guideline.figures import figure, precision_for
from perso.guideline.groups import CONSIDER, EITHER, GIVE, NO_ADVICE, Group
from perso.guideline.rule import Guideline
from perso.reading.labels import label_of

# Paul Tol's "light" scheme, made for colour-blind readers and for black text. Neighbours differ in lightness too,
# and a leaf always names its treatment.
PALETTE = ("#99DDFF", "#EEDD88", "#44BB99", "#FFAABB", "#77AADD", "#BBCC33", "#EE8866", "#DDDDDD", "#AAAA00")
_PALEST, _DEEPEST = (
    (0xEA, 0xF4, 0xFB),
    (0x5C, 0xA9, 0xDD),
)  # one hue, so that an order survives a grey printer
# By strength: the border's weight and dashes, and the corners' radius.
_BORDERS = {
    GIVE: (2.2, (), 7),
    CONSIDER: (1.3, (5, 3), 7),
    EITHER: (0.9, (), 16),
    NO_ADVICE: (1.2, (1.2, 2.4), 0),
}
_MARGIN = (7.0, 4.0)


def colour_of(guideline: Guideline, treatment: object) -> str:
    if guideline.dose_unit is None and not guideline.meanings:
        return PALETTE[guideline.treatments.index(treatment) % len(PALETTE)]
    advised = {leaf.treatment for leaf in guideline.groups}
    ordered = [each for each in guideline.treatments if each in advised or guideline.dose_unit is None]
    share = ordered.index(treatment) / (len(ordered) - 1) if len(ordered) > 1 else 0.4
    return "#" + "".join(f"{round(a + share * (b - a)):02X}" for a, b in zip(_PALEST, _DEEPEST, strict=True))


def leaf_lines(guideline: Guideline, leaf: Group, path: tree.Path) -> tuple[str, str, str]:
    """The advice; what it means, if that needs saying; and one line of evidence."""
    kind, meaning = guideline.kind, dict(guideline.meanings).get(label_of(leaf.treatment), "")
    if banned := limits.ruled_out(path, guideline.bans):
        meaning = f"Never {kind.banned(banned, guideline.treatments)}"
    elif leaf.strength == NO_ADVICE:
        verb = "Leans to" if leaf.advantage and leaf.advantage.estimate > 0 else "By default"
        meaning = f"{verb} {kind.name(leaf.treatment)}"
    elif leaf.alternatives:
        meaning = (
            f"Range {wording.range_text(leaf, Doses())}"
            if kind.is_ordered and leaf.strength != EITHER
            else ""
        )
    elif leaf.caution and not leaf.strength:
        meaning = "Thin evidence"
    lead, size = lead_text(guideline, leaf), leaf.patients
    evidence = lead if size is None else f"{lead} · n={size:,}" if lead else wording.patients_text(size)
    return wording.advice_text(leaf, kind), meaning, evidence


def lead_text(guideline: Guideline, leaf: Group) -> str:
    # A dose's advantage turns on which other dose it is set against, which takes more than a line to say.
    if (
        not (lead := leaf.advantage)
        or lead.estimate <= 0
        or guideline.dose_unit is not None
        or leaf.strength in (EITHER, NO_ADVICE)
    ):
        return ""
    scale, direction = 100 if guideline.is_per_100 else 1, guideline.higher_is_better
    size = figure(
        scale * lead.estimate,
        max(scale * lead.estimate, precision_for(0, scale * (lead.high - lead.low)) / 10),
    )
    if direction is None:
        return f"{size} better" + " per 100" * guideline.is_per_100
    return (
        f"{size} {('fewer', 'more')[direction]} per 100"
        if guideline.is_per_100
        else f"{size} {('lower', 'higher')[direction]}"
    )


def leaf_width(guideline: Guideline, least: float, most: float) -> float:
    """One width for all, enough for the longest line if possible."""
    lines = [leaf_lines(guideline, *each) for each in guideline.leaves]
    widest = max(
        max(width_of(advice, 12, True), *(width_of(each, SMALLEST) for each in rest))
        for advice, *rest in lines
    )
    return min(max(widest + 2 * _MARGIN[0] + 6, least), most)


def leaf_box(
    guideline: Guideline, leaf: Group, path: tree.Path, width: float, key: str, size: float = 14
) -> Scene:
    (advice, *rest), inner = leaf_lines(guideline, leaf, path), width - 2 * _MARGIN[0]
    fitted = max(min(size, int(inner / max(width_of(advice, 1, True), 1e-9) * 2) / 2), 11)
    small = SMALLEST if size < 20 else 12
    lines = [
        paragraph(advice, inner, fitted, True, anchor="middle"),
        *(paragraph(each, inner, small, anchor="middle") for each in rest),
    ]
    weight, dashes, radius = _BORDERS.get(leaf.strength, _BORDERS[CONSIDER] if leaf.caution else (1.0, (), 7))
    fill = "#FFFFFF" if leaf.strength in (EITHER, NO_ADVICE) else colour_of(guideline, leaf.treatment)
    margin = _MARGIN if size < 20 else (_MARGIN[0], 16)
    return boxed(
        stacked(lines, 0 if size < 20 else 4), margin, Box(0, 0, key, 0, 0, fill, INK, weight, dashes, radius)
    )


def question_box(text: str, most: float, key: str) -> Scene:
    glued = re.sub(r"([≤<]) (\S+)( \S{1,6}\?)?$", lambda found: found[0].replace(" ", "\xa0"), text)
    text = glued if all(width_of(word, SMALLEST) <= most - 12 for word in glued.split(" ")) else text
    inner = min(most - 12, width_of(text, 10.5) + 1)
    longest_word = max(width_of(word, 10.5) for word in text.split(" "))
    words = paragraph(text, inner, 10.5 if longest_word <= inner else SMALLEST, anchor="middle")
    return boxed(words, (6, 5), Box(0, 0, key, 0, 0, "#F3F4F6", "#5B6470", 0.9, (), 2))
