"""A campaign under a budget: people differ in value and in cost, and it ends after five steps."""

import argparse

import numpy as np
from matplotlib.figure import Figure

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--network", default="collection:polbooks")
parser.add_argument("--budget", type=float, default=40)
parser.add_argument("--output", default="campaign.png")
args = parser.parse_args()

net, thresholds, deadline = cc.load(args.network), cc.Normal(0.35, 0.1, truncate=True), 5
costs = 1 + net.degrees / 2  # the well connected ask for more
values = np.random.default_rng(1).lognormal(size=net.num_nodes)
choice = cc.choose_seeds(
    net, thresholds, budget=args.budget, costs=costs, values=values, steps=deadline, rng=1
)
print(choice)

figure = Figure(layout="constrained")
runs = cc.simulate(net, thresholds, seeds=choice.seeds, steps=deadline, rng=1)
cc.plot.network(runs, seeds=choice, ax=figure.subplots())
figure.savefig(args.output, dpi=110)
