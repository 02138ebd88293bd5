"""A network's layers, and how they lie in their union."""

from collections.abc import Mapping

import numpy as np

from cascadence._arrays import Array
from cascadence._errors import InputError
from cascadence._network.network import Network, internals


def layers_in(network: Network) -> Mapping[object, Network]:
    """The network's layers by name, or an error if it was loaded without them."""
    if network.layers is None:
        raise InputError(
            "Layered needs layers, and the network has none; load it with layers=True (--layers)"
        )
    return network.layers


def overlap(network: Network) -> float:
    """The share of the edges that lie in more than one layer."""
    arcs = [arcs_in_union(layer, network) for layer in layers_in(network).values()]
    held = np.bincount(np.concatenate(arcs), minlength=1)
    return np.count_nonzero(held > 1) / len(held)


def arcs_in_union(layer: Network, union: Network) -> Array:
    """For each arc of a layer, its position among the arcs of the union of all layers."""

    def keys(network: Network) -> Array:
        inner = internals(network)
        return np.asarray(inner.targets().astype(np.int64) << 32 | inner.graph.sources)

    return np.asarray(np.searchsorted(keys(union), keys(layer)))
