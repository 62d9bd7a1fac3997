"""Rules on names and docstrings. Those on imports are in pyproject.toml."""

import ast
from collections import Counter

from helpers import ROOT

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text())
    for path in (ROOT / "dist_opt_ros").rglob("*.py")
}


def nodes(tree, *kinds):
    return [node for node in ast.walk(tree) if isinstance(node, kinds)]


def folder_of(module):
    parts = module.split(".")
    return parts[1:3] if parts[1] == "missions" else parts[1:2]


def test_no_class_name_stands_for_two_things():
    classes = [own for tree in MODULES.values() for own in nodes(tree, ast.ClassDef)]
    names = Counter(own.name.lstrip("_") for own in classes)
    assert len(names) > 100 and [name for name in names if names[name] > 1] == []


def test_what_another_folder_imports_has_a_docstring():
    crossing = {
        (f"dist_opt_ros.core.{line.module}" if line.level else line.module, alias.name)
        for module, tree in MODULES.items()
        for line in nodes(tree, ast.ImportFrom)
        for alias in line.names
        if module == "dist_opt_ros.core.__init__"
        or (line.module in MODULES and folder_of(line.module) != folder_of(module))
    }
    bare = [
        f"{module}.{own.name}"
        for module, tree in MODULES.items()
        for own in nodes(tree, ast.ClassDef, ast.FunctionDef)
        if own in tree.body and (module, own.name) in crossing and not ast.get_docstring(own)
    ]
    assert len(crossing) > 100 and bare == []
