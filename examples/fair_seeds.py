"""Seeds that are fair to the worst-served group, after Tsang and others (2019).

The seeds that reach most people may pass a small group by. So the members of each group that is
poorly reached get a higher value, and the search runs again.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--nodes", type=int, default=1000)
parser.add_argument("--rounds", type=int, default=8)
parser.add_argument("--output", default="fair_seeds.png")
args = parser.parse_args()

sizes = {"city": 6, "town": 3, "village": 1}
mixing = [[9, 0.2, 0.05], [0.4, 6, 0.1], [0.3, 0.3, 4]]
net = cc.Communities(sizes, mixing).sample(args.nodes, rng=1)
groups, rule = net.properties["group"], cc.Independent(0.1)

weights, found = dict.fromkeys(sizes, 1.0), []
for turn in range(args.rounds):
    values = [weights[group] for group in groups]
    seeds = cc.choose_seeds(net, rule, args.nodes // 40, values=values, rng=1).seeds
    runs = cc.simulate(net, rule, seeds=seeds, runs=4000, rng=1)
    found.append(reached := runs.by("group"))
    for group in sizes:  # in ever smaller steps, so that the weights settle
        weights[group] *= (runs.rho / reached[group]) ** (0.3 / np.sqrt(1 + turn))

fairest = max(found, key=lambda shares: min(shares.values()))
ax = (figure := Figure(layout="constrained")).subplots()
for offset, name, shares in ((-0.2, "widest reach", found[0]), (0.2, "fairest", fairest)):
    print(f"{name}:", ", ".join(f"{share:.1%} of the {group}" for group, share in shares.items()))
    ax.bar(np.arange(len(sizes)) + offset, list(shares.values()), 0.4, label=name)
ax.set(xticks=range(len(sizes)), xticklabels=list(sizes), ylabel="share that adopts")
ax.legend()
figure.savefig(args.output, dpi=110)
