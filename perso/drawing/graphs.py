"""Graphviz's layout of a graph, in this process. We draw the shapes ourselves, so that they are in our own fonts."""

import json
import os
import re
import tempfile
import threading
from dataclasses import dataclass
from typing import IO

import numpy as np
import pygraphviz

Point = tuple[float, float]
_LOCK = threading.Lock()  # Graphviz keeps its parser's state in globals
_STEPS_IN_A_CURVE = 12


@dataclass(frozen=True)
class Layout:
    """In points, with y running down the page."""

    middles: dict[str, Point]  # by node
    edges: dict[str, tuple[Point, ...]]  # by the node that each leads to


def laid_out(dot: str) -> Layout:
    """For a tree whose nodes have fixed sizes, and whose labels are tables."""
    # The words then bear on no position. Measuring them would search the machine for fonts, which it may lack.
    wordless = re.sub(r"(<table[^>]*>).*?</table>", r"\1<tr><td></td></tr></table>", dot)
    with _LOCK, _nameless_file() as source:
        source.write(wordless.encode())
        source.seek(0)
        graph = pygraphviz.AGraph()
        graph.read(source)
        found = json.loads(graph.draw(format="json0", prog="dot"))
        graph.close()
    nodes = {each["_gvid"]: each for each in found["objects"] if "pos" in each}
    edges = {nodes[edge["head"]]["name"]: _along(edge["pos"]) for edge in found.get("edges", ())}
    return Layout({node["name"]: _point(node["pos"]) for node in nodes.values()}, edges)


def _nameless_file() -> IO[bytes]:
    """Graphviz reads only from a file. Where the system allows, this one is in memory."""
    if hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("dot"), "w+b")
    return tempfile.TemporaryFile()


def _point(text: str) -> Point:
    x, y = map(float, text.split(",")[-2:])
    return x, -y


def _along(spline: str) -> tuple[Point, ...]:
    """Graphviz gives the arrow's tip, if any, and then the control points of a run of cubic Bézier curves."""
    tips = [_point(each) for each in spline.split() if each.startswith("e,")]
    controls = [_point(each) for each in spline.split() if not each.startswith("e,")]
    t = np.linspace(0, 1, _STEPS_IN_A_CURVE + 1)[1:, None]
    weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    curves = (weights @ np.array(controls[start : start + 4]) for start in range(0, len(controls) - 1, 3))
    return (controls[0], *((float(x), float(y)) for curve in curves for x, y in curve), *tips)
