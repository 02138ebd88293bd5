"""The searches beside the enumeration of all sets, for tests and for a benchmark."""

import itertools

import networkx as nx
import numpy as np

import cascadence as cc


def searches_find_the_optimum(seed):
    """Whether each search does as well as the enumeration of all sets, on a graph of 10 to 16 nodes
    with random values, costs and deadline."""
    size, rng = 10 + seed % 7, np.random.default_rng(seed)
    pairs = rng.integers(0, size, (rng.integers(size, 4 * size), 2))
    net = cc.load(pairs, nodes=range(size), directed=seed % 4 == 0)
    values, costs = rng.lognormal(size=size), rng.lognormal(0, 0.6, size)
    steps, budget = [None, 1, 2, 3][rng.integers(4)], np.sort(costs)[2] + rng.uniform(0, 4)
    given = {"values": values, "costs": costs, "steps": steps, "rng": seed}
    sets = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(bool)
    matrix, prices, seeds = net.to_scipy().toarray(), sets @ costs, np.arange(size) < 2

    def spread(r, active, able=True):
        for _ in range(steps or size):
            active = active | (able & (active @ matrix >= np.maximum(r * net.degrees, 1e-9)))
        return active @ values / values.sum()

    reached, target = spread(0.5, sets), [1, 0.7][seed % 2]
    immune = sets[(prices <= budget) & ~sets[:, :2].any(axis=1)]
    found = (
        cc.choose_seeds(net, 0.5, budget=budget, **given).rho,
        cc.fewest_seeds(net, 0.5, target=target, **given).cost,
        cc.choose_immune(net, 0.25, budget=budget, seeds=seeds, **given).rho,
    )
    best = (
        reached[prices <= budget].max(),
        prices[reached >= target - 1e-12].min(),
        spread(0.25, seeds, ~immune).min(),
    )
    return np.isclose(found, best, rtol=1e-9, atol=0)


def further_seeds_are_the_best(seed):
    """Whether two or three seeds beside those given, by name or by chance, do as well as any."""
    size, rng = 10 + seed % 7, np.random.default_rng(seed)
    pairs = rng.integers(0, size, (rng.integers(size, 3 * size), 2))
    net = cc.load(pairs, nodes=range(size), directed=seed % 4 == 0)
    matrix, count = net.to_scipy().toarray(), 2 + seed % 2
    needs = np.maximum(0.6 * net.degrees, 1e-9) if seed % 3 else np.full(size, 2)
    chances = np.where(np.arange(size) == 2, 0.5 * (seed % 5 == 0), 0)

    def rho(nodes):
        active = np.array([np.isin(range(size), [0, 1, *nodes, *more]) for more in ([], [2])])
        for _ in range(size):
            active |= active @ matrix >= needs
        return active.mean(axis=1) @ [1 - chances[2], chances[2]]

    rule = cc.Fixed(0.6) if seed % 3 else cc.Count(2)
    found = cc.choose_seeds(net, rule, count, seeds=[0, 1], seed_fraction=chances, rng=seed)
    best = max(map(rho, itertools.combinations(range(2, size), count)))
    return len(found.seeds) == count and found.seeds.min() > 1 and rho(found.seeds) >= best - 1e-12


def ties_are_the_best(seed, action, steps=None):
    """On a random graph of 10 to 16 nodes, with shares or counts, against all sets of ties."""
    rng = np.random.default_rng(seed)
    size, count = int(rng.integers(10, 17)), 2 + seed // 2 % 2
    net = cc.load(nx.gnm_random_graph(size, int(1.5 * size), seed=seed))
    links, seeds = net.to_scipy().toarray(), np.arange(size) < 3
    low = action == "cut"
    needs = (
        rng.integers(1, 3 if low else 4, size)
        if seed % 2
        else rng.uniform(0.15, 0.5 if low else 0.8, size)
    )
    pairs = np.argwhere(np.triu(links if low else (links @ links) * (1 - links), 1))
    sets = [own for k in range(count + 1) for own in itertools.combinations(range(len(pairs)), k)]
    changed = np.tile(links.astype(np.int8), (len(sets), 1, 1))
    for matrix, own in zip(changed, sets, strict=True):
        for u, v in pairs[list(own)]:
            matrix[u, v] = matrix[v, u] = not low
    active = np.tile(seeds, (len(sets), 1))
    whole = 1 if seed % 2 else np.maximum(changed.sum(axis=2), 1)
    for _ in range(steps or size):
        active |= np.einsum("suv,su->sv", changed, active.astype(np.int8)) / whole >= needs
    best = (np.min if low else np.max)(active.mean(axis=1))
    kind = cc.Count(needs) if seed % 2 else cc.Fixed(needs)
    found = cc.choose_ties(net, kind, count, action=action, seeds=seeds, steps=steps, rng=seed)
    return abs(found.rho - best) < 1e-9
