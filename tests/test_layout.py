"""What the import contract cannot see."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = sorted([*ROOT.glob("perso/**/*.py"), *ROOT.glob("pages/*.py")])

# What is true, or is not None, only for a dose. A covariate may be ordered too, so that takes its owner's name.
OF_A_DOSE = re.compile(
    r"(\b(dosing\w*|dose_unit|saved_unit|(is|has|takes|looks_like|could_be)_doses?|has_too_many_labels)"
    r"|kind\.is_ordered|\.dose)$"
)
NAMES_A_DOSE = re.compile(r"'dos(e|ing)'|Dos\w+(\(\))?|.*get\('dose_unit'\)")
CLASS_OF_A_KIND = re.compile(r"\b(\w*Dos(e|ing)\w*|\w*Label(s|Column))\b")


def parsed(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def test_no_package_uses_a_private_name_of_another():
    owned, used = defaultdict(set), defaultdict(set)
    for path in SOURCES:
        package = path.relative_to(ROOT).parts[path.parent.name != "pages"]
        for node in ast.walk(parsed(path)):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                owned[package].add(node.name)
            elif isinstance(node, ast.Attribute | ast.Name):
                name = node.attr if isinstance(node, ast.Attribute) else node.id
                (owned if isinstance(node.ctx, ast.Store) else used)[package].add(name)
    borrowed = {
        (package, name)
        for package, names in used.items()
        for name in (names - owned[package]) & set().union(*owned.values())
        if re.match("_[^_]", name)
    }
    assert borrowed == set()


def test_the_map_names_every_folder():
    manual = (ROOT / "docs/development.md").read_text(encoding="utf-8")
    folders = {path.parent.name for path in ROOT.glob("perso/*/__init__.py")}
    assert set(re.findall(r"`perso/(\w+)/`", manual)) == folders


def conditions_in(node):
    """The expressions that a node takes as true or false."""
    match node:
        case (
            ast.If(test) | ast.IfExp(test) | ast.While(test) | ast.Assert(test) | ast.UnaryOp(ast.Not(), test)
        ):
            return [test]
        case ast.BoolOp(ast.Or(), [_, ast.Constant("")]):  # a default for a unit, and no branch
            return []
        case ast.BoolOp(_, tests) | ast.comprehension(ifs=tests) | ast.Call(ast.Name("bool"), tests):
            return tests
    return []


def tells_of_a_dose(node):
    match node:
        case ast.NamedExpr(_, inner) | ast.Call(inner):
            return tells_of_a_dose(inner)
    return bool(OF_A_DOSE.search(ast.unparse(node)))


def is_a_dose_test(node):
    match node:
        case ast.Call(ast.Name("isinstance" | "issubclass"), [_, kinds]) | ast.MatchClass(kinds):
            return bool(CLASS_OF_A_KIND.search(ast.unparse(kinds)))
        case ast.Call(ast.Attribute(attr="takes"), [ast.Constant("dose")]) | ast.MatchValue(
            ast.Constant("dose")
        ):
            return True
        case ast.Attribute(attr="is_ordered" | "takes_dose"):
            return tells_of_a_dose(node)
        case ast.Compare(left, _, others):
            sides = (left, *others)
            return any(tells_of_a_dose(side) or NAMES_A_DOSE.fullmatch(ast.unparse(side)) for side in sides)
    return any(map(tells_of_a_dose, conditions_in(node)))


def dose_tests(node, line=0):
    """The first line of each statement that has one."""
    line = node.lineno if isinstance(node, ast.stmt) else line
    found = {line} if is_a_dose_test(node) else set()
    return found.union(*(dose_tests(child, line) for child in ast.iter_child_nodes(node)))


@pytest.mark.parametrize(
    "code",
    [
        "hold_out(data.kind.is_ordered)",
        "x = isinstance(scores, DoseScores)",
        "x = type(kind) is Doses",
        "if study.dosing: pass",
        "if dosing := study.dosing: pass",
        "x = not choices.is_dose",
        "x = bool(study.dosing)",
        "x = dosing_of(guideline) or y",
        "x = cohort.dosing is None",
        "x = a if guideline.dose_unit else b",
        "x = [each for each in methods if each.takes_dose]",
        "x = 'dose' in parameters",
        "x = kind.noun == 'dose'",
        "x = method.takes('dose')",
        "match kind:\n case Doses(): pass",
    ],
)
def test_each_form_of_a_test_for_a_dose_is_counted(code):
    assert dose_tests(ast.parse(code)) == {1}


def test_at_most_twenty_places_test_for_a_dose():
    """The analysis of settled doses has no other kind of treatment."""
    places = [
        f"{path.relative_to(ROOT)}:{line}"
        for path in SOURCES
        if not path.name.startswith("settled")
        for line in sorted(dose_tests(parsed(path)))
    ]
    assert len(places) <= 20, "\n".join(places)


def test_no_class_for_a_dose_has_a_flag_that_the_count_would_miss():
    flags = {
        ast.unparse(statement).split()[0].rstrip(":")
        for path in SOURCES
        for node in ast.walk(parsed(path))
        if isinstance(node, ast.ClassDef) and "Dose" in node.name
        for statement in node.body
        if isinstance(statement, ast.Assign | ast.AnnAssign)
        and ast.unparse(statement).endswith(("True", "False"))
    }
    assert flags <= {"is_ordered"}


def is_a_condition(node):
    match node:
        case ast.Compare() | ast.BoolOp() | ast.UnaryOp(ast.Not()):
            return True
        case ast.Call(inner):
            return is_a_condition(inner)
        case ast.Name(name) | ast.Attribute(attr=name):
            return bool(re.match(r"_?(is|are|has|can|needs)_|(bool|any|all|isinstance)$", name))
    return False


def is_text_times_a_condition(node):
    match node:
        case ast.BinOp(ast.Constant(str()) | ast.JoinedStr(), ast.Mult(), other):
            return is_a_condition(other)
        case ast.BinOp(other, ast.Mult(), ast.Constant(str()) | ast.JoinedStr()):
            return is_a_condition(other)
    return False


def test_no_text_is_multiplied_by_a_condition():
    for code in ("'s' * (n > 1)", "f'{x}' * own.is_shown", "bool(x) * 's'"):
        assert is_text_times_a_condition(ast.parse(code, mode="eval").body)
    places = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in SOURCES
        for node in ast.walk(parsed(path))
        if is_text_times_a_condition(node)
    ]
    assert places == []
