"""What the import contract cannot see."""

import ast
import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_no_package_uses_a_private_name_of_another():
    owned, used = defaultdict(set), defaultdict(set)
    for path in [*ROOT.glob("perso/**/*.py"), *ROOT.glob("pages/*.py")]:
        package = path.relative_to(ROOT).parts[path.parent.name != "pages"]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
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
