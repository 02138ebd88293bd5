"""Whom to make immune on the power grid, and one cascade after that is done."""

import argparse

from matplotlib.figure import Figure

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--network", default="collection:power")
parser.add_argument("--counts", type=int, nargs="+", default=[10, 25, 50, 100])
parser.add_argument("--effort", type=float, default=0.2)
parser.add_argument("--output", default="whom_to_protect.png")
args = parser.parse_args()

net, thresholds = cc.load(args.network, weights=False), cc.Uniform(0, 0.5)
choices = [
    cc.choose_immune(net, thresholds, count, seed_fraction=0.01, effort=args.effort, rng=1)
    for count in args.counts
]
print(*map(repr, choices), sep="\n")

protected = cc.Contagion(thresholds, immune=choices[-1].immune)
runs = cc.simulate(net, protected, seed_fraction=0.01, runs=1, record=True, rng=1)

figure = Figure(figsize=(11, 4.5), layout="constrained")
left, right = figure.subplots(1, 2)
cc.plot.protection(*choices, ax=left)
cc.plot.cascade(runs, ax=right).set_title(f"one run, with {args.counts[-1]} protected")
figure.savefig(args.output, dpi=110)
