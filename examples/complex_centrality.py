"""Complex centrality, after Guilbeault and Centola (2021): who can start a complex contagion?

A node is seeded with a few of its neighbours, since none can start one alone. Their measure
averages the lengths of the paths of reinforcement that lead from such seeds. Here we take how
far the cascade spreads, and compare that with the degree.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--network", default="collection:netscience")
parser.add_argument("--output", default="complex_centrality.png")
args = parser.parse_args()

net, thresholds, helpers = cc.load(args.network, weights=False, largest_component=True), 0.3, 3
gains = cc.influence(net, thresholds, neighbours=helpers, rng=1)

leaders = {"complex centrality": gains.top(1), "degree": net.labels[[net.degrees.argmax()]]}
print(f"One node and {helpers} of its neighbours, chosen by")
print(cc.compare_seeds(net, thresholds, leaders, seed_neighbours=helpers, rng=2))
print(f"The correlation of the two is {np.corrcoef(gains.gain, net.degrees)[0, 1]:.2f}.")

figure = Figure(figsize=(11, 4.6), layout="constrained")
left, right = figure.subplots(1, 2)
cc.plot.network(gains, seeds=gains.top(3), ax=left)
right.scatter(net.degrees, gains.gain * net.num_nodes, s=14, alpha=0.5)
right.set(xlabel="degree", ylabel=f"nodes reached with {helpers} neighbours")
figure.savefig(args.output, dpi=110)
