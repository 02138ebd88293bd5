"""What a release promises: its interface, and the things that its users stored.

`python tests/python/release.py FOLDER`, run with that release installed, writes them down.
"""

import contextlib
import datetime
import inspect
import io
import json
import pickle
import re
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy import stats

import cascadence as cc
from cascadence._cli import main
from cascadence._reconstruction.validation import Validation
from cascadence._rules.rule import Rule

EDGES = "a b\nb c\nc a\nc d\nd e\ne b\ne f\n"
_SEEDED = "--threshold uniform:0,0.9 --seed-fraction 0.1"
COMMANDS = {
    "info": "",
    "predict": f"{_SEEDED} --steps 3",
    "simulate": f"{_SEEDED} --steps 3 --runs 20 --rng 1",
    "compare": f"{_SEEDED} --runs 20 --rng 1",
    "critical": "",
    "tipping": "--threshold count:2 --rng 1",
    "seeds": "--threshold 0.5 --count 1 --rng 1",
    "sweep": "--threshold uniform:0,x --seeds a --vary x=1,2 --method simulation --rng 1",
    "influence": f"{_SEEDED} --immune f --runs 20 --rng 1",
    "protect": "--threshold 0.5 --count 1 --seeds a --rng 1",
    "compare-seeds": "--threshold uniform:0,0.9 --set one=a --set two=random:2 --runs 20 --rng 1",
    "probability": "--threshold uniform:0,0.5",
    "ties": "--threshold 0.5 --count 1 --action cut --seeds a --rng 1",
    "fit": "property:year --forecast 2 --runs 20 --rng 1 --nodes-file times.csv",
    "exposure": "property:year --nodes-file times.csv",
    "fit-weights": "cascades.csv --end 4",
    "reconstruct": f"{_SEEDED} --adopted a,b,c --unobserved f --steps 2 --validate 3 --rng 1",
    "transitions": "--threshold count:2 --method configuration",
}
TIMES = "node,year\na,2001\nb,2002\nc,2003\nd,2003\ne,2005\nf,\n"
CASCADES = [
    {"a": 0, "b": 1, "c": 1, "d": 2},
    {"e": 0, "f": 1, "b": 1, "a": 2},
    {"c": 0, "d": 1, "e": 2, "f": 3},
    {"a": 0, "c": 1},
]
SWEEP = {
    "network": cc.DegreeDistribution.poisson,
    "thresholds": cc.Normal(0.3, 0.1, truncate=True),
    "grid": {"z": [2, 4], "seed_fraction": [0.01, 0.1]},
    "methods": ["configuration", "simulation"],
    "nodes": 200,
    "samples": 2,
    "runs": 20,
    "rng": 1,
}


def small_network():
    return cc.load([line.split() for line in EDGES.splitlines()])


def weighted_sweep():
    """With what release 0.2.0 added to a checkpoint."""
    edges = [line.split() for line in EDGES.splitlines()]
    return {
        "network": cc.load(edges, weights=[1, 2, 3, 0.5, 0.25, 4, 1]),
        "thresholds": cc.Contagion(cc.Absolute(stats.gamma(2)), immune=["f"], rate=0.5),
        "grid": {"seed_fraction": [0.1, 0.2, 0.3]},
        "methods": ["message_passing", "simulation"],
        "steps": 3,
        "cutoff": 0.5,
        "runs": 20,
        "rng": 1,
    }


def layered():
    edges = [line.split() for line in EDGES.splitlines()]
    return cc.load({"work": edges[:5], "kin": edges[3:]}, layers=True)


def timed():
    edges = [line.split() for line in EDGES.splitlines()] * 2
    return cc.load(edges, contacts=[f"2020-01-01 {hour:02}:00" for hour in range(len(edges))])


def later_sweeps():
    """With what release 0.3.0 added to a checkpoint, by the name of its file."""
    seeded = {"grid": {"seed_fraction": [0.1, 0.2, 0.3]}, "runs": 20, "rng": 1}
    recorded = {**seeded, "network": timed(), "grid": {"memory": [0, 7200, np.inf]}}
    recorded |= {"seed_count": 2, "record": True, "cutoff": 0.5}
    each_layer = cc.Layered({"work": cc.Uniform(0, 0.9), "kin": cc.Count(1)}, need="all")
    return {
        "layers": {
            **seeded,
            "network": layered(),
            "thresholds": cc.Contagion(each_layer, immune_fraction=0.1),
            "methods": ["message_passing", "simulation"],
        },
        "contacts": {**recorded, "thresholds": cc.Recent(cc.Normal(0.4, 0.2), 0)},
        "fixed contacts": {**recorded, "thresholds": cc.Recent(0.5, 0)},
        "counted contacts": {**recorded, "thresholds": cc.Recent(cc.Count(1), 0, "neighbours")},
        "custom contacts": {**recorded, "thresholds": cc.Recent(cc.Response(np.divide), 0)},
        "groups": {
            **seeded,
            "network": cc.Communities([1, 2], [[3, 2], [1, 3]]),
            "thresholds": cc.Fixed([0.2, 0.4]),
            "methods": ["correlated", "simulation"],
            "nodes": 90,
        },
    }


def hazard_sweeps():
    """With what release 0.6.0 added to a checkpoint, by the name of its file."""
    seeded = {
        "network": small_network(),
        "grid": {"seed_fraction": [0.1, 0.2, 0.3]},
        "runs": 20,
        "rng": 1,
    }
    seeded |= {"steps": 3, "methods": ["simulation"]}
    return {
        "hazard": {**seeded, "thresholds": cc.Hazard(np.divide, tries=2)},
        "fading": {
            **seeded,
            "grid": {"fade": [0.5, 0.8, 1]},
            "thresholds": cc.Contagion(cc.Uniform(0, 0.9), rate=np.linspace(0.3, 0.8, 6)),
            "seeds": ["a"],
        },
    }


def random_numbers():
    """What one `rng` gives, in each way of simulating."""
    draw = np.random.RandomState(1)  # whose stream NumPy has frozen
    ends = np.vstack((draw.randint(150, size=(400, 2)), [(0, i) for i in range(150)]))
    networks = {
        "plain": cc.load(ends),
        "directed": cc.load(ends, directed=True),
        "weighted": cc.load(ends, weights=draw.lognormal(size=len(ends))),
    }
    uniform, normal = cc.Uniform(0, 0.8), cc.Normal(0.35, 0.15)
    ways = {
        "steady": (uniform, {"seed_fraction": 0.02}),
        "fixed": (0.3, {"seed_fraction": draw.rand(150) / 10}),
        "count": (normal, {"seed_count": 2, "seeds": [7], "seed_neighbours": True, "steps": 3}),
        "late": (cc.Contagion(normal, rate=0.4), {"seed_count": 3, "steps": 6}),
        "spontaneous": (
            cc.Contagion(uniform, immune_fraction=0.2, rate=0.7, spontaneous=[0.02, 0.01]),
            {"seed_fraction": 0.01, "seed_neighbours": True, "steps": 4},
        ),
        "asynchronous": (
            cc.Contagion(normal, rate=0.8),
            {"seed_count": 3, "steps": 3, "update": "asynchronous"},
        ),
    }
    found = {}
    for name, net in networks.items():
        for way, (kind, how) in ways.items():
            runs = cc.simulate(net, kind, runs=1100, rng=1, **how)
            found[f"{name} {way}"] = [runs.rho, runs.sizes @ np.arange(1100), runs.trajectory]
        gains = cc.influence(net, uniform, seed_fraction=0.01, runs=20, rng=1).gain
        found[f"{name} influence"] = gains @ np.arange(150)
        found[f"{name} curve"] = cc.seed_curve(net, normal, runs=20, rng=1).rho.sum()
    meetings = cc.load(ends, contacts=draw.randint(40, size=len(ends)))
    two = cc.load({"one": ends[:300], "two": ends[250:]}, layers=True)
    for name, net, kind in (
        ("contacts", meetings, cc.Recent(uniform, 5)),
        ("custom contacts", meetings, cc.Recent(cc.Response(np.divide), 5)),
        ("neighbours", meetings, cc.Recent(cc.Uniform(0, 0.3), 9, "neighbours")),
        ("layers", two, cc.Layered(cc.Uniform(0, 1.5))),
    ):
        runs = cc.simulate(net, kind, seed_count=2, runs=1100, record=True, rng=1)
        found[name] = [runs.rho, runs.sizes @ np.arange(1100), np.nansum(runs.times)]
    in_time = {
        "hazard": cc.Hazard(np.divide),
        "hazard with tries": cc.Hazard(np.divide, tries=2),
        "independent with tries": cc.Independent(0.1, tries=3),
        "fading": cc.Contagion(normal, rate=0.5, fade=0.7),
        "fading hazard": cc.Contagion(cc.Hazard(np.divide), fade=0.7),
        "node rates": cc.Contagion(normal, rate=np.linspace(0.1, 0.9, 150)),
    }
    for name, kind in in_time.items():
        runs = cc.simulate(networks["plain"], kind, seed_count=3, steps=5, runs=1100, rng=1)
        found[name] = [runs.rho, runs.sizes @ np.arange(1100), runs.trajectory]
    return described(found)


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main([str(word) for word in words])
    return out.getvalue()


def flags(command):
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", printed(command, "--help"))))


def document(command, network):
    with contextlib.chdir(network.parent):  # so that no record holds a full path
        return json.loads(printed(command, network.name, *COMMANDS[command].split(), "--json"))


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [f"{p.name} {p.kind.name} {p.default!r}" for p in listed]


def interface():
    """Each public name, with the parameters of those that can be called."""
    found = {name: getattr(cc, name) for name in cc.__all__}
    found |= {f"plot.{name}": getattr(cc.plot, name) for name in cc.plot.__all__}
    for name, value in list(found.items()):
        if isinstance(value, type) and not issubclass(value, Exception):
            members = (key for key in dir(value) if not key.startswith("_"))
            found |= {f"{name}.{key}": getattr(value, key) for key in members}
    return {
        name: [p for p in parameters(value) if not p.startswith("_")]
        if (inspect.isroutine(value) and callable(value)) or _is_built_by_users(value)
        else []
        for name, value in found.items()
    }


def _is_built_by_users(value):
    return isinstance(value, type) and not issubclass(value, Exception)


def samples():
    net = small_network()
    graph = net.to_graph_tool()
    graph.vp.age = graph.new_vp("double", vals=np.arange(6))
    uniform, seeded = cc.Uniform(0, 0.9), {"seed_fraction": 0.1}
    weighted = weighted_sweep()
    fit = cc.fit(net, {"a": 1, "b": 2, "c": 3, "d": 3, "e": 5}, family="free")
    few = {"runs": 20, "rng": 1}
    layers, recent = cc.Layered(uniform, need="all"), cc.Recent(uniform, "2h")
    groups = cc.Communities({"left": 1, "right": 2}, [[3, 2], [1, 3]])
    villages = cc.load({3: net, "east": [(1, 2)]}, separate=True)
    years = {"a": 1, "b": 2, "c": 3, "d": 3, "e": 5}
    priced = {"budget": 3, "costs": np.arange(6) + 1, "values": np.arange(6), "steps": 2, "rng": 1}
    return {
        "hypergraph": (teams := cc.load([list("abc"), list("cde")], hyperedges=True)),
        "higher order": (in_groups := cc.HigherOrder(uniform, 0.3)),
        "hypergraphs": cc.Hypergraphs(*[cc.DegreeDistribution.regular(3)] * 2),
        "hypergraph prediction": cc.predict(teams, in_groups, **seeded),
        "hypergraph curve": cc.seed_curve(teams, in_groups, **few),
        "tries": cc.Independent(0.2, tries=3),
        "tie choice": cc.choose_ties(net, 0.5, 1, action="cut", seeds=["a"], rng=1),
        "fit with covariates": cc.fit(net, years, covariates={"age": np.arange(6) % 4}, fade=0.7),
        "parts": villages,
        "independent": cc.Independent(0.2),
        "seed comparison": cc.compare_seeds(net, uniform, {"one": ["a"], "two": ["b"]}, **few),
        "probability": cc.cascade_probability(net, cc.Uniform(0, 0.5)),
        "priced choice": cc.choose_seeds(net, 0.5, **priced),
        "count fit": cc.fit(net, years, family="count"),
        "fit in waves": cc.fit(net, years, waves=2, rng=1),
        "layered": layered(),
        "layers": layered().layers,
        "timed": timed(),
        "rules": [layers, recent, cc.Contagion(recent, immune=["f"])],
        "groups": groups,
        "observed groups": cc.Communities.from_network(net, list("xxxyyy")),
        "group prediction": cc.predict(groups, 0.3, seed_fraction=[0.1, 0], steps=2),
        "layered comparison": cc.compare(layered(), layers, **seeded, **few),
        "layered curve": cc.seed_curve(layered(), layers, **few),
        "contact curve": cc.seed_curve(timed(), recent, **few),
        "custom curve": cc.seed_curve(timed(), cc.Recent(cc.Response(np.divide), "2h"), **few),
        "record": cc.simulate(net, uniform, seeds=["a"], record=True, **few),
        "contact record": cc.simulate(timed(), recent, seeds=["a"], record=True, **few),
        "fewest": cc.fewest_seeds(net, 0.5, rng=1),
        "bounded choice": cc.choose_seeds(net, cc.Uniform(0, 1), 2, rng=1),
        "immune choice": cc.choose_immune(net, 0.5, 1, seeds=["a"], rng=1),
        "normal fit": cc.fit(net, {"a": 1, "b": 2, "c": 3, "d": 3, "e": 5}, by_step=True),
        "weighted": weighted["network"],
        "contagion": cc.Contagion(cc.Absolute(uniform), immune=["f"], rate=0.5, spontaneous=[0, 1]),
        "clustered": cc.predict(net, uniform, **seeded, method="clustered"),
        "influence": cc.influence(net, uniform, runs=20, rng=1),
        "curve": cc.seed_curve(net, uniform, runs=20, rng=1),
        "weighted curve": cc.seed_curve(weighted["network"], cc.Normal(0.3, 0.1), runs=20, rng=1),
        "fit": fit,
        "forecast": fit.forecast(2, runs=20, rng=1),
        "network": cc.load(graph, directed=True),
        "thresholds": [0.3, cc.Fixed({"a": 1}), cc.Count(2), uniform, cc.Normal(0.3, 0.1)],
        "response": cc.Response(np.divide),
        "degrees": cc.DegreeDistribution({1: 0.25, 3: 0.75}),
        "joint": cc.JointDegreeDistribution.from_network(net),
        "prediction": cc.predict(net, uniform, **seeded, steps=3),
        "ensemble prediction": cc.predict(cc.DegreeDistribution.regular(3), uniform, **seeded),
        "simulation": cc.simulate(net, uniform, **seeded, steps=3, runs=20, rng=1),
        "comparison": cc.compare(net, uniform, **seeded, runs=20, rng=1),
        "condition": cc.cascade_condition(net, uniform),
        "choice": cc.choose_seeds(net, 0.5, 1, rng=1),
        "sweep": cc.sweep(**SWEEP),
        **samples_since_0_6(net),
    }


def samples_since_0_6(net):
    uniform, few = cc.Uniform(0, 0.9), {"runs": 20, "rng": 1}
    hazard = cc.Hazard(np.divide, tries=2)
    observed = {"adopted": ["a", "b", "c"], "unobserved": ["f"], "times": {"c": 1}, "steps": 2}
    reconstruction = cc.reconstruct(net, uniform, seed_fraction=0.1, **observed)
    ranges = {"z": (0.5, 10)}
    made = {
        "hazard": hazard,
        "fading": cc.Contagion(uniform, fade=0.7, rate=np.linspace(0.3, 0.8, 6)),
        "hazard prediction": cc.predict(
            cc.DegreeDistribution.regular(3), cc.Hazard(np.divide), seed_fraction=0.1, steps=3
        ),
        "hazard simulation": cc.simulate(net, hazard, seeds=["a"], steps=3, **few),
        "weight fit": cc.fit_weights(net, CASCADES, end=4),
        "weight fit by node": cc.fit_weights(net, CASCADES, by="node", end=4),
        "linear weight fit": cc.fit_weights(net, CASCADES, cc.Absolute(cc.Uniform(0, 1)), end=4),
        "fit with unobserved": cc.fit(
            net, {"a": 1, "b": 2, "c": 3, "e": 5}, unobserved=["d"], rng=1
        ),
        "reconstruction": reconstruction,
        "validation": reconstruction.validate(runs=3, rng=1),
        "transitions": cc.transitions(
            cc.DegreeDistribution.poisson, 0.18, ranges, seed_fraction=0.01
        ),
        "clustered condition": cc.cascade_condition(net, uniform, method="clustered"),
    }
    # Enough data for each kind of model to be favoured, since each is stored in its own way.
    crowd = cc.DegreeDistribution.poisson(6).sample(300, rng=1)
    age = np.arange(300) % 3
    truths = {
        "complex": (
            cc.Contagion(cc.Normal(0.3, 0.05), rate=0.6),
            {"threshold_covariates": {"age": age}},
        ),
        "simple": (cc.Independent(0.1, tries=np.inf), {"covariates": {"age": age}}),
        "plain": (cc.Independent(0.1, tries=np.inf), {}),
    }
    for name, (truth, options) in truths.items():
        times = cc.simulate(crowd, truth, seed_count=25, steps=6, runs=1, rng=1).activation_time
        fit = cc.fit(crowd, times, end=5, **options)
        waiting = crowd.labels[np.isnan(times)]
        made[f"{name} fit"] = fit
        for key, model in ((f"{name} model", fit.model), (f"{name} history", fit.given_history())):
            made[key] = model
            made[f"{key} runs"] = cc.simulate(crowd, model, seed_count=5, steps=3, **few)
        made[f"{name} forecast"] = fit.forecast(2, seeds=waiting[-2:], immune=waiting[-4:-2], **few)
    return made


def attributes(value):
    found = {}
    for key in (key for key in dir(value) if not key.startswith("_")):
        with contextlib.suppress(cc.InputError):  # a hypergraph has no arcs
            found[key] = getattr(value, key)
    return found


def described(value):
    """The value of every public attribute, in JSON's types."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): described(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [described(item) for item in value]
    if isinstance(value, datetime.timedelta):
        return str(value)
    if hasattr(value, "cdf"):
        return described(value.cdf(np.linspace(0, 1, 5)))
    if isinstance(value, Rule) and type(value).__name__ not in cc.__all__:
        # A fitted rule has no public attribute, so the tests run it.
        return type(value).__name__
    if getattr(cc, type(value).__name__, None) is not type(value) and type(value) is not Validation:
        return None if value != value else repr(value) if callable(value) else value
    members = attributes(value)
    return {key: described(item) for key, item in members.items() if not inspect.ismethod(item)}


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir()
    (folder / "network.txt").write_text(EDGES)
    (folder / "times.csv").write_text(TIMES)
    rows = [f"{i},{node},{t}\n" for i, own in enumerate(CASCADES) for node, t in own.items()]
    (folder / "cascades.csv").write_text("cascade,node,time\n" + "".join(rows))
    made = samples()
    records = {
        "interface": interface(),
        "flags": {command: flags(command) for command in COMMANDS},
        "results": {command: document(command, folder / "network.txt") for command in COMMANDS},
        "objects": described(made),
        "numbers": random_numbers(),
    }
    for name, record in records.items():
        lines = (f"{json.dumps(key)}: {json.dumps(item)}" for key, item in record.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "objects.pickle").write_bytes(pickle.dumps(made))
    cc.sweep(**SWEEP, checkpoint=folder / "checkpoint.jsonl")
    cc.sweep(**weighted_sweep(), checkpoint=folder / "weighted.jsonl")
    for name, arguments in (later_sweeps() | hazard_sweeps()).items():
        cc.sweep(**arguments, checkpoint=folder / f"{name.replace(' ', '_')}.jsonl")
