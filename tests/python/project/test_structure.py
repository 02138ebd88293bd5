"""Data flows one way."""

import ast
import graphlib
import re
from pathlib import Path

ROOT = Path(__file__).parents[3]


def test_no_module_imports_itself_by_any_route():
    sources = {
        ".".join(path.relative_to(ROOT / "python").with_suffix("").parts): path
        for path in (ROOT / "python").rglob("*.py")
    }
    imports = {
        name: {
            target
            for node in ast.walk(ast.parse(path.read_text()))
            if isinstance(node, ast.ImportFrom)
            for target in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
            if target in sources
        }
        for name, path in sources.items()
    }
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(sources)


def test_only_the_bindings_see_python():
    seeing = {
        path.parent.name for path in ROOT.glob("cpp/**/*.?pp") if "pybind11" in path.read_text()
    }
    assert seeing == {"bindings"}


def test_nothing_asks_which_rule_it_has():
    rules = {"Layered", "Recent", "Independent", "Plain", "TabulatedResponses", "ThresholdProcess"}
    asked = [
        f"{path.name}:{node.lineno}"
        for path in (ROOT / "python").rglob("*.py")
        if "_reading" not in path.parts  # whose tables are of another kind
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "isinstance"
        for name in re.findall(r"\w+", ast.unparse(node.args[1]))
        if name in rules or re.fullmatch(r"\w+Responses", name)
    ]
    assert asked == []
