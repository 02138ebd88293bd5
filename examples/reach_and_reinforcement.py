"""Wan, Riedl and Lazer (2025): when does a clustered network spread further than a random one?

At each step a node adopts with one chance if it has one recently active neighbour, and with a
higher one if it has more. A ring lattice supplies that reinforcement, while a random network of the
same degree reaches more people with each adopter. The ring wins only where one neighbour is so
seldom enough that the cascade dies on the random network, and two nearly always are in time. The
longer that adopters keep trying, the narrower that strip is.
"""

import argparse

import networkx as nx
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--nodes", type=int, default=1000)
parser.add_argument("--degree", type=int, default=8)
parser.add_argument("--runs", type=int, default=100)
parser.add_argument("--output", default="reach_and_reinforcement.png")
args = parser.parse_args()

ring = cc.load(nx.watts_strogatz_graph(args.nodes, args.degree, 0))
random = cc.load(nx.random_regular_graph(args.degree, args.nodes, seed=1))
chances = np.linspace(0, 1, 21)
CLEAR_LEAD = 0.05  # of all nodes


def reach(network: cc.Network, hazard: cc.Hazard) -> float:
    """From two seeds that are neighbours, until nobody tries any more."""
    return cc.simulate(network, hazard, seed_count=1, seed_neighbours=1, runs=args.runs, rng=1).rho


def lead_of_the_ring(tries: int) -> NDArray[np.float64]:
    """A row for each chance with several neighbours, and a column for each lower one with one."""
    lead = np.full((len(chances), len(chances)), np.nan)
    for row, reinforced in enumerate(chances):
        for column, alone in enumerate(chances[: row + 1]):
            hazard = cc.Hazard([0, alone, reinforced], tries)
            lead[row, column] = reach(ring, hazard) - reach(random, hazard)
    return lead


figure = Figure(figsize=(11, 3.8), layout="constrained")
panels = figure.subplots(1, 3, sharey=True)
for tries, panel in zip((1, 2, 4), panels, strict=True):
    lead = lead_of_the_ring(tries)
    tried = lead[~np.isnan(lead)]
    print(
        f"tries={tries}: the ring leads for {np.mean(tried > CLEAR_LEAD):.0%} of the pairs of "
        f"chances, and the random network for {np.mean(tried < -CLEAR_LEAD):.0%}"
    )
    mesh = panel.pcolormesh(chances, chances, lead, cmap="RdBu", vmin=-1, vmax=1)
    panel.set(title=f"tries = {tries}", xlabel="chance with one active neighbour", facecolor="0.85")
panels[0].set_ylabel("chance with two or more")
figure.colorbar(mesh, ax=panels, label="reach on the ring, less that at random")
figure.savefig(args.output, dpi=110)
