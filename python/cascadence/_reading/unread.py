"""Files and objects of other tools that are not read: what each is, and how to get it in.

Without these refusals, most would be misread, or refused for a cause that is not the real one.
"""

import re
from typing import Any

from cascadence._errors import InputError

_PICKLE = (
    "this is a Python pickle, which is never opened here, since it can run code; if you trust it, "
    "open it with pickle.load, and pass the graph or table that it holds"
)
# How each binary file begins.
_FILES = {
    rb"\x28\xb5\x2f\xfd": "Zstandard compression is not read; run unzstd on the file first",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": (
        "SAS files are not read; save the table as CSV, with 'proc export'"
    ),
    rb"(?s:.{257})ustar[\0 ]": "this is a tar archive; unpack it and load the network's file",
    rb"\x80[\x02\x03][]}()c]|\x80[\x04\x05]\x95|\([dl]p[01]\n|[]}]q\x00|ccopy_reg\n": _PICKLE,
    rb"\x93NUMPY": "this is an array of NumPy; pass numpy.load(path)",
    rb"ARROW1\0": "this is a Feather file; pass pandas.read_feather(path)",
    rb"\x89HDF\r\n": "this is an HDF5 file; pass an array from h5py, or pandas.read_hdf(path)",
    rb"SQLite format 3\0": "this is an SQLite database; pass a table from pandas.read_sql",
}
# By the package and the name of a class: what to pass in its place, where `x` is the object.
_OBJECTS = {
    ("hypergraphx", "Hypergraph"): "load(x.get_edges(), hyperedges=True, nodes=x.get_nodes())",
    ("hypernetx", "Hypergraph"): "load(x.incidence_dict, hyperedges=True)",
    ("polars", "LazyFrame"): "load(x.collect())",
}
_OTHER_HYPERGRAPHS = "a list of each hyperedge's members, with hyperedges=True"


def unread_file(data: bytes) -> str | None:
    """What to tell the user if these are the bytes of a binary format that is not read."""
    return next((advice for start, advice in _FILES.items() if re.match(start, data)), None)


def refuse_unread_object(source: object) -> None:
    """Refuse an object of another library that would otherwise be iterated as if it were pairs."""
    for kind in type(source).__mro__:
        package = kind.__module__.partition(".")[0]
        if call := _OBJECTS.get((package, kind.__name__)):
            raise InputError(
                f"a {kind.__name__} of {package} is not read; for one called x, use {call}"
            )
        if package in ("hypergraphx", "hypernetx") and kind.__name__.endswith("Hypergraph"):
            raise InputError(
                f"a {kind.__name__} of {package} is not read; pass {_OTHER_HYPERGRAPHS}"
            )


def unread_json(data: Any, wants_hyperedges: bool) -> str | None:
    """What to tell the user if parsed JSON is a hypergraph in some tool's own form."""
    opened = "with data = json.load(open(path)), use"
    if isinstance(data, dict) and "edge-dict" in data:
        return (
            "this is a hypergraph in XGI's own JSON; save it with xgi.write_hif, or "
            f"{opened} load(data['edge-dict'], hyperedges=True)"
        )
    if not isinstance(data, list) or not data:
        return None
    if isinstance(data[0], dict) and "hypergraph_type" in data[0]:
        return (
            f"this is a hypergraph in the JSON of hypergraphx; {opened} "
            "load([r['interaction'] for r in data if 'interaction' in r], hyperedges=True)"
        )
    is_nested = all(map(_is_list_of_lists, data))
    # A pair of lists may be an edge between nodes with labels such as (0, 1).
    if is_nested and (wants_hyperedges or any(len(row) != 2 for row in data)):
        return (
            f"this is a list of {len(data):,} networks, each a list of edges or hyperedges; "
            f"{opened} load(data[0], hyperedges=True) for the first, or "
            "load(dict(enumerate(data)), hyperedges=True, separate=True) for all"
        )
    return None


def _is_list_of_lists(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, list) for v in value)
