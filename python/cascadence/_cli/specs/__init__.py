"""From the words on the command line to networks, thresholds, seeds and grids."""

from cascadence._cli.specs.networks import as_flags, roles, topology
from cascadence._cli.specs.nodes import amounts, candidates, network_of, observations, seeding
from cascadence._cli.specs.rules import thresholds
from cascadence._cli.specs.seed_sets import seed_sets
from cascadence._cli.specs.words import Template, grid, numbers

__all__ = [
    "Template",
    "amounts",
    "as_flags",
    "candidates",
    "grid",
    "network_of",
    "numbers",
    "observations",
    "roles",
    "seed_sets",
    "seeding",
    "thresholds",
    "topology",
]
