"""Contacts in their real order, with shuffled times, and as a static network.

By default the contacts are made up: people at a conference talk in small groups for some minutes.
Give a file of real ones with --contacts, such as a list from SocioPatterns, with times in seconds.
"""

import argparse
import itertools

import numpy as np
from matplotlib.figure import Figure

import cascadence as cc

HOUR, DAY = 3600, 86_400
BADGE_PERIOD = 20  # seconds between two records of one conversation


def conference(people: int, conversations: int) -> cc.Network:
    rng = np.random.default_rng(1)
    sociability = rng.lognormal(0, 0.7, people)
    pairs: list[tuple[int, int]] = []
    times: list[int] = []
    for _ in range(conversations):
        group = rng.choice(people, rng.integers(2, 5), False, sociability / sociability.sum())
        start = DAY * int(rng.integers(2)) + BADGE_PERIOD * int(rng.integers(8 * 180))
        for tick in range(min(1 + int(3 * rng.pareto(1.5)), 180)):
            met = list(itertools.combinations(group.tolist(), 2))
            pairs += met
            times += [start + BADGE_PERIOD * tick] * len(met)
    return cc.load(pairs, contacts=times)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--contacts", metavar="FILE")
parser.add_argument("--runs", type=int, default=1000)
parser.add_argument("--output", default="timed_contacts.png")
args = parser.parse_args()

real = cc.load(args.contacts, contacts=True) if args.contacts else conference(300, 3000)
orders = {"real order": real, "shuffled times": real.shuffled(rng=1)}
memories, thresholds = np.geomspace(60, 2 * DAY, 12), cc.Fixed(0.8)
print(real)


def run(net: cc.Network, kind: cc.Fixed | cc.Recent, record: bool = False) -> cc.Simulation:
    return cc.simulate(net, kind, seed_fraction=0.05, runs=args.runs, record=record, rng=1)


figure = Figure(figsize=(11, 4.2), layout="constrained")
left, right = figure.subplots(1, 2)
for name, net in orders.items():
    sizes = [run(net, cc.Recent(thresholds, memory)).rho for memory in memories]
    left.semilogx(memories / HOUR, sizes, "o-", label=name)
    print(
        f"{name}: rho from {sizes[0]:.2f} with a minute's memory to {sizes[-1]:.2f} with two days'"
    )
static = run(cc.load(real, contacts=False), thresholds).rho
print(f"static network: rho = {static:.2f}")
left.axhline(static, color="0.4", linestyle="--", label="static network")
left.set(xlabel="memory, in hours", ylabel="active fraction", ylim=(0, 1.05))
left.legend()

records = [run(net, cc.Recent(thresholds, HOUR), record=True) for net in orders.values()]
cc.plot.adoption(*records, labels=list(orders), ax=right)
right.set(title="an hour of memory", xlabel="time, in seconds")
right.legend(loc="upper left")
figure.savefig(args.output, dpi=110)
