"""Reading a diagram's source as a person would read the picture: by its words and arrows alone."""

import html
import re

import pandas as pd
import pygraphviz


def lines_of(label):
    return [html.unescape(re.sub("<[^>]*>", "", line)).strip() for line in label.split("<br/>")]


def as_label(value):
    return value if isinstance(value, str) else f"{value:g}"


def is_within(answer, value):
    """Of one of several answers, for a value that is known."""
    if answer in ("known", "not known"):
        return answer == "known"
    if not re.search(r"\b(over|under|up to)\b", answer):
        return as_label(value) in answer.split(" or ")
    tests = {
        r"over (-?[\d.]+)": lambda bound: value > bound,
        r"^(-?[\d.]+) (?:or over|to|up to)": lambda bound: value >= bound,
        r"up to (-?[\d.]+)": lambda bound: value <= bound,
        r"under (-?[\d.]+)": lambda bound: value < bound,
    }
    return all(test(float(found[1])) for words, test in tests.items() if (found := re.search(words, answer)))


def is_yes(sign, wanted, value):
    if sign in ("≤", "<"):
        return value <= float(wanted) if sign == "≤" else value < float(wanted)
    return as_label(value) in (wanted or "1").split(" or ")


class Picture:
    def __init__(self, dot):
        graph = pygraphviz.AGraph(string=dot)
        self.lines = {str(node): lines_of(node.attr["label"]) for node in graph}
        self.arrows = {
            str(node): {
                " ".join(self.lines[each]): graph.successors(each)[0] for each in graph.successors(node)
            }
            for node in graph
            if node.startswith("n")
        }

    def follow(self, patient):
        """The first line of the box that the patient reaches."""
        node = "n0"
        while arrows := self.arrows[node]:
            name, sign, wanted = re.fullmatch(
                r"(\w+)(?: (≤|<|is) (.*))?\?", " ".join(self.lines[node])
            ).groups()
            value = patient[name.lower()]
            answers = {label.rstrip("•"): child for label, child in arrows.items()}
            if wanted == "missing":
                node = answers["Yes" if pd.isna(value) else "No"]
            elif pd.isna(value):
                [node] = [child for label, child in arrows.items() if label.endswith(("•", "not known"))]
            elif set(answers) == {"Yes", "No"}:
                node = answers["Yes" if is_yes(sign, wanted, value) else "No"]
            else:
                fitting = [child for label, child in answers.items() if is_within(label, value)]
                [node] = fitting or [child for label, child in answers.items() if label.endswith("other")]
        return self.lines[node][0]
