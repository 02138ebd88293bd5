"""Each flag, declared once for all the commands that take it."""

import argparse
from typing import Any

from cascadence._fitting.models.registry import FAMILIES
from cascadence._methods.method import TOLERANCE
from cascadence._methods.registry import THEORIES
from cascadence._methods.simulation.result import GLOBAL
from cascadence._methods.theory.clustered import CLUSTER_SIZE
from cascadence._problem.options import UPDATES
from cascadence._reading.files import FORMATS
from cascadence._reading.periods import PERIODS
from cascadence._rules.recent import COUNTED_BY
from cascadence._sweeps.transitions import MIN_JUMP

BRACKET = "0.01,2"
_THRESHOLD = (
    "0.18, uniform:0,0.5, normal:0.3,0.1[,truncate], count:2, file:PATH or property:NAME; "
    "absolute:SPEC applies to the sum of active weight; groups:0.2,0.4 has one for each group; "
    "independent:0.1 is the independent cascade, and with no number the weights are its chances; "
    "hazard:0,0.05,0.5 gives the chance at each step with 0, 1, and 2 or more active neighbours"
)
SOME_OR_ALL = {"nargs": "?", "const": True, "default": False, "type": int, "metavar": "N"}
FLAGS: dict[str, dict[str, Any]] = {
    "--threshold": {"required": True, "metavar": "SPEC", "help": _THRESHOLD},
    "--seed-fraction": {
        "metavar": "P",
        "help": "each node's chance of being a seed: 0.01, file:PATH or property:NAME",
    },
    "--seeds": {"metavar": "LABELS", "help": "certain seeds: a,b,c, file:PATH or property:NAME"},
    "--immune": {"metavar": "LABELS", "help": "nodes that never adopt, given as for --seeds"},
    "--immune-fraction": {
        "metavar": "P",
        "help": "each node's chance of being immune, given as for --seed-fraction",
    },
    "--rate": {
        "metavar": "P",
        "help": "the chance at each step that a node whose threshold is met adopts: 0.5, file:PATH "
        "or property:NAME",
    },
    "--spontaneous": {
        "metavar": "P[,P...]",
        "help": "the chance at each step that any node adopts; needs --steps",
    },
    "--noise": {
        "metavar": "P",
        "help": "the same for a node with an active neighbour; needs --steps",
    },
    "--record": {"action": "store_true", "help": "keep when each node adopted in each run"},
    "--times": {"metavar": "FILE", "dest": "times_file", "help": "save those times as .csv"},
    "--hyperedge-threshold": {
        "metavar": "SPEC",
        "help": "on a hypergraph, that of the hyperedges, as for --threshold",
    },
    "--tries": {
        "metavar": "N",
        "help": "the steps for which an adopter acts in independent: or hazard:; or inf",
    },
    "--action": {
        "choices": ("cut", "add"),
        "required": True,
        "help": "cut ties to hold the cascade back, or add some to widen it",
    },
    "--pairs": {
        "metavar": "FILE",
        "help": "the ties to choose among: an edge list, with any columns cost and weight",
    },
    "--need": {
        "metavar": "any|all|N",
        "help": "a threshold in each layer, of which so many must be met",
    },
    "--layer-threshold": {
        "action": "append",
        "metavar": "LAYER=SPEC",
        "help": "in place of --threshold in one layer; repeat for others",
    },
    "--memory": {
        "metavar": "TIME",
        "help": "thresholds apply to contacts so recent: 600, 2h or inf",
    },
    "--by": {"choices": COUNTED_BY, "help": "what --memory counts; by default contacts"},
    "--groups": {
        "metavar": "NAME",
        "help": "a vertex property: its groups make an ensemble, or in a fit have their own rates",
    },
    "--candidates": {
        "metavar": "LABELS",
        "help": "the nodes to choose among, given as for --seeds",
    },
    "--effort": {"type": float, "default": 1.0, "help": "scales the search's work (%(default)s)"},
    "--seed-count": {"type": int, "metavar": "N", "help": "exactly N random seeds in each run"},
    "--seed-neighbours": {
        **SOME_OR_ALL,
        "help": "also seed each seed's neighbours, or N at random",
    },
    "--neighbours": {
        **SOME_OR_ALL,
        "help": "try each node together with its neighbours, or with N at random",
    },
    "--by-group": {
        "metavar": "NAME",
        "help": "the share that adopts in each group: a vertex property, or part",
    },
    "--set": {
        "action": "append",
        "metavar": "NAME=SEEDS",
        "help": "as for --seeds, or random:N, friends:N, degree:N or cluster:N; repeat for others",
    },
    "--sets": {
        "metavar": "FILE",
        "help": "a table with a row for each seed: its set, and its label",
    },
    "--values": {
        "metavar": "SPEC",
        "help": "what each node is worth: a column of --nodes-file, or file:PATH",
    },
    "--top": {"type": int, "default": 10, "metavar": "N", "help": "nodes to list (%(default)s)"},
    "--no-check": {"action": "store_true", "help": "do not check the answer by simulation"},
    "--method": {"choices": THEORIES, "metavar": "NAME", "help": ", ".join(THEORIES)},
    "--steps": {"type": int, "metavar": "N", "help": "stop after N steps and give the trajectory"},
    "--tol": {"type": float, "default": TOLERANCE, "help": "largest error in rho (%(default)s)"},
    "--max-iterations": {"type": int, "metavar": "N", "help": "by default the work is limited"},
    "--cluster-size": {
        "type": int,
        "default": CLUSTER_SIZE,
        "metavar": "N",
        "help": "most nodes in a cluster of the method clustered (%(default)s)",
    },
    "--runs": {
        "type": int,
        "default": 1000,
        "metavar": "N",
        "help": "runs to simulate (%(default)s)",
    },
    "--update": {
        "choices": UPDATES,
        "default": UPDATES[0],
        "help": "the order of updates; needs --steps",
    },
    "--cutoff": {
        "type": float,
        "default": GLOBAL,
        "help": "the least size of a global cascade (%(default)s)",
    },
    "--rng": {"type": int, "metavar": "N", "help": "seed of the random numbers"},
    "--bracket": {
        "default": BRACKET,
        "metavar": "LOW,HIGH",
        "help": "where to look (%(default)s; for a chance, 0,1)",
    },
    "--range": {
        "metavar": "NAME=LOW,HIGH",
        "help": "the parameter that varies, named as for sweep; by default seed_fraction=0,1",
    },
    "--min-jump": {
        "type": float,
        "default": MIN_JUMP,
        "metavar": "SIZE",
        "help": "the least change in rho to list (%(default)s)",
    },
    "--count": {"type": int, "metavar": "N", "help": "how many to choose"},
    "--budget": {"type": float, "help": "the most that they may cost, in place of --count"},
    "--costs": {"metavar": "SPEC", "help": "what each node costs, given as for --values"},
    "--target": {
        "type": float,
        "default": 0.5,
        "help": "the active fraction to reach (%(default)s)",
    },
    "--vary": {
        "action": "append",
        "required": True,
        "metavar": "NAME=VALUES",
        "help": "a,b,c or FIRST:LAST:COUNT[:log], for seed_fraction, memory or a name in NETWORK "
        "or --threshold, as in poisson:z or uniform:0,theta; repeat for a grid",
    },
    "--nodes": {"type": int, "metavar": "N", "help": "size of the networks drawn from an ensemble"},
    "--samples": {
        "type": int,
        "default": 1,
        "metavar": "N",
        "help": "networks drawn at each point",
    },
    "--no-cascade-value": {"action": "store_true", "help": "leave that column out, to save time"},
    "--checkpoint": {
        "metavar": "FILE",
        "help": "save each finished point here, and resume from it",
    },
    "--scheduler": {"metavar": "ADDRESS", "help": "run on this Dask scheduler"},
    "--family": {"choices": FAMILIES, "default": "normal", "help": "of thresholds (%(default)s)"},
    "--end": {
        "metavar": "TIME",
        "help": "the last period observed; by default the last adoption's",
    },
    "--period": {"choices": PERIODS, "help": "the length of a step, where times are dates"},
    "--time-columns": {
        "metavar": "ROLE=NAME,...",
        "help": "the columns of TIMES for any of node, time, event, cascade and end",
    },
    "--never": {"metavar": "CODE", "help": "the time that means no adoption"},
    "--covariates": {
        "metavar": "NAME,...",
        "help": "what acts on spontaneous adoption: columns of TIMES or of --nodes-file",
    },
    "--threshold-covariates": {"metavar": "NAME,...", "help": "likewise, for thresholds"},
    "--fade": {
        "default": "1",
        "metavar": "SHARE",
        "help": "the share of its influence that an adopter keeps from one step to the next",
    },
    "--by-step": {"action": "store_true", "help": "a spontaneous rate for each step"},
    "--waves": {
        **SOME_OR_ALL,
        "help": "the times are those of surveys, with N steps between the two closest",
    },
    "--forecast": {"type": int, "metavar": "N", "help": "also simulate N steps onward"},
    "--adopted": {
        "required": True,
        "metavar": "LABELS",
        "help": "the nodes seen active after --steps: a,b,c, file:PATH or property:NAME",
    },
    "--unobserved": {"metavar": "LABELS", "help": "the nodes whose state is unknown, likewise"},
    "--validate": {
        **SOME_OR_ALL,
        "help": "measure how far to trust it, on N simulated cascades (20)",
    },
    "--choose-seeds": {
        "type": int,
        "metavar": "N",
        "help": "choose N further seeds for --forecast, under the favoured model",
    },
    "--cascade": {"metavar": "NAME", "help": "the one to forecast, by name or position from 0"},
    "--predict": {
        "action": "append",
        "metavar": "TIMES",
        "help": "score the favoured model on these times; -o FILE.csv then saves its chances",
    },
    "--plot": {"metavar": "FILE", "help": "save a plot: .png, .pdf or .svg"},
    "--output": {"metavar": "FILE", "help": "also save as .csv, .json, .gt or .graphml"},
    "--json": {"action": "store_true", "help": "print JSON"},
    "--threads": {
        "type": int,
        "metavar": "N",
        "help": "by default the cores that this process may use, within any limit of its "
        "container, of Slurm or of OMP_NUM_THREADS",
    },
}


def add_reading_flags(group: Any) -> None:
    group.add_argument("--format", choices=FORMATS, metavar="NAME", help=", ".join(FORMATS))
    direction = group.add_mutually_exclusive_group()
    direction.add_argument(
        "--directed", action="store_const", const=True, help="'u v' means that u influences v"
    )
    direction.add_argument(
        "--undirected", action="store_const", const=False, dest="directed", help="ignore direction"
    )
    group.add_argument("--largest-component", action="store_true", help="drop all other nodes")
    group.add_argument("--delimiter", metavar="CHAR", help="one character, tab or space")
    group.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="whether columns have names"
    )
    group.add_argument(
        "--columns",
        metavar="SOURCE,TARGET",
        help=(
            "names, or positions from 1; or by role, as in source=a,target=b,time=day+clock; a "
            "survey has target=b+c, or target:LAYER=b+c; key=id is that of --nodes-file"
        ),
    )
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8 or cp1250")
    group.add_argument(
        "--comments", metavar="CHARS", help="the characters that start a comment line (#%%)"
    )
    group.add_argument("--nodes-file", metavar="FILE", help="a table of nodes and their properties")
    group.add_argument("--labels", metavar="NAME", help="the vertex property that names the nodes")
    group.add_argument(
        "--weights",
        nargs="?",
        const=True,
        metavar="NAME",
        help="use edge weights: the source's own, or this column or property",
    )
    group.add_argument(
        "--no-weights",
        action="store_const",
        const=False,
        dest="weights",
        help="ignore them, with no warning",
    )
    group.add_argument("--layer", metavar="NAME", help="one layer, relation or column of ties")
    for name, meaning in (
        ("layers", "keep the layers apart"),
        ("contacts", "keep when each edge occurred"),
        ("separate", "keep networks with the same ids apart"),
    ):
        text = f"{meaning}: by the source's own, or this column or property"
        group.add_argument(f"--{name}", nargs="?", const=True, metavar="NAME", help=text)
        group.add_argument(
            f"--no-{name}",
            action="store_const",
            const=False,
            dest=name,
            help="do not, with no warning",
        )
    group.add_argument(
        "--layer-weights", metavar="NAME=W,...", help="an edge weighs the sum over its layers"
    )
    group.add_argument(
        "--every",
        metavar="DURATION",
        help="a contact that lasts gives one at each multiple of this",
    )
    group.add_argument(
        "--time-format", metavar="PATTERN", help="as for strptime, or excel or number"
    )
    group.add_argument("--reverse", action="store_const", const=True, help="turn every arc round")
    group.add_argument(
        "--sheet", metavar="NAME", help="of a workbook; or a table of R, or a network of Pajek"
    )
    group.add_argument("--hyperedges", action="store_const", const=True, help="read a hypergraph")
    group.add_argument(
        "--projected", action="store_true", help="take the graph that joins its members"
    )
    group.add_argument("--missing", metavar="CODE,...", help="what stands for nobody, such as 0")
    group.add_argument(
        "--listed-only", action="store_const", const=True, help="drop those who have no row"
    )
    group.add_argument(
        "--bipartite", action=argparse.BooleanOptionalAction, help="the ends are two kinds of node"
    )
