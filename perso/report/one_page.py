"""The guideline to pin up: on one A4 page if it fits, and never in smaller type."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from perso.drawing import formats
from perso.drawing.fonts import width_of
from perso.drawing.scene import (
    SMALLEST,
    SOFT_INK,
    Box,
    Line,
    Scene,
    boxed,
    paragraph,
    rule,
    side_by_side,
    stacked,
)
from perso.guideline.rule import Guideline
from perso.report import diagram
from perso.report.diagram import WIDTH
from perso.report.sections import Section

_PAGE, _MARGIN, _GAP = (595.0, 842.0), 36.0, 8.0
_FIGURE_WIDTH = 504.0  # as it was drawn, so that its type keeps its size
_BLUE = "#0B4F7C"


class Spacing(NamedTuple):
    margin: float  # above and below
    gap: float


_USUAL, _CLOSE = Spacing(_MARGIN, _GAP), Spacing(30.0, 3.0)


@dataclass(frozen=True, eq=False)
class Sheet:
    guideline: Guideline
    for_whom: str
    headline: str
    details: Sequence[str]
    icons: Scene | None
    per_100: pd.DataFrame  # benefits and harms
    cautions: Sequence[str]
    source: str
    harm_icons: Sequence[Scene] = ()
    by_risk: Section | None = None
    table_heading: str = "Benefits and harms"

    def pdf(self) -> bytes:
        """It is set closer if that saves a page. Each picture is taken in turn, unless it would cost one."""
        chosen: dict[str, Scene] = {}
        pages, spacing = self.pages(chosen), _USUAL
        if len(pages) > 1 and len(closer := self.pages(chosen, _CLOSE)) < len(pages):
            pages, spacing = closer, _CLOSE
        for place, picture in self._pictures():
            if len(fuller := self.pages(chosen | {place: picture}, spacing)) == len(pages):
                chosen[place], pages = picture, fuller
        return formats.to_pdf(pages, self.guideline.title)

    def _pictures(self) -> Iterator[tuple[str, Scene]]:
        """A later one for the same place is a fuller one."""
        icons = [self.icons] if self.icons else []
        if icons:
            yield "icons", _in_rows(icons)
        if section := self.by_risk:
            heading, note = _heading(section.title), paragraph(section.note, WIDTH, colour=SOFT_INK)
            table = [] if section.table is None else [_table(section.table)]
            yield "risk", stacked([heading, *table, note], 2)
        for count in range(1, len(self.harm_icons) + 1):
            yield "icons", _in_rows([*icons, *self.harm_icons[:count]])
        if section and section.figure:
            plot = formats.from_png(section.figure.render("png"), _FIGURE_WIDTH).centred_in(WIDTH)
            yield "risk", stacked([heading, paragraph(section.figure.caption, WIDTH), plot, *table, note], 2)

    @cached_property
    def _charts(self) -> list[Scene]:
        return [chart.centred_in(WIDTH) for chart in diagram.charts(self.guideline, is_paged=True)]

    def pages(self, pictures: Mapping[str, Scene], spacing: Spacing = _USUAL) -> list[Scene]:
        parts = list(self._parts(pictures, spacing.gap))
        parts.append(paragraph(diagram.missing_letters(stacked(parts)), WIDTH, bold=True))
        return _paginated(parts, self._footer(), self.guideline, spacing)

    def _parts(self, pictures: Mapping[str, Scene], gap: float) -> Iterator[Scene]:
        guideline, inner = self.guideline, WIDTH - 20
        yield stacked(
            [
                paragraph(guideline.title, WIDTH, 19, True, _BLUE),
                paragraph(self.for_whom, WIDTH, 10.5),
                rule(WIDTH, _BLUE),
            ],
            3,
        )
        yield stacked(paragraph(mark, WIDTH, 11, True) for mark in guideline.marks)
        answer = stacked(
            [paragraph(self.headline, inner, 12.5, True), *(paragraph(each, inner) for each in self.details)],
            3,
        )
        yield boxed(answer, (10, 7), Box(0, 0, None, 0, 0, "#EEF5FA", "#EEF5FA", 0.5, (), 4))
        charts = self._charts
        yield stacked(
            [charts[0], paragraph(diagram.key_line(guideline), WIDTH, colour=SOFT_INK, anchor="middle")], 4
        )
        yield from charts[1:]
        if "icons" in pictures:
            yield pictures["icons"]
        yield stacked([_heading(self.table_heading), _table(self.per_100)], 2)
        if "risk" in pictures:
            yield pictures["risk"]
        notes = [side_by_side([paragraph("•", 9), paragraph(each, WIDTH - 9)]) for each in self.cautions]
        if notes:
            yield stacked([_heading("Cautions"), *notes[:1]], 2)
        yield from (
            Scene(note.width, note.height - gap + 1, tuple(note.at(0, 1 - gap))) for note in notes[1:]
        )

    def _footer(self) -> Scene:
        blanks = [("Reviewed by", 230.0), ("Date", 110.0), ("Review due", 150.0)]
        lines = [
            Scene(
                width,
                24,
                (
                    *paragraph(name, width).at(0, 10),
                    Line(start := width_of(name, SMALLEST) + 4, 21, None, ((width - start, 0),), weight=0.6),
                ),
            )
            for name, width in blanks
        ]
        return stacked(
            [rule(WIDTH), paragraph(self.source, WIDTH, colour=SOFT_INK), side_by_side(lines, 16)], 3
        )


def _in_rows(pictures: Sequence[Scene]) -> Scene:
    rows = [pictures[0]]
    for picture in pictures[1:]:
        if (wider := side_by_side([rows[-1], picture], 30)).width <= WIDTH:
            rows[-1] = wider
        else:
            rows.append(picture)
    return stacked((row.centred_in(WIDTH) for row in rows), _GAP)


def _heading(text: str) -> Scene:
    return paragraph(text, WIDTH, 11, True, _BLUE)


def _column_widths(columns: Sequence[Sequence[str]]) -> list[float]:
    """Each has room for its longest word, and a share of the rest as its lines are longer."""

    def widest(texts: Iterable[str]) -> float:
        return max((width_of(text, SMALLEST, True) for text in texts), default=0) + 8

    least = [min(widest(" ".join(column).split()), WIDTH / len(columns)) for column in columns]
    wanted = [max(min(widest(column), 200) - own, 1) for column, own in zip(columns, least, strict=True)]
    spare = (WIDTH - sum(least)) / sum(wanted)
    return [own + spare * more for own, more in zip(least, wanted, strict=True)]


def _table(frame: pd.DataFrame) -> Scene:
    rows = [list(map(str, row)) for row in (frame.columns, *frame.itertuples(index=False))]
    widths = _column_widths(list(zip(*rows, strict=True)))
    lines = (
        side_by_side(
            (paragraph(cell or " ", width - 6, bold=not at) for cell, width in zip(row, widths, strict=True)),
            6,
        )
        for at, row in enumerate(rows)
    )
    return stacked((part for line in lines for part in (line, rule(WIDTH))), 1.5)


def _paginated(parts: list[Scene], footer: Scene, guideline: Guideline, spacing: Spacing) -> list[Scene]:
    """Every page carries the marks and its number; the last, the source and room for a reviewer."""
    margin, gap = spacing
    room, pages = _PAGE[1] - 2 * margin, [list[Scene]()]
    for part in (*parts, footer):
        if pages[-1] and stacked([*pages[-1], part], gap).height > room:
            pages.append(
                [
                    paragraph(
                        " ".join((f"{guideline.title} (continued).", *guideline.marks)),
                        WIDTH,
                        11,
                        True,
                        _BLUE,
                    )
                ]
            )
        pages[-1].append(part)
    pages[-1].pop()
    drawn = []
    for number, page in enumerate(pages, start=1):
        shapes = stacked(page, gap).at(_MARGIN, margin)
        shapes += footer.at(_MARGIN, margin + room - footer.height) if number == len(pages) else []
        label = f"{guideline.notice} Page {number} of {len(pages)}."
        drawn.append(
            Scene(
                *_PAGE,
                (
                    *shapes,
                    *paragraph(label, WIDTH, bold=True, anchor="middle").at(_MARGIN, _PAGE[1] - margin + 3),
                ),
            )
        )
    return drawn
