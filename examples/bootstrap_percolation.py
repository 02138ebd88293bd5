"""Baxter, Dorogovtsev, Goltsev and Mendes (2010): the phase diagram of bootstrap percolation.

A node adopts once three of its neighbours have. On random networks of high mean degree, rho jumps
at some fraction of seeds. The jump shrinks as the degree falls, and ends at a critical point.
"""

import argparse
import math

import numpy as np
from matplotlib.figure import Figure

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--points", type=int, default=31, help="along each axis")
parser.add_argument("--halvings", type=int, default=10, help="of the interval that holds the end")
parser.add_argument("--output", default="bootstrap_percolation.png")
args = parser.parse_args()

poisson, three = cc.DegreeDistribution.poisson, cc.Count(3)
seed_fractions = np.linspace(0, 0.3, args.points)


def jumps_at(z: float) -> cc.Transitions:
    return cc.transitions(poisson(z), three, {"seed_fraction": (0, 0.3)})


# The line of jumps ends between a degree that has no jump and one that has.
smooth, jumping = 4.1, 5.0
last = jumps_at(jumping)
print(f"At z = {jumping:g}:\n{last}")
for _ in range(args.halvings):
    z = (smooth + jumping) / 2
    if len(found := jumps_at(z)):
        jumping, last = z, found
    else:
        smooth = z

figure = Figure(figsize=(10, 4.4), layout="constrained")
left, right = figure.add_subplot(121), figure.add_subplot(122)
grid = {"z": np.linspace(3, 9, args.points), "seed_fraction": seed_fractions}
cc.plot.phase_diagram(cc.sweep(poisson, three, grid), ax=left)
left.plot(jumping, last.at[0], "o", color="white", markeredgecolor="black", label="critical point")
left.set(xlabel="mean degree z", ylabel="seed fraction")
left.legend(loc="upper right")
degrees = [4, 4.5, 5, 6]
slices = {"z": np.array(degrees), "seed_fraction": np.linspace(0, 0.3, 4 * args.points)}
labels = [f"z = {z:g}" for z in degrees]
cc.plot.curves(cc.sweep(poisson, three, slices), "seed_fraction", labels=labels, ax=right)
right.set_xlabel("seed fraction")
figure.savefig(args.output, dpi=110)

print(f"The jump ends at z = {jumping:.2f} and a seed fraction of {last.at[0]:.3f}.")
print(f"The exact point is z = 4.5 and 1 - e^2 / 9 = {1 - math.e**2 / 9:.3f}.")
