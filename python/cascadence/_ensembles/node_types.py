"""An ensemble as the equations see it: types of node, and who is joined to whom."""

from typing import NamedTuple

import numpy as np

from cascadence._arrays import Array, Floats


class NodeTypes(NamedTuple):
    """An ensemble as a list of node types, where a type is a degree within a group.

    Types whose neighbours follow the same distribution form a block, and share one value of q, the
    probability that a neighbour is active. With independent degrees there is one block. With degree
    correlations each type is its own block.
    """

    degrees: Array
    shares: Floats  # each type's share of all nodes
    groups: Array
    blocks: Array
    within: Floats  # each type's share of the edge ends (stubs) in its block
    joint: Floats  # the share of the edges, read either way, between each pair of blocks


def edge_shares(degrees: Array, node_shares: Floats) -> Floats:
    """k p_k / z: the distribution of the degree at the end of a random edge."""
    stubs = degrees * node_shares
    return np.asarray(stubs / (stubs.sum() or 1.0))
