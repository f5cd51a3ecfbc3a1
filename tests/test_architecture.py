"""Rules for the source that ruff and import-linter do not check."""

import argparse
import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "gitnet"
MODULES = sorted(PACKAGE.rglob("*.py"))
# These drive the library from outside, so they must get by with what it offers.
CALLERS = [*sorted((PACKAGE / "cli").rglob("*.py")), PACKAGE / "operations/mirror/dask.py"]

# Named tuples and `os` have public names with a leading underscore.
PUBLIC = {"_asdict", "_exit", "_fields", "_replace"}


def parse(path):
    return ast.parse(path.read_bytes(), path)


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in PUBLIC


def undocumented_classes(tree):
    return [
        node.name
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef)
        and not node.name.startswith("_")
        and not ast.get_docstring(node)
    ]


def is_self(node):
    return ast.unparse(node) in ("self", "cls", "super()")


def defined_names(tree):
    """The functions, classes, variables and instance attributes that a module defines."""
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                yield node.name
            case ast.Name(ctx=ast.Store()):
                yield node.id
            case ast.Attribute(ctx=ast.Store()) if is_self(node.value):
                yield node.attr


# argparse has no public way to list a parser's arguments or to change its messages.
ARGPARSE = set(defined_names(parse(Path(argparse.__file__))))


def foreign_private_names(tree):
    """The private names that a module imports or uses, and that another one defines."""
    allowed = ARGPARSE | set(defined_names(tree))
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            found += [alias.name for alias in node.names if is_private(alias.name)]
        elif isinstance(node, ast.Attribute) and is_private(node.attr) and node.attr not in allowed:
            found.append(node.attr)
    return found


def violations(rule, paths):
    assert paths
    return [f"{path.relative_to(PACKAGE)}: {name}" for path in paths for name in rule(parse(path))]


def test_every_module_has_a_docstring():
    assert MODULES
    assert [path for path in MODULES if not ast.get_docstring(parse(path))] == []


def test_every_public_class_has_a_docstring():
    assert violations(undocumented_classes, MODULES) == []


def test_callers_of_the_library_use_no_private_member_of_another_module():
    assert violations(foreign_private_names, CALLERS) == []


@pytest.mark.parametrize(
    ("rule", "source", "found"),
    [
        (undocumented_classes, "class A: pass\nclass _B: pass\nclass C: 'Text.'", ["A"]),
        (foreign_private_names, "client._session()", ["_session"]),
        (foreign_private_names, "client._session = None", ["_session"]),
        (foreign_private_names, "from gitnet.api import _session", ["_session"]),
        (foreign_private_names, "self._own = 1\nother._own\nparser._actions", []),
    ],
)
def test_a_rule_finds_what_breaks_it(rule, source, found):
    assert rule(ast.parse(source)) == found
