"""Which nodes matter most, which to seed together, and how many random seeds it would take."""

import argparse

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--network", default="collection:hep-th")
parser.add_argument("--count", type=int, default=50)
args = parser.parse_args()

net = cc.load(args.network, weights=False)
thresholds = cc.Fixed(0.35)

gains = cc.influence(net, thresholds, seed_fraction=0.01, rng=1)
print("Among 1% random seeds, the number of nodes that one more seed adds:")
added = dict(zip(net.labels, gains.gain * net.num_nodes, strict=True))
for label in gains.top(5):
    print(f"  {added[label]:6.1f}  {label}")

choice = cc.choose_seeds(net, thresholds, args.count, rng=1)
print(f"{args.count} chosen seeds reach {choice.rho:.1%} of the network,")
print(f"top-degree seeds {choice.top_degree_rho:.1%} and random ones {choice.random_rho:.1%}.")

share = cc.tipping_point(net, thresholds, target=choice.rho, method="simulation", rng=1)
print(f"That would take {share * net.num_nodes:.0f} random seeds.")
