"""Checks that python/cascadence/_core.pyi declares exactly what the compiled module has.

mypy trusts the stub, so a stale one would hide a wrong call. This compares the names of all
functions, classes, methods, properties and constants, and the names and order of all arguments.
pybind11 offers no `inspect.signature`, so the module's are read from the docstrings that it writes.
"""

import ast
import re
import sys
from pathlib import Path

from cascadence import _core

STUB = Path(__file__).parents[1] / "python" / "cascadence" / "_core.pyi"

# For each dotted name, the arguments of each overload. A "*" precedes those that are keyword-only.
# A class, a property and a constant have no overloads.
Declarations = dict[str, list[list[str]]]


def is_public(name: str) -> bool:
    return name == "__init__" or not name.startswith("_")


def stub_arguments(function: ast.FunctionDef) -> list[str]:
    arguments = function.args
    names = [argument.arg for argument in arguments.args if argument.arg != "self"]
    if arguments.kwonlyargs:
        names += ["*", *(argument.arg for argument in arguments.kwonlyargs)]
    return names


def declared_in_stub(body: list[ast.stmt], prefix: str = "") -> Declarations:
    found: Declarations = {}
    for node in body:
        if isinstance(node, ast.ClassDef):
            found[node.name] = []
            found |= declared_in_stub(node.body, f"{node.name}.")
        elif isinstance(node, ast.AnnAssign):
            found[prefix + ast.unparse(node.target)] = []
        elif isinstance(node, ast.FunctionDef):
            overloads = found.setdefault(prefix + node.name, [])
            if "property" not in map(ast.unparse, node.decorator_list):
                overloads.append(stub_arguments(node))
    return found


def compiled_overloads(name: str, function: object) -> list[list[str]]:
    """Reads lines such as `f(a: list[int], *, b: int) -> None`, which overloads number."""
    overloads = []
    for listed in re.findall(rf"^(?:\d+\. )?{name}\((.*)\) -> ", function.__doc__ or "", re.M):
        if listed == "*args, **kwargs":  # the heading above a list of overloads
            continue
        names = re.findall(r"(?:^|, )(\*(?=,)|\w+(?=: ))", listed)
        overloads.append([name for name in names if name != "self"])
    return overloads


def declared_in_module(owner: object, prefix: str = "") -> Declarations:
    found: Declarations = {}
    for name in filter(is_public, vars(owner)):
        member = getattr(owner, name)
        if isinstance(member, type):
            found[name] = []
            found |= declared_in_module(member, f"{name}.")
        elif not callable(member):
            found[prefix + name] = []
        elif overloads := compiled_overloads(name, member):  # a class may have no constructor
            found[prefix + name] = overloads
    return found


def differences(stub: Declarations, module: Declarations) -> list[str]:
    problems = [f"{name} is missing from the stub" for name in module if name not in stub]
    problems += [f"{name} is not in the module" for name in stub if name not in module]
    for name, overloads in module.items():
        if any("arg0" in overload for overload in overloads):
            problems.append(f'the binding of {name} must name its arguments, as in "steps"_a')
        if name in stub and stub[name] != overloads:
            problems.append(f"{name} takes {overloads}, but the stub says {stub[name]}")
    return problems


def main() -> int:
    stub = declared_in_stub(ast.parse(STUB.read_text()).body)
    problems = differences(stub, declared_in_module(_core))
    for problem in problems:
        print(f"{STUB.name}: {problem}")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
