"""How one question, and one leaf, look in a diagram."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from perso.cohort.kinds.events import Event
from perso.cohort.kinds.numbers import Number
from perso.drawing.fonts import width_of, wrapped
from perso.drawing.scene import INK, SMALLEST, Box, Scene, Text, boxed, paragraph, stacked
from perso.guideline import limits, tree, wording
from perso.guideline.figures import figure, precision_for
from perso.guideline.flowchart import End
from perso.guideline.groups import AVOID, CONSIDER, EITHER, GIVE, KEEPING_USUAL_CARE, NO_ADVICE, Group
from perso.guideline.rule import Guideline
from perso.reading.labels import label_of
from perso.report.views import view_of

Lines = tuple[str, str, str]

# Paul Tol's "light" scheme, made for colour-blind readers and for black text. Neighbours differ in lightness too,
# and a leaf always names its treatment.
PALETTE = ("#99DDFF", "#EEDD88", "#44BB99", "#FFAABB", "#77AADD", "#BBCC33", "#EE8866", "#DDDDDD", "#AAAA00")
# One hue, so that an order survives a grey printer.
_PALEST, _DEEPEST = (0xEA, 0xF4, 0xFB), (0x5C, 0xA9, 0xDD)
_WHITE, _RED = "#FFFFFF", "#9B1C1C"
_PLAIN = Box(0, 0, None, 0, 0, radius=7)
# Each differs in its outline or its darkness too, for a grey printer.
_LOOKS = {
    GIVE: replace(_PLAIN, weight=2.2),
    CONSIDER: replace(_PLAIN, weight=1.3, dashes=(5, 3)),
    EITHER: replace(_PLAIN, weight=0.9, radius=16),
    NO_ADVICE: replace(_PLAIN, weight=1.2, dashes=(1.2, 2.4), radius=0),
    **dict.fromkeys(KEEPING_USUAL_CARE, replace(_PLAIN, fill="#E4E4E4", stroke="#6B6B6B", radius=0)),
    AVOID: replace(_PLAIN, fill=_RED, stroke=_RED, weight=2.2, radius=0),
}
_MARGIN = (7.0, 4.0)


def colour_of(guideline: Guideline, treatment: object) -> str:
    """Doses, and bands of them, deepen in one colour."""
    if not (ordered := view_of(guideline.kind).shaded(guideline)):
        return PALETTE[guideline.treatments.index(treatment) % len(PALETTE)]
    share = ordered.index(treatment) / (len(ordered) - 1) if len(ordered) > 1 else 0.4
    return "#" + "".join(f"{round(a + share * (b - a)):02X}" for a, b in zip(_PALEST, _DEEPEST, strict=True))


def look_of(guideline: Guideline, group: Group) -> Box:
    look = _LOOKS.get(group.phrase or group.strength, _PLAIN)
    if group.phrase or group.strength in (EITHER, NO_ADVICE):
        return look
    return replace(look, fill=colour_of(guideline, group.treatment))


def ink_of(group: Group) -> str:
    return _WHITE if group.phrase == AVOID else INK


def group_lines(guideline: Guideline, position: int) -> Lines:
    """The advice; what it means, if that needs saying; and one line of evidence."""
    return _lines(guideline, guideline.groups[position], guideline.ruled_out()[position])


def leaf_lines(guideline: Guideline, leaf: Group, path: tree.Path) -> Lines:
    return _lines(guideline, leaf, limits.ruled_out(path, guideline.bans))


def end_lines(guideline: Guideline, end: End) -> Lines:
    """Of groups that share a box, only what holds for them all."""
    leaves = guideline.leaves
    groups = [leaves[position][0] for position in end.positions]
    banned = [limits.ruled_out(leaves[position][1], guideline.bans) for position in end.positions]
    group, sizes = groups[0], [each.patients for each in groups]
    if len(groups) > 1:
        group = replace(group, advantage=None, patients=None if None in sizes else sum(filter(None, sizes)))
    return _lines(guideline, group, [each for each in banned[0] if all(each in own for own in banned)])


def _lines(guideline: Guideline, group: Group, banned: Sequence[object]) -> Lines:
    advice, meanings = wording.advice_text(group, guideline.kind), [_meaning(guideline, group)]
    if group.phrase in KEEPING_USUAL_CARE:
        advice = group.phrase
    if banned:
        never = f"Never {guideline.kind.banned(banned, guideline.treatments)}"
        meanings = [*meanings, never] if group.phrase else [never]
    evidence = lead_text(guideline, group)
    if size := group.patients:
        evidence = f"{evidence} · n={size:,}" if evidence else wording.patients_text(size)
    return advice, ". ".join(filter(None, meanings)), evidence


def _meaning(guideline: Guideline, group: Group) -> str:
    lead = group.advantage
    if group.phrase in KEEPING_USUAL_CARE:
        return f"Stay with {in_words(guideline, group.treatment)}"
    if group.phrase == AVOID:
        return f"Worse than {in_words(guideline, lead.over)}" if lead else "Shown to be worse"
    if group.strength == NO_ADVICE:
        verb = "Leans to" if lead and lead.estimate > 0 else "No evidence for"
        return f"{verb} {in_words(guideline, group.treatment)}"
    if group.alternatives:
        return view_of(guideline.kind).alternatives(group)
    if group.caution and not group.strength:
        return "Thin evidence"
    return dict(guideline.meanings).get(label_of(group.treatment), "")


def in_words(guideline: Guideline, treatment: object) -> str:
    """A bare code would be misread: "against 0" sounds like zero."""
    label = label_of(treatment)
    if not guideline.kind.are_codes(guideline.treatments):
        return guideline.kind.name(treatment)
    return dict(guideline.meanings).get(label) or f"treatment {label}"


def lead_text(guideline: Guideline, leaf: Group) -> str:
    if not (lead := view_of(guideline.kind).lead(leaf)):
        return ""
    is_harm = leaf.phrase == AVOID and lead.estimate < 0
    is_benefit = lead.estimate > 0 and not leaf.phrase and leaf.strength not in (EITHER, NO_ADVICE)
    if not (is_harm or is_benefit):
        return ""
    effect = leaf.effect(guideline.reference)
    assert effect
    kind = Event() if guideline.is_per_100 else Number(unit=guideline.outcome_unit)
    amount, is_better = kind.scale * abs(lead.estimate), effect.size[0] > 0
    size = figure(amount, max(amount, precision_for(0, kind.scale * (lead.high - lead.low)) / 10))
    if guideline.higher_is_better is None:
        way = "better" if is_better else "worse"
    else:
        way = kind.less_and_more[guideline.higher_is_better == is_better]
    text = f"{kind.with_unit(size)} {way}{' per 100' if kind.is_share else ''}"
    return text if effect.of == leaf.treatment else f"{text} with {in_words(guideline, effect.of)}"


def leaf_width(all_lines: Iterable[Lines], least: float, most: float) -> float:
    """One width for all, enough for the longest line if possible."""
    widest = max(
        max(width_of(advice, 12, True), *(width_of(each, SMALLEST) for each in rest))
        for advice, *rest in all_lines
    )
    return min(max(widest + 2 * _MARGIN[0] + 6, least), most)


def leaf_box(
    guideline: Guideline, group: Group, lines: Lines, width: float, key: str, size: float = 14
) -> Scene:
    advice, *rest = lines
    inner, ink, is_card = width - 2 * _MARGIN[0], ink_of(group), size >= 20
    fitted = max(min(size, int((inner - 4) / max(width_of(advice, 1, True), 1e-9) * 2) / 2), 11)
    if width_of(rest[-1], SMALLEST) > inner:
        rest[-1:] = rest[-1].split(" · ")
    words = [
        paragraph(advice, inner, fitted, True, ink, "middle"),
        *(paragraph(each, inner, 12 if is_card else SMALLEST, False, ink, "middle") for each in rest),
    ]
    margin = (_MARGIN[0], 16) if is_card else _MARGIN
    return boxed(stacked(words, 4 if is_card else 0), margin, replace(look_of(guideline, group), key=key))


def badge(text: str, key: str) -> Scene:
    """A group's number, as the tables have it."""
    width = width_of(text, SMALLEST, True) + 6
    disc = Box(0, 0, key, width, 12.5, INK, INK, 0.5, (), 6)
    return Scene(width, 12.5, (disc, Text(width / 2, 9.8, key, text, SMALLEST, True, _WHITE, "middle")))


def answer_label(text: str, most: float) -> Scene:
    """As narrow as its words allow, and never so narrow that it breaks a number."""
    room = max(most, min(max(width_of(word, SMALLEST, True) for word in text.split(" ")) + 1, 2 * most))
    width = max(width_of(line, SMALLEST, True) for line in wrapped(text, room, SMALLEST, True)) + 1
    return paragraph(text, width, bold=True, anchor="middle")


def not_for_box(lines: Sequence[str], most: float, key: str) -> Scene:
    heading = "Not for these patients, for whom there is no advice:"
    widest = max(width_of(heading, 10.5, True), *(width_of(line, SMALLEST) for line in lines))
    inner = min(most - 2 * _MARGIN[0], widest + 6)
    words = [paragraph(heading, inner, 10.5, True), *(paragraph(line, inner) for line in lines)]
    return boxed(stacked(words, 1), _MARGIN, replace(_LOOKS[NO_ADVICE], key=key))


def question_box(text: str, most: float, key: str) -> Scene:
    glued = re.sub(r"([≤<]) (\S+)( \S{1,6}\?)?$", lambda found: found[0].replace(" ", "\xa0"), text)
    text = glued if all(width_of(word, SMALLEST) <= most - 12 for word in glued.split(" ")) else text
    inner = min(most - 12, width_of(text, 10.5) + 1)
    longest_word = max(width_of(word, 10.5) for word in text.split(" "))
    words = paragraph(text, inner, 10.5 if longest_word <= inner else SMALLEST, anchor="middle")
    return boxed(words, (6, 5), Box(0, 0, key, 0, 0, "#F3F4F6", "#5B6470", 0.9, (), 2))
