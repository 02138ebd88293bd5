"""Cascades on weighted arcs, and their likelihood, by plain loops that share nothing with the fit.

A rule is a number of tries for the independent cascade, or LINEAR. Times are an array of cascades
by nodes, with NaN for never, and each cascade begins at 0.
"""

import math

import numpy as np
from scipy.optimize import minimize

import cascadence as cc

LINEAR = "linear"


def rule_of(tries):
    return cc.Absolute(cc.Uniform(0, 1)) if tries == LINEAR else cc.Independent(tries=tries)


def cascades(network, weights, tries, count, steps, rng, seeds=0.1, spontaneous=0.0):
    """Each node is a seed with the chance `seeds`, and so is one more in each cascade."""
    size, (sources, targets) = network.num_nodes, network.arcs.T
    matrix = np.zeros((size, size))
    matrix[sources, targets] = weights
    times = np.where(rng.random((count, size)) < seeds, 0.0, np.nan)
    times[np.arange(count), rng.integers(size, size=count)] = 0
    thresholds = rng.random((count, size))
    for step in range(1, steps + 1):
        if tries == LINEAR:
            adopts = (times < step) @ matrix > thresholds
        else:
            trying = (times < step) & (times >= step - tries)
            adopts = rng.random((count, size)) > np.exp(trying @ np.log1p(-matrix))
        adopts |= rng.random((count, size)) < spontaneous
        times[adopts & np.isnan(times)] = step
    return times


def survival(inputs, tries, spontaneous, step):
    """The chance of not adopting up to that step. `inputs` are neighbours' weights and times."""
    chance = (1 - spontaneous) ** step
    if tries == LINEAR:
        return chance * (1 - sum(weight for weight, time in inputs if time < step))
    for weight, time in inputs:
        if time < step:
            chance *= (1 - weight) ** min(step - time, tries)
    return chance


def log_likelihood(arcs, weights, spontaneous, tries, times, ends):
    """`ends` has the last step observed, for all or by cascade and node."""
    total, into = 0.0, [np.flatnonzero(arcs[:, 1] == node) for node in range(times.shape[1])]
    into = [[(float(weights[arc]), int(arcs[arc, 0])) for arc in own] for own in into]
    for cascade, last in zip(times.tolist(), np.broadcast_to(ends, times.shape), strict=True):
        for node, time in enumerate(cascade):
            inputs = [(weight, cascade[source]) for weight, source in into[node]]
            if not time <= last[node]:
                total += math.log(survival(inputs, tries, spontaneous, int(last[node])))
            elif time > 0:
                before, after = (survival(inputs, tries, spontaneous, t) for t in (time - 1, time))
                total += math.log(before - after)
    return total


def log_prior(found, weights, tries):
    """With the means and the strength that the fit found, as docs/weights.md gives it."""
    (sources, targets), strength, means = found.arcs.T, found.prior_strength, found.prior_mean
    once = np.unique(sources, return_index=True)[1] if found.by == "node" else slice(None)
    total = strength * np.log(weights[once]).sum()
    if tries != LINEAR:
        return total + (strength * (1 / means - 1) * np.log1p(-weights))[once].sum()
    slack = 1 - np.bincount(targets, weights)[targets]
    degrees = found.network.degrees[targets]
    if found.by == "node":
        barrier = 0.05 * np.sqrt(1 + np.bincount(targets, found.exposures)[targets] / degrees)
        return total - (strength * weights / means)[once].sum() + barrier / degrees @ np.log(slack)
    return total + strength * (1 / (means * degrees) - 1) @ np.log(slack)


def optimum(found, tries, times, ends):
    """The weights and the spontaneous rate, by SciPy's BFGS from equal weights."""
    sources, targets = found.arcs.T
    free = np.unique(sources, return_inverse=True)[1] if found.by == "node" else range(len(sources))

    def natural(logits):
        chances = 1 / (1 + np.exp(-logits))
        return chances[free], chances[-1]

    def loss(logits):
        weights, spontaneous = natural(logits)
        if tries == LINEAR and np.bincount(targets, weights).max() >= 1:
            return 1e6
        fit = log_likelihood(found.arcs, weights, spontaneous, tries, times, ends)
        return -(fit + log_prior(found, weights, tries)) / len(times)

    return natural(minimize(loss, np.full(max(free) + 2, -2.0), method="BFGS", tol=1e-7).x)
