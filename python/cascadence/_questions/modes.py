"""A heuristic test of bimodality: do simulated runs split into small cascades and global ones?

It looks for a nearly empty band in the middle of the range of sizes, with runs on both sides.
"""

import math

import numpy as np

from cascadence._arrays import Floats
from cascadence._methods.simulation.result import GLOBAL, Simulation

# Sizes must span this share of the network, and this many nodes, for a gap to mean anything.
_LEAST_SPAN, _LEAST_NODES = 0.02, 8
# The centres of the bands to try, and their half-width, as shares of the range of sizes.
_CENTRES, _HALF_WIDTH = (0.5, 0.4, 0.6, 0.3, 0.7), 0.15
# Each side needs this many times as many runs as the band, and their mean sizes must differ by this
# factor.
_CONTRAST = 3
# Even one large run counts as a mode if it is this many times larger than all small ones, and the
# large runs differ among themselves by less than the range divided by this.
_FAR = 10


def split_runs(simulation: Simulation) -> tuple[Floats, Floats] | None:
    """The sizes of the small runs and of the large ones, or None if they form no two modes."""
    sizes = np.sort(simulation.sizes)
    span = sizes[-1] - sizes[0]
    if span < max(_LEAST_SPAN, _LEAST_NODES / simulation.network.num_nodes):
        return None
    for centre in sizes[0] + span * np.array(_CENTRES):
        low, high = np.searchsorted(
            sizes, [centre - _HALF_WIDTH * span, centre + _HALF_WIDTH * span]
        )
        small, large = sizes[:low], sizes[high:]
        # A long tail also has few runs in the band, but unlike a second mode it has few beyond it.
        fewer = min(len(small), len(large))
        gathers_again = fewer - _CONTRAST * (high - low) > math.sqrt(fewer)
        alike = np.ptp(large) < span / _FAR
        stands_apart = high == low and alike and large[0] > max(GLOBAL, _FAR * small[-1])
        if (gathers_again or stands_apart) and large.mean() >= _CONTRAST * small.mean():
            return sizes[sizes < centre], sizes[sizes >= centre]
    return None
