"""Two stages of adoption, after Melnik, Ward, Gleeson and Porter (2013): supporters and activists.

Each person is two nodes, one for each stage. A supporter presses on friends with a weight of 1, and
an activist with a bonus on top of that. Becoming an activist takes more pressure.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure
from scipy import sparse

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--nodes", type=int, default=10_000)
parser.add_argument("--output", default="two_stages.png")
args = parser.parse_args()

people, steps = cc.DegreeDistribution.poisson(9).sample(args.nodes, rng=1), 25
stage = np.repeat(["supporters", "activists"], args.nodes)
friends = np.tile(np.maximum(people.degrees, 1), 2)
thresholds = cc.Absolute(np.where(stage == "supporters", 0.25, 0.35) * friends)
seeds = np.tile(np.random.default_rng(1).random(args.nodes) < 0.03, 2)  # who are both at once

figure = Figure(figsize=(9, 3.8), layout="constrained")
for ax, bonus in zip(figure.subplots(1, 2, sharey=True), (0.1, 1.0), strict=True):
    pressure = sparse.kron([[1, 1], [bonus, bonus]], people.to_scipy())
    net = cc.load(pressure, directed=True, weights=True)
    courses = [
        cc.simulate(net, thresholds, seeds=seeds, steps=steps, values=1.0 * (stage == name), runs=2)
        for name in ("supporters", "activists")
    ]
    cc.plot.trajectory(*courses, labels=["supporters", "activists"], ax=ax)
    ax.set(title=f"an activist presses {1 + bonus:g} times as hard", ylim=(0, 1.02))
    ax.legend(loc="center right")
    shares = cc.simulate(net, thresholds, seeds=seeds, runs=2).by(stage)
    print(f"bonus {bonus:g}:", ", ".join(f"{share:.1%} {name}" for name, share in shares.items()))
figure.savefig(args.output, dpi=110)
