"""No file of the user's is lost, and no label commands the terminal."""

import json
import os
from pathlib import Path
from xml.etree import ElementTree

import pytest

import cascadence as cc

ODD = {
    "nodes": [{"id": "a\x1b[2J"}, {"id": "b\0"}],
    "links": [{"source": "a\x1b[2J", "target": "b\0"}],
}
FILES = {
    "edges.csv": "source,target\na,b\nb,c\n",
    "profile:1.csv": "source,target\na,b\nb,c\n",
    "calls.csv": "source,target,time\na,b,1000\nb,c,1010\n",
    "ties.csv": "source,target,layer\na,b,work\nb,c,kin\n",
    "th.csv": "id,threshold\na,1\nb,1\nc,1\n",
    "odd.json": json.dumps(ODD),
}


@pytest.fixture(autouse=True)
def files(write, tmp_path):
    for name, text in FILES.items():
        write(text, name)
    (tmp_path / "link.csv").symlink_to("th.csv")
    os.link(tmp_path / "th.csv", tmp_path / "same.csv")


@pytest.mark.parametrize(
    "words",
    [
        *(
            f"edges.csv --threshold {kind}:th.csv -o th.csv"
            for kind in ("fixed", "absolute", "count")
        ),
        "edges.csv --threshold link.csv -o th.csv",
        "edges.csv --threshold th.csv --times same.csv",
        "ties.csv --layers --threshold 0.5 --layer-threshold kin=file:th.csv -o th.csv",
        "profile:1.csv --threshold 0.5 -o profile:1.csv",
        "edges.csv --threshold 0.5 --times out.csv -o ./out.csv",
        "- --threshold 0.5 -o edges.csv",
    ],
)
def test_nothing_is_written_over_an_input_or_another_output(words, command, monkeypatch):
    with Path("edges.csv").open() as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        assert "would overwrite" in command("simulate", *words.split(), "--seeds", "a", status=2)
    assert {name: Path(name).read_text() for name in FILES} == FILES
    assert not Path("out.csv").exists()


def test_a_word_that_is_not_read_as_a_file_may_name_the_output(command, write):
    write("a.csv b\n")
    command("simulate", "network.txt", "--threshold", 0.5, "--seeds", "a.csv", "-o", "a.csv")
    assert Path("a.csv").read_text().startswith("label,")


def test_infinity_is_written_as_such(command):
    words = "sweep calls.csv --contacts --threshold 0.5 --seeds a --vary memory=5,inf"
    assert command(*words.split(), "-o", "out.csv").splitlines()[2].startswith("inf ")
    assert Path("out.csv").read_text().splitlines()[2].startswith("inf,")
    document = command(*words.split(), "--json")
    assert document["grid"]["memory"][1] == document["rows"][1]["memory"] == "inf"


def test_critical_refuses_contacts(command):
    for more in ([], ["--threshold", "0.3"]):
        told = command("critical", "calls.csv", "--contacts", "--memory", 5, *more, status=2)
        assert "timed contacts; no theory is implemented" in told


@pytest.mark.parametrize("words", ["influence", "seeds --count 2"])
def test_control_characters_are_escaped(words, command):
    name, *rest = words.split()
    shown = command(name, "odd.json", "--threshold", 0.5, *rest)
    assert "a\\x1b[2J" in shown
    assert not {"\x1b", "\0"} & set(shown)
    told = command(name, "odd.json", "--threshold", 0.5, *rest, "-o", "out.graphml", status=2)
    assert "XML forbids" in told


def test_a_plot_of_control_characters_is_valid_xml(tmp_path):
    runs = cc.simulate([("a\x1b", "b")], 0.5, seeds=["b"])
    cc.plot.network(runs, labels=True, pos=[(0, 0), (1, 1)]).figure.savefig(tmp_path / "out.svg")
    assert ElementTree.parse(tmp_path / "out.svg").getroot().tag.endswith("svg")
