import csv
import json
import os
import subprocess
import sys

import networkx as nx
import pytest

import cascadence as cc
from optional import graph_tool

EDGES = "from,to\nAnn Lee,José\nJosé,007\n007,7\n"
KARATE = ("collection:karate", "--threshold", "uniform:0,0.9", "--seed-fraction", "0.05")


def test_info_tells_what_happened(command, write):
    out = command("info", write("Title\nfrom;to\n1;2\n2;1\n3;3\n".encode("utf-16")))
    for fact in (
        "UTF-16",
        "semicolons",
        "title on line 1",
        "'from'",
        "dropped 1 self-loop",
        "merged 1 repeated edge",
    ):
        assert fact in out


def test_json_holds_versions_parameters_and_attributes(command, karate):
    document = command("predict", *KARATE, "--steps", 3, "--json")
    result = cc.predict(karate, cc.Uniform(0, 0.9), seed_fraction=0.05, steps=3)
    assert (document["format_version"], document["cascadence_version"]) == (1, cc.__version__)
    assert document["parameters"]["threshold"] == "uniform:0,0.9"
    assert (document["rho"], document["converged"]) == (result.rho, True)
    assert document["node_probability"] == result.node_probability.tolist()
    assert document["trajectory"] == result.trajectory.tolist()


def test_each_command_gives_what_the_library_gives(command, karate):
    thresholds = cc.Uniform(0, 0.9)
    runs = cc.simulate(karate, thresholds, seed_fraction=0.05, rng=1)
    assert command("simulate", *KARATE, "--rng", 1, "--json")["sizes"] == runs.sizes.tolist()
    assert command("compare", *KARATE, "--rng", 1, "--json")["simulation"]["rho"] == runs.rho
    assert command("critical", "collection:power", "--json")["critical_value"] == pytest.approx(
        {
            "clustered": 0.699163,
            "message_passing": 0.784028,
            "correlated": 0.614612,
            "configuration": 0.625341,
            "mean_field": 1,
        },
        abs=1e-6,
    )
    assert "5.764677" in command(
        "critical", "poisson:z", "--threshold", "0.18", "--bracket", "3,10"
    )
    assert (
        command("critical", "regular:4", "--threshold", "0.25", "--json")["value"]["configuration"]
        == 3
    )
    assert "0.111111" in command("tipping", "regular:4", "--threshold", "count:2")
    choice = command(
        "seeds", "collection:karate", "--threshold", "0.5", "--count", 1, "--rng", 1, "--json"
    )
    assert choice["seeds"] == cc.choose_seeds(karate, 0.5, 1, rng=1).seeds.tolist()
    rows = command(
        "sweep",
        "poisson:z",
        "--threshold",
        "r",
        "--vary",
        "z=4,8",
        "--vary",
        "r=0.18",
        "--vary",
        "seed_fraction=1e-4:1e-2:3:log",
        "--json",
    )["rows"]
    assert [rows[1]["rho"], rows[4]["rho"]] == pytest.approx([0.98019412, 0.00230841], abs=1e-8)


def test_a_theory_with_no_crossing_does_not_hide_the_others(command, write):
    values = command("critical", write(EDGES), "--json")["critical_value"]
    assert values["message_passing"] is None
    assert values["mean_field"] == pytest.approx(1)


THRESHOLD_FILES = {
    "plain": "Ann Lee,0.5\nJosé,0.5\n007,0.75\n7,0.1\n",
    "headed": "Thresholds 2020\n\nNode,Threshold\n7,0.1\n007,0.75\nJosé,.5\nAnn Lee,5e-1\n",
    "decimal commas": "name;value\r\nAnn Lee;0,5\r\nJosé;0,5\r\n007;0,75\r\n7;0,1\r\n;\r\n".encode(
        "cp1252"
    ),
    "quoted commas": 'Ann Lee,"0,5"\nJosé,"0,5"\n007,"0,75"\n7,"0,1"\n'.encode("utf-16"),
    "spaces": '# mine\n"Ann Lee" 0,5\nJosé 0,5\n007 0,75\n7 0,1\n',
    "percent": "Ann Lee\t50%\nJosé\t50 %\n007\t75%\n7\t10%\n",
    "swapped": "threshold,id\n0.5,Ann Lee\n0.5,José\n0.75,007\n0.1,7\n",
    "R": '"","who","age","threshold"\n"1","Ann Lee",7,0.5\n"2","José",7,0.5\n'
    '"3","007",7,0.75\n"4","7",7,0.1\n',
}


@pytest.mark.parametrize("form", THRESHOLD_FILES)
def test_thresholds_from_a_file(command, write, form):
    path = write(THRESHOLD_FILES[form], "t.csv")
    document = command(
        "predict", write(EDGES), "--threshold", f"file:{path}", "--seeds", "Ann Lee", "--json"
    )
    assert document["node_probability"] == [1, 1, 0, 0]


@pytest.mark.parametrize(
    "content",
    ["Ann Lee\n007\n", "seeds\r\nAnn Lee\r\n007", "node,seed\nAnn Lee,TRUE\n7,FALSE\n007,1\n"],
)
def test_seeds_from_a_file(command, write, content):
    document = command(
        "predict",
        write(EDGES),
        "--threshold",
        1,
        "--seeds",
        write(content, "s.txt"),
        "--steps",
        0,
        "--json",
    )
    assert document["node_probability"] == [1, 0, 1, 0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Ann Lee,0.5\nJosé,0.5\n", "missing a value for '007', '7'"),
        (THRESHOLD_FILES["plain"] + "Bob,0.1\n", "line 5: unknown label 'Bob'"),
        (THRESHOLD_FILES["plain"] + "7,0.2\n", "line 5: '7,0.2': an earlier row"),
        (THRESHOLD_FILES["plain"].replace("0.75", "NA"), "line 3: '007,NA': 'NA' is not a number"),
        (THRESHOLD_FILES["plain"].replace(".", ","), "decimal comma needs quotes"),
    ],
)
def test_bad_threshold_files(command, write, content, cause):
    assert cause in command(
        "predict", write(EDGES), "--threshold", write(content, "t.csv"), status=2
    )


@pytest.mark.parametrize("save", [nx.write_graphml, nx.write_gml, nx.write_gexf])
def test_thresholds_and_seeds_from_vertex_properties(command, save):
    graph = nx.path_graph("abc")
    nx.set_node_attributes(
        graph, {"a": {"t": 0.5, "s": 1}, "b": {"t": 0.5, "s": 0}, "c": {"t": 2.0, "s": 0}}
    )
    save(graph, "network")
    document = command(
        "predict", "network", "--threshold", "property:t", "--seeds", "property:s", "--json"
    )
    assert document["node_probability"] == [1, 1, 0]
    assert "'t'" in command("predict", "network", "--threshold", "property:x", status=2)


def test_output_files_keep_text_as_text(command, write, tmp_path):
    labels = ["=1+1", "@x", r"$\frac$", "<&>", "-5"]
    words = (
        "predict",
        write("from,to\n" + "".join(f"{a},hub\n" for a in labels)),
        "--threshold",
        "uniform:0,1",
        "--seeds",
        "@x",
    )
    expected = command(*words, "--json", "-o", "out.json", "--plot", "out.svg")
    assert json.loads((tmp_path / "out.json").read_text()) == expected
    pytest.importorskip("graph_tool")  # which lays out the labelled network
    assert r"$\frac$" in (tmp_path / "out.svg").read_text()
    for suffix in ("csv", "gt", "graphml"):
        command(*words, "-o", f"out.{suffix}")
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row[0] for row in rows[1:]] == ["'=1+1", "hub", "'@x", r"$\frac$", "<&>", "-5"]
    assert (
        graph_tool.load_graph("out.gt").vp.node_probability.a.tolist()
        == expected["node_probability"]
    )
    for name, source in (
        ("out.gt", "property:node_probability"),
        ("out.graphml", "property:node_probability"),
        (words[1], "out.csv"),
    ):
        again = command(
            "predict", name, "--threshold", 1, "--seed-fraction", source, "--steps", 0, "--json"
        )
        assert (again["labels"], again["node_probability"]) == (
            expected["labels"],
            expected["node_probability"],
        )


def test_a_failed_write_leaves_the_old_file(command, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert "No space" in command("predict", *KARATE, "-o", "out.csv", status=2)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.csv", "old")]


@pytest.mark.parametrize(
    "words",
    [
        ("predict", *KARATE, "--steps", 3),
        ("predict", "poisson:3", *KARATE[1:]),
        ("simulate", *KARATE),
        ("compare", *KARATE),
        ("critical", "collection:karate"),
        ("critical", "collection:karate", "--threshold", "0.2"),
        ("seeds", "collection:karate", "--threshold", "0.5", "--count", 1),
        ("sweep", "poisson:z", *KARATE[1:], "--vary", "z=1:5:3"),
    ],
    ids=lambda words: words[0],
)
def test_plots_and_tables_are_saved(command, tmp_path, words):
    command(*words, "--plot", "out.png", "-o", "out.csv")
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / "out.csv").read_text().splitlines()) > 3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("info", "absent.txt"), "absent.txt"),
        (("info", "."), "directory"),
        (("predict", "collection:karate"), "--threshold"),
        (("predict", "collection:karate", "--threshold", "uniform:0"), "uniform:LOW,HIGH"),
        (("predict", "collection:karate", "--threshold", "0,5"), "0.18"),
        (("predict", "collection:karate", "--threshold", "3"), "count:3"),
        (("predict", "collection:karate", "--threshold", "nan"), "'nan'"),
        (("predict", "collection:karate", "--threshold", "high"), "'high'"),
        (("predict", *KARATE, "--seeds", "0,99"), "'99'"),
        (("predict", *KARATE, "--threads", 0), "threads"),
        (("predict", *KARATE, "-o", "out.xlsx"), ".csv"),
        (("predict", *KARATE, "-o", "no/out.csv"), "folder"),
        (("info", "same.csv", "-o", "same.csv"), "overwrite"),
        (("simulate", "poisson:3", *KARATE[1:]), "sample"),
        (("sweep", *KARATE, "--vary", "theta=1,2"), "theta"),
        (
            ("critical", "collection:karate", "--method", "configuration", "--bracket", "1,2"),
            "no crossing",
        ),
    ],
)
def test_bad_input_gives_one_line_and_status_two(command, words, cause):
    (line,) = command(*words, status=2).splitlines()
    assert cause in line


def test_the_installed_command_reads_a_pipe():
    words = ["predict", "-", "--threshold", "0.5", "--seeds", "a", "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "cascadence", *words],
        input=b"a b\nb b\n",
        capture_output=True,
        check=True,
    )
    assert json.loads(done.stdout)["rho"] == 1
    assert b"self-loop" in done.stderr
