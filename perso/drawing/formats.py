"""A scene as SVG, PNG or PDF. Matplotlib's figures are slow to import, so they wait until one is drawn."""

import base64
import html
import io
from collections.abc import Collection, Sequence
from typing import Any

from perso.drawing.fonts import MAIN, drawing, font_faces
from perso.drawing.scene import Box, Image, Line, Scene, Shape, Text

_PNG_DPI, _LONGEST_PNG_SIDE = 220, 16_000


def to_svg(scene: Scene, lit: Collection[str] | None = None) -> bytes:
    """With ``lit``, the shapes of any other key fade."""
    size = f'width="{scene.width:.0f}pt" height="{scene.height:.0f}pt" '
    size += f'viewBox="0 0 {scene.width:.1f} {scene.height:.1f}"'
    parts = [
        f'<svg {size} xmlns="http://www.w3.org/2000/svg" font-family="perso, {MAIN}, Verdana, sans-serif">',
        f'<defs><style>{font_faces()}</style></defs><rect width="100%" height="100%" rx="6" fill="#fff"/>',
    ]
    for shape in scene.shapes:
        keyed = "" if shape.key is None else f' data-key="{shape.key}"'
        is_faded = lit is not None and shape.key is not None and shape.key not in lit
        parts.append(_element(shape, f'{keyed} opacity="0.25"' if is_faded else keyed))
    return "\n".join([*parts, "</svg>\n"]).encode()


def _element(shape: Shape, more: str) -> str:
    place = f'x="{shape.x:.1f}" y="{shape.y:.1f}"{more}'
    if isinstance(shape, Box):
        dashes = f' stroke-dasharray="{" ".join(map(str, shape.dashes))}"' if shape.dashes else ""
        return (
            f'<rect {place} width="{shape.width:.1f}" height="{shape.height:.1f}" rx="{shape.radius}" '
            f'fill="{shape.fill}" stroke="{shape.stroke}" stroke-width="{shape.weight}"{dashes}/>'
        )
    if isinstance(shape, Line):
        points = " ".join(f"{shape.x + x:.1f},{shape.y + y:.1f}" for x, y in ((0, 0), *shape.steps))
        return f'<polyline points="{points}"{more} fill="none" stroke="{shape.colour}" stroke-width="{shape.weight}"/>'
    if isinstance(shape, Image):
        source = f"data:image/png;base64,{base64.b64encode(shape.png).decode()}"
        return f'<image {place} width="{shape.width:.1f}" height="{shape.height:.1f}" href="{source}"/>'
    assert isinstance(shape, Text)
    style = f'font-size="{shape.size}" fill="{shape.colour}" text-anchor="{shape.anchor}"'
    if shape.bold:
        style += ' font-weight="bold"'
    return f"<text {place} {style}>{html.escape(shape.text, quote=False)}</text>"


def to_png(scene: Scene) -> bytes:
    dpi = min(_PNG_DPI, _LONGEST_PNG_SIDE * 72 / max(scene.width, scene.height))
    with drawing():
        _figure(scene).savefig(content := io.BytesIO(), format="png", dpi=dpi)
    return content.getvalue()


def from_png(png: bytes, width: float) -> Scene:
    rows, columns, _ = _pixels(png).shape
    height = width * rows / columns
    return Scene(width, height, (Image(0, 0, None, width, height, png),))


def _pixels(png: bytes) -> Any:
    from matplotlib.image import imread

    return imread(io.BytesIO(png))


def to_pdf(pages: Sequence[Scene], title: str) -> bytes:
    from matplotlib.backends.backend_pdf import PdfPages

    with (
        drawing(),
        PdfPages(content := io.BytesIO(), metadata={"Title": title, "CreationDate": None}) as document,
    ):
        for page in pages:
            document.savefig(_figure(page))
    return content.getvalue()


def _figure(scene: Scene) -> Any:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.patches import FancyBboxPatch
    from matplotlib.transforms import Affine2D

    figure = Figure((scene.width / 72, scene.height / 72), facecolor="white")
    page = Affine2D().scale(1 / scene.width, -1 / scene.height).translate(0, 1) + figure.transFigure
    for order, shape in enumerate(scene.shapes):
        common: dict[str, Any] = {"transform": page, "zorder": order}
        if isinstance(shape, Box):
            dashes = (0, [each / shape.weight for each in shape.dashes]) if shape.dashes else "-"
            outline = f"round,pad=0,rounding_size={shape.radius}" if shape.radius else "square,pad=0"
            colours: dict[str, Any] = {
                "facecolor": shape.fill,
                "edgecolor": shape.stroke,
                "linewidth": shape.weight,
                "linestyle": dashes,
            }
            figure.add_artist(
                FancyBboxPatch((shape.x, shape.y), shape.width, shape.height, outline, **colours | common)
            )
        elif isinstance(shape, Line):
            across, down = zip(*((shape.x + x, shape.y + y) for x, y in ((0, 0), *shape.steps)), strict=True)
            figure.add_artist(Line2D(across, down, color=shape.colour, linewidth=shape.weight, **common))
        elif isinstance(shape, Image):
            corner = (shape.x / scene.width, 1 - (shape.y + shape.height) / scene.height)
            axes = figure.add_axes((*corner, shape.width / scene.width, shape.height / scene.height))
            axes.imshow(_pixels(shape.png), interpolation="none", aspect="auto")
            axes.set_axis_off()
        elif isinstance(shape, Text):
            face: dict[str, Any] = {
                "size": shape.size,
                "weight": "bold" if shape.bold else "normal",
                "color": shape.colour,
            }
            figure.text(
                shape.x,
                shape.y,
                shape.text,
                ha="center" if shape.anchor == "middle" else "left",
                **face | common,
            )
    return figure
