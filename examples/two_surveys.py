"""Thresholds from two waves of a survey: who had adopted at the start, and who at the end."""

import argparse
import warnings

import numpy as np
from matplotlib.figure import Figure

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--network", default="collection:hep-th")
parser.add_argument("--steps", type=int, default=18, help="between the surveys")
args = parser.parse_args()

net = cc.load(args.network, weights=False)
truth = cc.Contagion(cc.Normal(0.35, 0.1), rate=0.5, spontaneous=0.003)
steps = cc.simulate(net, truth, seed_fraction=0.03, steps=args.steps, runs=1, rng=1).activation_time
assert steps is not None
first_seen = np.where(steps > 0, 1, steps)  # survey 0, survey 1, or NaN for neither

with warnings.catch_warnings(record=True) as told:
    naive = cc.fit(net, first_seen, time_format="number")
result = cc.fit(net, first_seen, time_format="number", waves=True, rng=1)
print(f"The truth is {truth}.\n")
print(f"Taken as one step, the mean is {naive.parameters['mean']:.3f}.")
print(*(f"Warning: {warning.message}" for warning in told), sep="\n")
print(f"\nTaken as waves:\n\n{result}")

figure = Figure(figsize=(9, 4.4), layout="constrained")
panels = figure.subplots(1, 2, sharey=True)
for ax, fitted, title in zip(
    panels, (naive, result), ("as one step", "with waves=True"), strict=True
):
    cc.plot.response(fitted, ax=ax).set_title(title)
    ax.axvline(0.35, color="0.5", linestyle=":", label="true mean threshold")
    ax.legend(fontsize="small", ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.18))
figure.savefig("two_surveys.png", dpi=150)
