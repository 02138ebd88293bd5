"""What the help of each command shows first: an example, and the main flags."""

import shlex
import textwrap
from typing import NamedTuple

_WIDTH = 78  # that of argparse's own text in a usual terminal


class Example(NamedTuple):
    purpose: str
    arguments: str  # what follows the command's name
    also_main: str = ""  # the main flags that the example does not use, separated by spaces

    def main_flags(self) -> list[str]:
        """The flags that most users need, which the help lists before the rest."""
        used = [word for word in shlex.split(self.arguments) if word.startswith("-")]
        return list(dict.fromkeys([*used, *self.also_main.split()]))

    def text(self, command: str) -> str:
        """The example as a shell takes it. Long lines break before a flag."""
        first, *flags = self.arguments.split(" -")
        lines = [f"  cascadence {command} {first}"]
        for flag in flags:
            if len(f"{lines[-1]} -{flag} \\") > _WIDTH:
                lines[-1] += " \\"
                lines.append("     ")
            lines[-1] += f" -{flag}"
        purpose = textwrap.wrap(
            self.purpose, _WIDTH, initial_indent="  # ", subsequent_indent="  # "
        )
        return "\n".join(["example:", *purpose, *lines])


EXAMPLES = {
    "info": Example("how a file with an edge in each row is read", "edges.csv", "--json"),
    "predict": Example(
        "1% of the nodes are seeds, and thresholds lie between 0 and 0.9",
        "edges.csv --threshold uniform:0,0.9 --seed-fraction 0.01",
        "--seeds --method --steps --plot --output",
    ),
    "simulate": Example(
        "ann and bo start, and each node needs two active neighbours",
        "edges.csv --threshold count:2 --seeds ann,bo",
        "--seed-fraction --seed-count --runs --steps --rng --plot --output",
    ),
    "compare": Example(
        "which theories can be trusted on this network",
        "edges.csv --threshold uniform:0,0.9 --seed-fraction 0.05",
        "--seeds --method --runs --steps --rng --plot",
    ),
    "compare-seeds": Example(
        "ann and bo, against the two largest hubs and two random nodes",
        "edges.csv --threshold uniform:0,0.9 --set ours=ann,bo --set hubs=degree:2 "
        "--set chance=random:2",
        "--sets --runs --rng --plot",
    ),
    "probability": Example(
        "in a random network of mean degree 3", "poisson:3 --threshold 0.18", "--method"
    ),
    "critical": Example(
        "the mean degrees z between which a small seed spreads globally",
        "poisson:z --threshold 0.18 --bracket 0.5,10",
        "--method --plot",
    ),
    "transitions": Example(
        "the mean degrees z at which the final active fraction jumps",
        "poisson:z --threshold 0.18 --seed-fraction 0.01 --range z=0.5,10",
        "--method --min-jump --plot",
    ),
    "tipping": Example(
        "the share of random seeds that it takes to reach half of the nodes",
        "edges.csv --threshold 0.4 --target 0.5",
        "--method --runs --rng --plot",
    ),
    "influence": Example(
        "the five nodes that spread furthest alone",
        "edges.csv --threshold uniform:0,0.9 --top 5",
        "--neighbours --runs --rng --plot --output",
    ),
    "seeds": Example(
        "the best three seeds, if each node needs half of its neighbours",
        "edges.csv --threshold 0.5 --count 3",
        "--target --budget --costs --candidates --steps --rng --plot --output",
    ),
    "protect": Example(
        "the best three nodes to make immune to a cascade from ann and bo",
        "edges.csv --threshold 0.3 --seeds ann,bo --count 3",
        "--seed-fraction --budget --costs --candidates --rng --plot --output",
    ),
    "ties": Example(
        "the best two ties to cut, against a cascade from ann and bo",
        "edges.csv --threshold 0.3 --seeds ann,bo --action cut --count 2",
        "--seed-fraction --pairs --rng --plot --output",
    ),
    "fit": Example(
        "simple or complex contagion, and the next five periods; times.csv has a label and a time "
        "of adoption in each row",
        "edges.csv times.csv --forecast 5",
        "--family --end --period --covariates --rng --plot",
    ),
    "fit-weights": Example(
        "each arc's chance of transmission; cascades.csv has the columns cascade, node and time",
        "edges.csv cascades.csv --output weights.csv",
        "--threshold --by --end --period --plot",
    ),
    "exposure": Example(
        "a table for a regression of your own; times.csv has a label and a time of adoption in "
        "each row",
        "edges.csv times.csv --output exposure.csv",
        "--end --period --covariates",
    ),
    "reconstruct": Example(
        "which of four adopters was the seed, two steps ago",
        "edges.csv --threshold uniform:0,0.9 --adopted ann,bo,cy,di --steps 2 --seed-count 1",
        "--unobserved --times --top --validate --plot --output",
    ),
    "sweep": Example(
        "ten upper ends theta of the thresholds, from 0.2 to 2",
        "edges.csv --threshold uniform:0,theta --seed-fraction 0.05 --vary theta=0.2:2:10",
        "--method --checkpoint --plot --output",
    ),
}
