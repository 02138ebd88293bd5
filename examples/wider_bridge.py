"""A bridge of one tie stops a complex contagion. Which few ties make it wide enough?

After Centola and Macy, American Journal of Sociology 113, 702 (2007).
"""

import argparse

from matplotlib.figure import Figure

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--nodes", type=int, default=14, help="in each community")
args = parser.parse_args()

rings = [
    (f"{side}{i}", f"{side}{(i + step) % args.nodes}")
    for side in "ab"
    for i in range(args.nodes)
    for step in (1, 2)
]
net = cc.load([*rings, ("a5", "b0")])
rule, seeds = cc.Count(2), ["a0", "a1"]
choice = cc.choose_ties(net, rule, 2, action="add", seeds=seeds, rng=1)
print(choice)

figure = Figure(figsize=(10, 4), layout="constrained")
before, after = figure.subplots(1, 2)
cc.plot.network(cc.simulate(net, rule, seeds=seeds), seeds=seeds, ax=before).set_title("one tie")
runs = cc.simulate(choice.network, rule, seeds=seeds)
cc.plot.network(runs, seeds=choice, ax=after).set_title("with the chosen ties")
figure.savefig("wider_bridge.png", dpi=110)
