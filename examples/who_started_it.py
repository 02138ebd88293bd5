"""Hide a simulated cascade, and recover its seeds and adopters from a survey of half the nodes."""

import argparse

import numpy as np
from matplotlib.figure import Figure

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--network", default="collection:netscience")
parser.add_argument("--seeds", type=int, default=10)
parser.add_argument("--steps", type=int, default=3)
parser.add_argument("--surveyed", type=float, default=0.5)
parser.add_argument("--output", default="who_started_it.png")
args = parser.parse_args()

net = cc.load(args.network, weights=False, largest_component=True)
thresholds = cc.Uniform(0, 0.6)
hidden = cc.simulate(
    net, thresholds, seed_count=args.seeds, steps=args.steps, runs=1, record=True, rng=1
)
assert hidden.times is not None
is_seed, is_active = hidden.times[0] == 0, hidden.times[0] >= 0

missed = np.random.default_rng(1).random(net.num_nodes) > args.surveyed
found = cc.reconstruct(
    net, thresholds, is_active & ~missed, unobserved=missed, steps=args.steps, seed_count=args.seeds
)

likeliest = np.isin(net.labels, found.top(args.seeds))
print(
    f"Of the {args.seeds} likeliest seeds, {is_seed[likeliest].sum()} are seeds; the "
    f"reconstruction expected {found.seed_probability[likeliest].sum():.1f}."
)
print(
    f"Of the {missed.sum()} nodes that the survey missed, {is_active[missed].sum()} have adopted; "
    f"it expected {found.node_probability[missed].sum():.1f}."
)
print(found.validate(rng=1))

figure = Figure(figsize=(11, 4.5), layout="constrained")
left, right = figure.subplots(1, 2)
cc.plot.cascade(hidden, ax=left).set_title("the hidden cascade")
cc.plot.network(found, seeds=is_seed, ax=right).set_title("recovered; the true seeds are ringed")
figure.savefig(args.output, dpi=110)
