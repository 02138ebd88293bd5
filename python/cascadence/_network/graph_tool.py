"""graph-tool, imported only when it is needed, and the reading of its vertex properties."""

import importlib
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import wraps
from types import ModuleType
from typing import Any, ParamSpec, TypeVar

import numpy as np

from cascadence._arrays import Array, objects

NAMING_KEYS = ("_graphml_vertex_id", "vertex_name", "name", "Name", "label", "Label", "id", "ids")
_SUPPORTED_MAJOR = 2  # graph-tool 3 is untested

_P = ParamSpec("_P")
_R = TypeVar("_R")


def require(purpose: str, submodule: str = "") -> ModuleType:
    """Import graph-tool or a submodule, or raise an ImportError that says how to install it."""
    try:
        return importlib.import_module(f"graph_tool.{submodule}".rstrip("."))
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs graph-tool, which pip cannot install: run "
            "\"conda install -c conda-forge 'graph-tool-base<3'\", or 'apt-get install "
            f"python3-graph-tool' and use Debian's Python ({error})"
        ) from error


def is_installed() -> bool:
    """Whether graph-tool can be imported. One that is there but broken counts as absent."""
    try:
        importlib.import_module("graph_tool")
    except ImportError:
        return False
    return True


def naming_supported_versions(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Decorate a function so that, under an unsupported graph-tool, its errors name the supported
    versions."""

    @wraps(function)
    def call(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
        try:
            return function(*arguments, **keywords)
        except Exception as error:
            if (note := _version_note()) and note not in getattr(error, "__notes__", ()):
                error.add_note(note)
            raise

    return call


def _version_note() -> str:
    """Advice to install a supported graph-tool if a newer one is imported, and otherwise ""."""
    version = str(getattr(sys.modules.get("graph_tool"), "__version__", "")).partition(" ")[0]
    major = version.partition(".")[0]
    if not major.isdecimal() or int(major) <= _SUPPORTED_MAJOR:
        return ""
    return (
        f"graph-tool {version} is installed, and cascadence supports 2.45 to 2.98. If that is the "
        "cause, run: conda install -c conda-forge 'graph-tool-base<3'"
    )


def layouts() -> ModuleType:
    """`graph_tool.draw`, also on a machine with no screen or toolkit, since layouts use neither."""
    purpose = "laying out a network"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return require(purpose, "draw")
        except ValueError:
            # graph-tool 2.45 allows for PyGObject being absent, but not for its lacking GTK.
            modules: dict[str, Any] = sys.modules
            gi, modules["gi"] = modules["gi"], None
            try:
                return require(purpose, "draw")
            finally:
                modules["gi"] = gi


def is_a(value: object, class_name: str) -> bool:
    """Whether the value is of a graph-tool class. If graph-tool is not imported, it cannot be."""
    return isinstance(value, getattr(sys.modules.get("graph_tool"), class_name, ()))


def vertex_values(graph: Any, values: Any) -> Array:
    """A property map's values at the vertices that the graph shows."""
    if values.value_type() in ("string", "python::object"):
        return objects(values[vertex] for vertex in graph.vertices())
    array = np.array(values.a)[graph.get_vertices()]
    # A long double becomes a double.
    return np.asarray(array, dtype=float if array.dtype.kind == "f" else None)


def is_plain(values: Any) -> bool:
    """Whether a property map holds one number or string for each vertex."""
    return not values.value_type().startswith(("vector", "python"))


def name_candidates(graph: Any) -> Iterator[tuple[str, Array]]:
    """The (key, values) of each vertex property that may hold the nodes' names, likeliest first."""
    for key in NAMING_KEYS:
        kind = graph.vp[key].value_type() if key in graph.vp else ""
        hashed = key == "ids" and kind.startswith(("int", "python"))
        if kind == "string" or hashed or (kind.startswith("int") and key == "name"):
            yield key, vertex_values(graph, graph.vp[key])
