"""Tables of nodes and of times have a layout too, which can be seen and stated."""

import ast
import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest

import cascadence as cc
from reading.test_stated import loaded

PATH = [(1, 2), (2, 3), (3, 4)]
RIVALS = pd.DataFrame({"pupil": [4, 3, 2, 1], "person": [1, 2, 3, 4], "age": [7, 8, 9, 10]})


def advised(said):
    return ast.literal_eval(re.findall(r"columns=(\{.*?\})", said)[-1])


def adoptions(net, times, **options):
    table = cc.exposure(net, times, **options)
    return set(table[table["adopted"] == 1][["node", "period"]].itertuples(index=False, name=None))


@pytest.mark.parametrize("as_file", [False, True])
def test_a_doubtful_key_is_shown_and_can_be_stated(as_file, write):
    nodes = write(RIVALS.to_csv(index=False)) if as_file else RIVALS
    net, said = loaded(PATH, nodes=nodes)
    assert re.search("'person' could hold them too.* is read as node '?4'?, property", said)
    assert advised(said) == net.options["columns"] == {"key": "pupil"}
    again, told = loaded(PATH, **net.options)
    assert (again.labels.tolist(), told) == ([4, 3, 2, 1], "")
    other, told = loaded(PATH, nodes=nodes, columns={"key": "person"})
    assert dict(zip(other.labels, other.properties["age"], strict=True))[1] == 7
    assert told == ""


def test_the_command_states_the_key(write, command, tmp_path):
    RIVALS.to_csv(nodes := tmp_path / "people.csv", index=False)
    edges = write("1 2\n2 3\n3 4\n")
    shown = command("info", edges, "--nodes-file", nodes, "--columns", "key=person")
    flags = re.search(r"read with +(.*)", shown)[1]
    assert "key=person" in flags
    assert "joined on 'person'" in command("info", edges, *shlex.split(flags))


@pytest.mark.parametrize("seed", range(40))
def test_stated_columns_hold_whatever_the_values_look_like(seed, write):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(4, 12))
    ring = [(i, (i + 1) % size) for i in range(size)]
    table = {name: rng.permutation(size) for name in ("node", "time", "decoy")}
    frame = pd.DataFrame(table)[rng.permutation(list(table))]
    node, time = (list(frame).index(role) for role in ("node", "time"))
    has_header = seed % 3 > 0
    names = rng.permutation(["id", "year", "name", "toa", "rank"])[:3].tolist()
    path = write(frame.to_csv(index=False, header=has_header and names, sep=",;\t"[seed % 3]))
    sources = [path, frame.set_axis(names, axis=1)] if has_header else [path]
    by_heading = has_header and seed % 2
    key, when = (names[i] if by_heading else i for i in (node, time))
    for source in sources:
        net, said = loaded(ring, nodes=source, columns={"key": key})
        assert (net.labels.tolist(), said) == (table["node"].tolist(), "")
        heading = names[time] if has_header else f"column {time + 1}"
        assert net.properties[heading].tolist() == table["time"].tolist()
        assert loaded(ring, **net.options)[0].labels.tolist() == net.labels.tolist()
        right = {pair for pair in zip(table["node"], table["time"], strict=True) if pair[1]}
        assert adoptions(net, source, columns={"node": key, "time": when}) == right


@pytest.mark.parametrize("as_file", [False, True])
def test_a_part_and_an_id_can_be_stated(as_file, write):
    edges = pd.DataFrame({"from": [1, 1], "to": [2, 2], "village": [1, 2]})
    people = pd.DataFrame({"a": [1, 2, 1, 2], "b": [1, 1, 2, 2], "toa": [0, 1, 0, 2]})
    table = write(people.to_csv(index=False)) if as_file else people
    net = cc.load(edges, separate="village", nodes=table, columns={"key": ("b", "a")})
    assert dict(zip(net.labels, net.properties["toa"], strict=True))["2/2"] == 2
    assert net.options["columns"]["key"] == ("b", "a")
    assert adoptions(net, table, columns={"node": ("b", "a")}) == {("1/2", 1), ("2/2", 2)}


def test_the_warning_about_times_states_its_reading(write):
    path = write("id,toa,left\n1,0,0\n2,1,1\n3,2,0\n4,2,1\n")
    with pytest.warns(UserWarning, match="is read as node '1', time '0', unused '0'") as caught:
        found = adoptions(PATH, path, end=2)
    assert len(caught) == 1
    assert adoptions(PATH, path, end=2, columns=advised(str(caught[0].message))) == found


def test_a_date_and_a_clock_can_be_stated(write):
    path = write("id,a,b\n1,2020-01-01,01:00\n2,2020-01-01,03:30\n")
    table = cc.exposure(PATH, path, columns={"time": ("a", "b")}, period="hour")
    assert table["period"].nunique() == 2


def test_an_index_an_archive_and_repeated_headings(tmp_path, write):
    frame = pd.DataFrame({"age": [7, 8, 9, 10]}, index=[4, 3, 2, 1])
    net = cc.load(PATH, nodes=frame)
    assert cc.load(PATH, **net.options).labels.tolist() == [4, 3, 2, 1]
    with zipfile.ZipFile(path := tmp_path / "both.zip", "w") as archive:
        archive.writestr("edges.csv", "source,target\n1,2\n2,3\n3,4\n")
        archive.writestr("nodes.csv", RIVALS.to_csv(index=False))
    for source, more in ((path, {}), ({"x": path, "y": path}, {"separate": True})):
        net = loaded(source, **more)[0]
        again, said = loaded(source, **net.options)
        assert (again.labels.tolist(), said) == (net.labels.tolist(), "")
    twice = cc.load(PATH, nodes=write("id,age,age\n1,5,6\n2,5,6\n3,5,6\n4,5,6\n"))
    assert {name: own[0] for name, own in twice.properties.items()} == {"age column 2": 5, "age": 6}


def test_a_key_that_is_wrong_or_has_no_table():
    with pytest.raises(cc.InputError, match="no column 'who'"):
        cc.load(PATH, nodes=RIVALS, columns={"key": "who"})
    with pytest.raises(cc.InputError, match="one column or two"):
        cc.load(PATH, nodes=RIVALS, columns={"key": 1.5})
    assert "no table of nodes" in loaded(PATH, columns={"key": "id"})[1]


@pytest.mark.parametrize("heading", ["sons", "income", "friends", "school_id"])
def test_an_amount_that_names_a_few_nodes_is_no_key(heading, write):
    rng, edges = np.random.default_rng(1), [(i, i + 1) for i in range(99)]
    amounts = rng.choice(2000, 100, replace=False) if heading == "income" else rng.choice(6, 100)
    frame = pd.DataFrame({heading: amounts}, index=rng.permutation(100))
    right = frame[heading].to_dict()
    for table in (frame, write(frame.to_csv())):
        net, said = loaded(edges, nodes=table)
        assert (dict(zip(net.labels, net.properties[heading], strict=True)), said) == (right, "")
    for covariates in (frame, frame[heading]):
        at_risk = cc.exposure(edges, np.arange(100) % 5, end=4, covariates=covariates)
        assert at_risk[heading].tolist() == at_risk["node"].map(right).tolist()


def test_an_index_that_could_be_the_key_is_named():
    frame = pd.DataFrame({"height": [1.6, 1.7, 1.8, 1.9], "wealth": [4, 3, 1, 2]}, [1, 2, 3, 4])
    assert "'column 3' could hold them too" in loaded(PATH, nodes=frame)[1]
    net, said = loaded(PATH, nodes=frame, columns={"key": 2})
    assert (net.properties["wealth"].tolist(), said) == ([4, 3, 1, 2], "")
    only_a_key = frame[["wealth"]].rename(columns={"wealth": "id"})
    with pytest.raises(cc.InputError, match="no column beside its labels"):
        cc.exposure(PATH, [0, 1, 1, 2], covariates=only_a_key)


def test_a_frame_of_times_under_unknown_headings_is_read_as_its_csv(write):
    rng, edges = np.random.default_rng(1), [(i, i + 1) for i in range(29)]
    frame = pd.DataFrame({"who": rng.permutation(30), "uptake": np.arange(30) % 5})
    right = {pair for pair in frame.itertuples(index=False, name=None) if pair[1]}
    assert adoptions(edges, frame) == adoptions(edges, write(frame.to_csv(index=False))) == right


def test_a_column_that_is_a_covariate_is_not_called_unused(recwarn):
    times = pd.DataFrame({"id": [1, 2, 3, 4], "year": [1990, 1991, 1991, 1992], "sex": [*"fmfm"]})
    assert cc.exposure(PATH, times, covariates="sex")["sex=m"].tolist() == [1, 0, 1, 1]
    assert not recwarn
