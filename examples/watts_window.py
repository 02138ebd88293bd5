"""Watts (2002): one seed sets off a global cascade only within a window of mean degrees.

At the lower edge of that window, the sizes of cascades follow a power law with exponent -3/2.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--nodes", type=int, default=10_000)
parser.add_argument("--output", default="watts_window.png")
args = parser.parse_args()

table = cc.sweep(
    cc.DegreeDistribution.poisson,
    0.18,
    {"z": np.linspace(0.25, 8, 32)},
    methods=["configuration", "simulation"],
    seed_count=1,
    nodes=args.nodes,
    samples=10,
    cutoff=0.05,
    rng=1,
)
window = [
    cc.critical_value(cc.DegreeDistribution.poisson, 0.18, ends) for ends in ((0.5, 3), (3, 10))
]

# As in the third figure of the paper.
edge = cc.DegreeDistribution.poisson(1.05).sample(args.nodes, rng=1)
runs = cc.simulate(edge, 0.18, seed_count=1, runs=100_000, rng=1)

figure = Figure(figsize=(10, 4.6), layout="constrained")
ax, right = figure.add_subplot(121), figure.add_subplot(122)
sizes = np.array([2, 200])
right.plot(sizes / args.nodes, 0.4 * sizes**-1.5, "k--", label="slope -3/2")
cc.plot.sizes(runs, log=True, ax=right).set_title("z = 1.05")
ax.axvspan(*window, color="0.9", label="the cascade condition holds")
cc.plot.curves(table, y="cascade_probability", ax=ax).set(xlabel="mean degree z", ylim=(-0.02, 1.1))
for panel in (ax, right):
    panel.legend(fontsize="small", ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.16))
figure.savefig(args.output, dpi=110)
print(f"{table}\nThe window in theory: z from {window[0]:.2f} to {window[1]:.2f}.")
