"""Contagion on a hypergraph, against the same threshold on its projection to a graph."""

import argparse

import numpy as np
from matplotlib.figure import Figure

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--nodes", type=int, default=10_000)
args = parser.parse_args()

ensemble = cc.Hypergraphs(cc.DegreeDistribution.poisson(3), cc.DegreeDistribution.regular(4))
groups = ensemble.sample(args.nodes, rng=1)
fractions = np.linspace(0.01, 0.25, 17)

figure = Figure(figsize=(6, 4), layout="constrained")
ax = figure.add_subplot(xlabel="seed fraction", ylabel="rho", ylim=(0, 1))
for name, net, rule in (
    ("30% of groups, each half active", groups, cc.HigherOrder(0.3, hyperedge=0.5)),
    ("30% of neighbours, in the projection", groups.projected(), cc.Fixed(0.3)),
):
    theory = [cc.predict(net, rule, seed_fraction=x).rho for x in fractions]
    runs = [cc.simulate(net, rule, seed_fraction=x, runs=64, rng=1).rho for x in fractions]
    (line,) = ax.plot(fractions, theory, label=name)
    ax.plot(fractions, runs, "o", color=line.get_color())
    point = cc.tipping_point(net, rule, method="simulation", rng=1)
    print(f"{name}: tips at {point:.3f}")
ax.set_title("lines: message passing; dots: simulation", fontsize="medium")
ax.legend(loc="lower right", fontsize="small")
figure.savefig("groups_and_their_projection.png", dpi=110)
