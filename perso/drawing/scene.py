"""A picture as plain shapes, in points from its top left corner."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from perso.drawing.fonts import wrapped

INK, SOFT_INK, RULE = "#1A1A1A", "#4A4A4A", "#B8B8B8"
# Printing A4 on Letter shrinks it to 94%, which leaves this above 9 points.
SMALLEST = 9.6
LEADING = 1.28


@dataclass(frozen=True)
class Shape:
    x: float
    y: float
    key: str | None  # shapes that belong together, such as a node and its words


@dataclass(frozen=True)
class Box(Shape):
    width: float
    height: float
    fill: str = "#FFFFFF"
    stroke: str = INK
    weight: float = 1.0
    dashes: tuple[float, ...] = ()
    radius: float = 0.0


@dataclass(frozen=True)
class Line(Shape):
    steps: tuple[tuple[float, float], ...]  # its further points, from the first
    colour: str = SOFT_INK
    weight: float = 1.0


@dataclass(frozen=True)
class Text(Shape):
    """``y`` is the baseline."""

    text: str
    size: float = SMALLEST
    bold: bool = False
    colour: str = INK
    anchor: str = "start"  # or "middle"


@dataclass(frozen=True)
class Image(Shape):
    width: float
    height: float
    png: bytes


@dataclass(frozen=True)
class Scene:
    width: float
    height: float
    shapes: tuple[Shape, ...] = ()

    def at(self, x: float, y: float) -> list[Shape]:
        return [replace(shape, x=shape.x + x, y=shape.y + y) for shape in self.shapes]

    def padded(self, margin: float) -> "Scene":
        return Scene(self.width + 2 * margin, self.height + 2 * margin, tuple(self.at(margin, margin)))

    def centred_in(self, width: float) -> "Scene":
        return Scene(max(width, self.width), self.height, tuple(self.at(max(width - self.width, 0) / 2, 0)))

    @property
    def words(self) -> str:
        return " ".join(shape.text for shape in self.shapes if isinstance(shape, Text))


def paragraph(
    text: str,
    width: float,
    size: float = SMALLEST,
    bold: bool = False,
    colour: str = INK,
    anchor: str = "start",
) -> Scene:
    lines = wrapped(text, width, size, bold) if text else []
    x = width / 2 if anchor == "middle" else 0.0
    shapes = (
        Text(x, size * (LEADING * at + 0.98), None, line, size, bold, colour, anchor)
        for at, line in enumerate(lines)
    )
    return Scene(width, len(lines) * size * LEADING, tuple(shapes))


def stacked(parts: Iterable[Scene], gap: float = 0.0) -> Scene:
    shapes, width, top = list[Shape](), 0.0, 0.0
    for part in (part for part in parts if part.height):
        shapes += part.at(0, top)
        width, top = max(width, part.width), top + part.height + gap
    return Scene(width, max(top - gap, 0), tuple(shapes))


def side_by_side(parts: Iterable[Scene], gap: float = 0.0) -> Scene:
    shapes, left, height = list[Shape](), 0.0, 0.0
    for part in parts:
        shapes += part.at(left, 0)
        left, height = left + part.width + gap, max(height, part.height)
    return Scene(max(left - gap, 0), height, tuple(shapes))


def boxed(content: Scene, margin: tuple[float, float], style: Box) -> Scene:
    """Everything in the box takes its key."""
    box = replace(style, width=content.width + 2 * margin[0], height=content.height + 2 * margin[1])
    return Scene(
        box.width, box.height, (box, *(replace(shape, key=box.key) for shape in content.at(*margin)))
    )


def rule(width: float, colour: str = RULE) -> Scene:
    return Scene(width, 1, (Line(0, 0.5, None, ((width, 0),), colour, 0.6),))
