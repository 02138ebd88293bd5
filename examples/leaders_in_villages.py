"""Leaders as seeds, in many made-up villages: does a loan spread by word of mouth?

After Banerjee, Chandrasekhar, Duflo and Jackson, Science 341, 1236498 (2013). Here those who have
joined keep telling their friends, and the poor are likelier to join unprompted.
"""

import argparse
import math

import numpy as np
from matplotlib.figure import Figure

import cascadence as cc

HOUSEHOLDS, LEADERS, PERIODS = 150, 4, 8

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--villages", type=int, default=40)
args = parser.parse_args()

rng = np.random.default_rng(1)
villages = {
    name: cc.DegreeDistribution.poisson(6).sample(HOUSEHOLDS, rng=rng)
    for name in range(args.villages)
}
net = cc.load(villages, separate=True)
is_poor = rng.random(net.num_nodes) < 0.5
is_leader = np.concatenate([(-v.degrees).argsort().argsort() < LEADERS for v in villages.values()])

# Period by period, since the chance of joining unprompted differs between households.
word_of_mouth = cc.Independent(0.04, tries=math.inf)
joined = np.where(is_leader, 0, np.nan)
for period in range(1, PERIODS + 1):
    step = cc.simulate(net, word_of_mouth, seeds=joined < period, steps=1, runs=1, rng=rng)
    unprompted = rng.random(net.num_nodes) < np.where(is_poor, 0.02, 0.005)
    joined[np.isnan(joined) & ((step.node_probability > 0) | unprompted)] = period

result = cc.fit(net, joined, covariates={"poor": is_poor})
print(result)
simple = result.rivals["simple"].parameters
print(f"\nUnder simple contagion p is {simple['p']:.3f}, and the truth 0.04.")
print(
    f"The poor join unprompted {math.exp(simple['spontaneous:poor']):.1f} times as fast (truly 4)."
)

figure = Figure(figsize=(6, 4), layout="constrained")
cc.plot.forecast(result.forecast(6, runs=200, rng=1), ax=figure.add_subplot())
figure.savefig("leaders_in_villages.png", dpi=110)
