"""The types of other libraries, for annotations.

Importing those libraries would be slow, and some are optional. So at run time these are only names.
"""

from typing import TYPE_CHECKING, NewType

__all__ = [
    "Axes",
    "Client",
    "DataFrame",
    "Graph",
    "LinearOperator",
    "NetworkxGraph",
    "VertexPropertyMap",
    "csr_matrix",
]

if TYPE_CHECKING:
    from distributed import Client
    from graph_tool import Graph, VertexPropertyMap
    from matplotlib.axes import Axes
    from networkx import Graph as NetworkxGraph
    from pandas import DataFrame
    from scipy.sparse import csr_matrix
    from scipy.sparse.linalg import LinearOperator
else:
    globals().update({name: NewType(name, object) for name in __all__})
