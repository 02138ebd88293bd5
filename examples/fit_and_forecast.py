"""From a fit to a decision: fit, check, score on later periods, choose seeds, report the gain."""

import argparse

import numpy as np
from matplotlib.figure import Figure

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--network", default="collection:hep-th")
parser.add_argument("--steps", type=int, default=8, help="before the decision, and after it")
parser.add_argument("--seeds", type=int, default=20)
args = parser.parse_args()

net = cc.load(args.network, weights=False)
truth = cc.Contagion(cc.Normal(0.35, 0.1), rate=0.5, spontaneous=0.003)
happened = cc.simulate(net, truth, seed_fraction=0.03, steps=2 * args.steps, runs=1, rng=1)
times = happened.activation_time
assert times is not None

# Fit the first half, and read the checks and the verdict.
result = cc.fit(net, times, end=args.steps)
print(f"The truth is {truth}.\n\n{result}\n")

# Score the second half, which the fit has not seen.
rows = result.predict(times, end=2 * args.steps)
later = rows[rows.period > args.steps]
log_loss = -np.log(np.where(later.adopted, later.probability, 1 - later.probability)).mean()
print(
    f"Later, {later.adopted.sum():,} adopted where {later.probability.sum():,.0f} were expected, "
    f"with a log loss of {log_loss:.4f}."
)
ahead = result.forecast(args.steps, runs=256, rng=1)
print(f"{ahead}\nIt came to {happened.rho:.3f}.\n")

# Whom should we have targeted at half time, and what would that have brought?
chosen = cc.choose_seeds(
    net, result.given_history(), args.seeds, steps=args.steps, effort=0.02, rng=1
)
targeted = result.forecast(args.steps, seeds=chosen.seeds, runs=256, rng=1)
assert targeted.gain is not None
gain, low, high = (share * net.num_nodes for share in targeted.gain)
print(f"Target these {args.seeds}: {chosen.seeds.tolist()}")
print(f"Expect {gain:.0f} more adopters (95%: {low:.0f} to {high:.0f}).")

figure = Figure(figsize=(11, 4.4), layout="constrained")
left, right = figure.subplots(1, 2)
cc.plot.response(result, ax=left)
cc.plot.forecast(ahead, ax=right).plot(happened.trajectory, "k:", label="what happened")
right.plot(args.steps + np.arange(args.steps + 1), targeted.trajectory, label="with the seeds")
right.legend()
figure.savefig("fit.png", dpi=150)
