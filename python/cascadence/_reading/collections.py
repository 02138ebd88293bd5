"""Networks by name, from graph-tool's collection and from Netzschleuder."""

import difflib
import re
from typing import Any
from urllib.error import URLError

from cascadence._errors import InputError, show, show_some
from cascadence._network import graph_tool


def is_named(source: object) -> bool:
    """Whether the source is a name such as "collection:karate" or "ns:NAME", and not a path."""
    return isinstance(source, str) and source.startswith(("collection:", "ns:"))


def fetch(source: str) -> Any:
    """Get a named network as a graph-tool graph. graph-tool caches it, so it must not be
    changed."""
    prefix, name = source.split(":", 1)
    collection = graph_tool.require(f"loading {show(source)}", "collection")
    if prefix == "collection":
        known = sorted(collection.data.keys())
        if name not in known:
            close = difflib.get_close_matches(name, known) or known
            raise InputError(
                f"graph-tool's collection has no {show(name)}; it has "
                f"{show_some(close, len(close))}"
            )
        return collection.data[name]
    try:
        return collection.ns[name]
    except NotImplementedError as error:
        raise ImportError(f"loading {show(source)} needs the package zstandard") from error
    except (KeyError, OSError) as error:
        raise InputError(
            f"could not download {show(name)} from Netzschleuder ({error}): {_cause(error)}"
        ) from error


def _cause(error: Exception) -> str:
    """Explain a failed download. graph-tool keeps only the error's text, so the status is parsed
    from that."""
    status = re.search(r"HTTP Error (\d+)", str(error))
    if not status:
        unreached = isinstance(error, KeyError | URLError | ConnectionError | TimeoutError)
        return "is this machine offline?" if unreached else "the download is damaged; try again"
    if status[1] in ("400", "404"):
        return "it has no such network; an entry that holds several is named ns:NAME/SUBNAME"
    if status[1] in ("401", "403"):
        return "access is restricted; graph-tool reads a token from ~/.gt_token"
    return "the server refused or failed; try again later"
