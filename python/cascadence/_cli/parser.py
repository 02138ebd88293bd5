"""The commands, and the flags that each takes."""

import argparse
from collections.abc import Iterable
from typing import Any, NamedTuple, NoReturn

from cascadence._cli.examples import EXAMPLES
from cascadence._cli.flags import FLAGS, add_reading_flags
from cascadence._errors import InputError
from cascadence._methods.method import Method
from cascadence._methods.registry import METHODS, THEORIES
from cascadence._methods.theory.clustered import CLUSTERED
from cascadence._problem.options import SHARED, refusal
from cascadence._version import VERSION

_WITH_THRESHOLD = (
    "--threshold --tries --fade --hyperedge-threshold --immune --immune-fraction --need "
    "--layer-threshold --memory --by"
)
_WITH_STEPS = "--steps --rate --spontaneous --noise"
_WITH_TIMES = ("fit", "fit-weights", "exposure")  # the commands that read times of adoption
_OF_EVERY_COMMAND = "--output --json --threads"
_ALSO_SPELLED = {"--neighbours": "--seed-neighbours", "--output": "-o"}


class Command(NamedTuple):
    summary: str
    question: str  # the name of the function whose shared options it takes, or empty
    flags: str  # its other flags, separated by spaces


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")


def _options_of(methods: Iterable[Method]) -> str:
    """The flags for the options of these methods, separated by spaces."""
    names = dict.fromkeys(name for method in methods for name in method.options)
    return " ".join(map(flag_of, names))


_EVERY_METHOD = f"--method {_options_of(METHODS.values())} --plot"
_SEARCH = "--count --budget --costs --candidates --effort --rng --plot"
_COMMANDS = {
    "info": Command("describe a network, and what was detected on reading it", "", ""),
    "predict": Command(
        "the expected cascade, by theory",
        "predict",
        f"--method {_options_of(THEORIES.values())} --by-group --no-check --plot",
    ),
    "simulate": Command(
        "run the process many times",
        "simulate",
        "--runs --cutoff --record --times --by-group --rng --plot",
    ),
    "compare": Command("every theory beside a simulation", "compare", _EVERY_METHOD),
    "compare-seeds": Command(
        "many sets of seeds, in runs with the same thresholds",
        "compare_seeds",
        "--set --sets --runs --record --times --rng --plot",
    ),
    "probability": Command(
        "the chance that one seed goes global, by theory",
        "cascade_probability",
        "--method --no-check",
    ),
    "critical": Command(
        "where cascades go global, by each theory",
        "critical_value",
        "--method --bracket --cluster-size --plot",
    ),
    "transitions": Command(
        "where rho jumps along one parameter, by a theory",
        "transitions",
        f"--range --min-jump --method {_options_of(THEORIES.values())} --nodes --rng "
        "--no-cascade-value --plot",
    ),
    "tipping": Command(
        "the least seed fraction that reaches a target",
        "tipping_point",
        "--method --target --cluster-size --runs --rng --plot",
    ),
    "influence": Command(
        "what each node adds as a seed, by simulation",
        "influence",
        "--neighbours --top --runs --rng --plot",
    ),
    "seeds": Command(
        "choose the seeds that spread furthest, or the fewest that reach a target",
        "choose_seeds",
        f"--target {_SEARCH}",
    ),
    "protect": Command(
        "choose the nodes whose immunity holds a cascade back most", "choose_immune", _SEARCH
    ),
    "ties": Command(
        "choose ties to cut or to add",
        "choose_ties",
        "--action --count --budget --pairs --effort --rng --plot",
    ),
    "fit": Command(
        "fit models of contagion to who adopted when",
        "",
        "--family --end --period --time-columns --never --by-step --waves --forecast --runs "
        "--covariates --threshold-covariates --groups --fade --unobserved --seeds --immune "
        "--choose-seeds --cascade --predict --rng --plot",
    ),
    "fit-weights": Command(
        "learn a weight for each arc from many cascades",
        "",
        "--threshold --tries --by --end --period --time-columns --never --unobserved --predict "
        "--plot",
    ),
    "exposure": Command(
        "each node's exposure in each period until it adopts",
        "",
        "--end --period --time-columns --never --covariates",
    ),
    "reconstruct": Command(
        "who started an observed cascade, and who else has adopted",
        "reconstruct",
        "--adopted --unobserved --times --top --validate --rng --plot",
    ),
    "sweep": Command(
        "a grid of parameters",
        "sweep",
        f"--vary {_EVERY_METHOD} --nodes --samples --cutoff --no-cascade-value --checkpoint "
        "--scheduler",
    ),
}
_OVERRIDES: dict[tuple[str, str], dict[str, Any]] = {
    ("tipping", "--method"): {"choices": METHODS, "metavar": "NAME", "help": ", ".join(METHODS)},
    **{
        (command, "--steps"): {**FLAGS["--steps"], "help": "a deadline"}
        for command in ("influence", "seeds", "protect")
    },
    ("fit", "--fade"): {**FLAGS["--fade"], "help": FLAGS["--fade"]["help"] + "; or fit"},
    ("reconstruct", "--steps"): {**FLAGS["--steps"], "help": "how long the cascade had run"},
    ("reconstruct", "--seed-count"): {
        **FLAGS["--seed-count"],
        "help": "the number of seeds; with neither this nor --seed-fraction, it is estimated",
    },
    ("reconstruct", "--times"): {
        "metavar": "FILE",
        "dest": "known_times",
        "help": "the known steps of some adopters: a file of labels and steps, or property:NAME",
    },
    ("fit", "--seeds"): {
        **FLAGS["--seeds"],
        "help": "further seeds for --forecast",
    },
    ("fit", "--unobserved"): {**FLAGS["--unobserved"], "help": "nodes whose times are unknown"},
    ("fit-weights", "--unobserved"): {
        **FLAGS["--unobserved"],
        "help": "nodes whose times are unknown",
    },
    ("fit-weights", "--threshold"): {
        "default": "independent",
        "metavar": "SPEC",
        "help": "independent (the default), or absolute:uniform:0,1 for linear thresholds",
    },
    ("fit-weights", "--predict"): {
        **FLAGS["--predict"],
        "help": "score the weights on these cascades, to the same --end if that is one time",
    },
    ("fit-weights", "--by"): {
        "choices": ("edge", "node"),
        "default": "edge",
        "help": "a weight for each arc (the default), or one for all arcs out of a node",
    },
    ("fit", "--immune"): {**FLAGS["--immune"], "help": "nodes to make immune in --forecast"},
    ("seeds", "--target"): {
        "type": float,
        "nargs": "?",
        "const": 1.0,
        "help": "the active fraction to reach; with no number, 1",
    },
    ("probability", "--method"): {
        "metavar": "NAME",
        "help": ", ".join(name for name in THEORIES if name != CLUSTERED.name),
    },
    ("transitions", "--method"): {"metavar": "NAME", "help": ", ".join(THEORIES)},
    ("transitions", "--tol"): {"type": float, "help": "the largest relative error of a place"},
    ("transitions", "--no-cascade-value"): {"action": "store_true", "help": "list only the jumps"},
    ("critical", "--threshold"): {
        "default": "uniform:0,theta",
        "metavar": "SPEC",
        "help": "with a name for the number to be found (%(default)s); with none, the cascade "
        "condition is tested",
    },
    **{
        (command, "--method"): {
            "action": "append",
            "metavar": "NAMES",
            "help": f"any of {', '.join(among)}, with commas between",
        }
        for command, among in (("sweep", METHODS), ("compare", THEORIES))
    },
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _refusing(command: str, reason: str) -> type[argparse.Action]:
    """An argparse action for a flag that the command does not take: it raises, with the reason."""

    class Refusal(argparse.Action):
        def __call__(self, *given: Any, **_: Any) -> NoReturn:
            raise InputError(f"{command} does not take {self.option_strings[0]}: {reason}")

    return Refusal


def _add_flags(parser: argparse.ArgumentParser, name: str, own: str) -> None:
    """Add the command's `own` flags, and those of the shared options. A shared option that its
    function refuses gets a hidden flag, which gives the same explanation."""
    question = _COMMANDS[name].question
    reasons = {flag_of(option): refusal(question, option) for option in SHARED if question}
    # --seed-neighbours is then another name for that flag
    if "--neighbours" in own:
        del reasons["--seed-neighbours"]
    if question:
        reasons = dict.fromkeys(_WITH_THRESHOLD.split(), "") | reasons
        reasons |= dict.fromkeys(_WITH_STEPS.split(), reasons["--steps"])
    reasons |= dict.fromkeys(f"{own} {_OF_EVERY_COMMAND}".split(), "")
    main = EXAMPLES[name].main_flags()
    first, rest = map(parser.add_argument_group, ("main flags", "other flags"))
    for flag in dict.fromkeys([*main, *reasons]):
        if reason := reasons[flag]:
            hidden: dict[str, Any] = {"help": argparse.SUPPRESS, "default": argparse.SUPPRESS}
            parser.add_argument(flag, nargs="?", action=_refusing(name, reason), **hidden)
        else:
            spellings = [_ALSO_SPELLED[flag], flag] if flag in _ALSO_SPELLED else [flag]
            group = first if flag in main else rest
            group.add_argument(*spellings, **_settings(name, flag))
    rest.add_argument("-h", "--help", action="help", help="show this help")


def _settings(command: str, flag: str) -> dict[str, Any]:
    """The arguments of `add_argument` for a flag, as this command takes it."""
    return _OVERRIDES.get((command, flag), FLAGS[flag])


def _usage(name: str) -> str:
    """The arguments that a command requires. argparse would list all of its flags here."""
    words = ["%(prog)s NETWORK", "TIMES [TIMES ...]" if name in _WITH_TIMES else "[MORE ...]"]
    for flag in EXAMPLES[name].main_flags():
        settings = _settings(name, flag)
        if settings.get("required"):
            words += [flag, settings.get("metavar") or "|".join(settings["choices"])]
    return " ".join([*words, "[flags]"])


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="cascadence",
        description="How far a complex contagion spreads on a network, whom it reaches, and when\n"
        "it goes global. 'cascadence COMMAND --help' has an example of each command.",
        epilog=EXAMPLES["simulate"].text("simulate"),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"cascadence {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, _, flags) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            usage=_usage(name),
            description=f"{summary}\n\n{EXAMPLES[name].text(name)}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            add_help=False,
            allow_abbrev=False,
        )
        sources = "a file, - for standard input, collection:NAME or ns:NAME[/SUBNAME]"
        if "--method" in flags and name != "compare":
            sources += "; or an ensemble: poisson:Z, regular:K, powerlaw:GAMMA,KMIN,KMAX"
            sources += ", or communities:SIZES/ROW/ROW, as in communities:1,1/16,4/4,16"
            sources += "; or hypergraphs:DEGREES/SIZES, as in hypergraphs:poisson:3/regular:3"
            flags += " --groups"
        command.add_argument("network", metavar="NETWORK", help=sources)
        if name in _WITH_TIMES:
            command.add_argument(
                "times",
                metavar="TIMES",
                nargs="+",
                help="a file of labels and times, or property:NAME; several are pooled",
            )
        else:
            more = "a file for each further layer or part, as FILE or NAME=FILE"
            command.add_argument("more_networks", metavar="MORE", nargs="*", default=[], help=more)
        _add_flags(command, name, flags)
        add_reading_flags(command.add_argument_group("reading the network (detected by default)"))
    return parser
