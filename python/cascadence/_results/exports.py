"""Results, in the objects of graph-tool and pandas."""

from typing import Any

import numpy as np

from cascadence._arrays import Floats
from cascadence._errors import InputError, show
from cascadence._network import graph_tool
from cascadence._network.network import Network, internals


@graph_tool.naming_supported_versions
def property_map(network: Network, values: Floats, graph: Any) -> Any:
    """Per-node values as a vertex property map of the graph, NaN where it has other vertices."""
    if not graph_tool.is_a(graph, "Graph"):
        graph_tool.require("to_property_map")
        raise InputError(f"graph must be a graph-tool Graph or GraphView, not {show(graph)}")
    result = graph.new_vp("double")
    result.a[:] = np.nan
    result.a[graph.get_vertices()[internals(network).labels.positions_in(graph)]] = values
    return result


def pandas() -> Any:
    """The pandas module, which is optional and so imported only when it is needed."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_pandas needs pandas: conda install pandas") from error
    return pandas
