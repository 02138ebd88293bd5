import re
import shlex
import sys

import networkx as nx
import numpy as np
import pytest

import cascadence as cc
from cascadence._cli.commands import COMMANDS
from cascadence._cli.parser import build_parser
from cascadence._methods.registry import METHODS
from release import printed

each_command = pytest.mark.parametrize("name", COMMANDS)


def example_of(name):
    """The words of the example, as a shell would take them from the help."""
    (line,) = re.findall(r"(?m)^  cascadence (.*)", printed(name, "--help").replace("\\\n", ""))
    return shlex.split(line)


@pytest.fixture
def files(write, monkeypatch):
    """What the examples read, in an install with no graph-tool."""
    for module in ("graph_tool", "graph_tool.collection"):  # an earlier test may have imported both
        monkeypatch.setitem(sys.modules, module, None)
    names = dict(enumerate(["ann", "bo", "cy", "di", *(f"n{i}" for i in range(4, 20))]))
    graph = nx.relabel_nodes(nx.circulant_graph(20, [1, 2]), names)
    write("".join(f"{u},{v}\n" for u, v in [("source", "target"), *graph.edges]), "edges.csv")
    runs = cc.simulate(graph, cc.Independent(0.5), seeds=["ann"], runs=20, record=True, rng=1)
    adoptions = [
        (run, names[node], int(runs.times[run, node])) for run, node in np.argwhere(runs.times >= 0)
    ]
    write(
        "cascade,node,time\n" + "".join("{},{},{}\n".format(*a) for a in adoptions), "cascades.csv"
    )
    first = [f"{node},{time}\n" for run, node, time in adoptions if run == 0]
    write("node,time\n" + "".join(first), "times.csv")


@each_command
def test_the_example_runs(name, files, command):
    words = example_of(name)
    assert words[0] == name
    assert command(*words).strip()


@each_command
def test_the_example_and_the_main_flags_come_first(name):
    text = printed(name, "--help")
    headings = ["example:", "main flags:", "other flags:", "reading the network"]
    places = [text.index(f"\n{heading}") for heading in headings]
    assert places == sorted(places)
    assert text[: places[0]].count("\n") <= 3
    main = text[places[1] : places[2]]
    assert 1 <= len(re.findall(r"(?m)^  -", main)) <= 10
    assert all(word in main for word in example_of(name) if word.startswith("--"))


@each_command
def test_the_usage_names_what_is_required(name):
    usage = printed(name, "--help").partition("\n")[0]
    with pytest.raises(cc.InputError, match="required") as caught:
        build_parser().parse_args([name])
    assert set(re.findall(r"--(?!help)[a-z-]+", str(caught.value))) == set(
        re.findall(r"--[a-z-]+", usage)
    )


@pytest.mark.parametrize(
    ("name", "flags"),
    {
        "predict": "--seed-fraction 0.1 --no-check",
        "compare": "--seed-fraction 0.1 --runs 10",
        "probability": "--no-check",
        "critical": "",
        "transitions": "--range seed_fraction=0.5,0.6",
        "tipping": "",
        "sweep": "--vary seed_fraction=0.1",
    }.items(),
)
def test_each_method_that_is_offered_is_taken(name, flags, files, command):
    help_text = printed(name, "--help")
    (offered,) = re.findall(r"(?ms)^  --method (.*?)^  -", help_text)
    words = [name, "edges.csv", "--threshold", "uniform:0,0.9", *flags.split()]
    assert "message_passing" in offered
    for method in (method for method in METHODS if method in offered):
        command(*words, "--method", method)


def test_advice_without_graph_tool_names_a_supported_version(files, command):
    assert "'graph-tool-base<3'" in command("info", "collection:power", status=2)
