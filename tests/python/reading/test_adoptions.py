"""The shapes in which times of adoption come, and the sparse cascades that they become."""

import ast
import re
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cascadence as cc
from cascadence._reading.times import TimesReader
from reading.test_stated import loaded

RING = cc.load([(i, i % 6 + 1) for i in range(1, 7)])
PATH_MATRIX = "0 1 0 0 0\n1 0 1 0 0\n0 1 0 1 0\n0 0 1 0 1\n0 0 0 1 0\n"


def read(times, network=RING, period=None, **options):
    """The cascades as (adoptions, censored, end) by label, the warnings, and the notes."""
    reader = TimesReader(network, period, censoring=True, **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cascades = reader.read_all([times])

    def by_label(nodes, periods):
        return dict(zip(network.labels[nodes].tolist(), periods.tolist(), strict=True))

    found = [
        (by_label(c.adopters, c.periods), by_label(c.censored, c.last_seen), c.end)
        for c in cascades
    ]
    return found, " | ".join(str(each.message) for each in caught), " | ".join(reader.notes)


def edges_of(net):
    """Each edge once, as a sorted pair of labels."""
    return {tuple(sorted(pair)) for pair in net.labels[net.arcs].tolist()}


def offered(message):
    """Every `columns=` that a message advises."""
    return [ast.literal_eval(each) for each in re.findall(r"columns=(\{[^{}]*\})", message)]


@given(
    st.lists(
        st.tuples(st.sampled_from("xyz"), st.integers(1, 6), st.integers(3, 9), st.booleans()),
        min_size=1,
        max_size=30,
    )
)
def test_a_panel_of_many_cascades_agrees_with_a_plain_loop(rows):
    frame = pd.DataFrame(rows, columns=["cascade", "node", "time", "event"])
    expected = []
    for name in dict.fromkeys(frame.cascade):
        own = [row[1:] for row in rows if row[0] == name]
        end = max(time for _, time, _ in own)
        adopted, seen = {}, {}
        for node, time, event in own:
            if event:
                adopted[node] = min(time, adopted.get(node, time))
            seen[node] = max(time, seen.get(node, time))
        left = {node: time for node, time in seen.items() if node not in adopted and time < end}
        expected.append((adopted, left, end))
    assert read(frame)[0] == expected


def test_many_cascades_take_memory_by_their_rows():
    size, count = 100_000, 2000
    net = cc.load(np.column_stack((np.arange(size - 1), np.arange(1, size))))
    nodes = np.random.default_rng(1).integers(size - 3, size=count)[:, None] + np.arange(3)
    frame = pd.DataFrame({"node": nodes.ravel(), "time": [2, 3, 7] * count})
    frame["cascade"] = np.repeat(np.arange(count), 3)
    tracemalloc.start()
    found = read(frame, net)[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [list(each[0]) for each in found] == nodes.tolist()
    assert peak < size * count / 10


FLAGS = [[1, 1, 1], [0, 1, 1], [0, 0, 1], [0, 0, 0], [0, 0, 0], [0, None, None]]


@pytest.mark.parametrize("form", ["file", "frame", "index", "bare index"])
@pytest.mark.parametrize("stem", ["", "X", "adopted_", "t"])
@pytest.mark.parametrize("first", [1, 2001])
def test_a_column_of_flags_for_each_period(form, stem, first, write):
    headings = [f"{stem}{first + i}" if stem else first + i for i in range(3)]
    frame = pd.DataFrame(FLAGS, pd.Index(range(1, 7), name="id"), headings)
    times = {
        "file": write(frame.to_csv()),
        "frame": frame.reset_index(),
        "index": frame,
        "bare index": frame.rename_axis(None),
    }[form]
    adopted = {1: first, 2: first + 1, 3: first + 2}
    assert read(times)[:2] == ([(adopted, {6: first}, first + 2)], "")


def test_flags_under_dates_and_under_unknown_headings(write):
    rows = "1,yes,yes\n2,no,yes\n3,no,no\n"
    adopted, _, end = read(write(f"farmer,2020-11,2020-12\n{rows}"), period="month")[0][0]
    assert (adopted[2] - adopted[1], list(adopted), end) == (1, [1, 2], adopted[2])
    path = write(f"id,maize4,maize7\n{rows}")
    with pytest.raises(cc.InputError, match=r"hold flags.*'event': \[NAME"):
        read(path)
    assert read(path, columns={"event": ["maize4", "maize7"]})[0] == [({1: 4, 2: 7}, {}, 7)]


@pytest.mark.parametrize(
    "times",
    [
        [1, 1, 1, 0, 0, 0],
        [1, 2, 2, 1, 2, 2],
        dict(zip(range(1, 7), [1, 0] * 3, strict=True)),
        np.array([[1, 0] * 3, [1, 1] * 3]),
        pd.DataFrame({"id": range(1, 7), "bought": [1, 0] * 3}),
        pd.DataFrame({"run": [1.0, 0.0] * 3}, range(1, 7)),
    ],
)
def test_flags_are_not_taken_for_times(times):
    with pytest.raises(cc.InputError, match=r"look like flags.*time_format='number'"):
        read(times)
    assert len(read(times, time_format="number")[0][0][0]) == 6


def test_flags_with_gaps_get_a_warning():
    assert "look like flags" in read([1, 0, None, 1, 0, 0])[1]


def test_a_flag_that_goes_back_is_counted(write):
    rows = "1,1,1\n1,2,1\n1,3,0\n2,1,0\n2,2,1\n2,3,0\n3,3,1\n"
    found, said, _ = read(write(f"id,period,adopted\n{rows}"))
    assert found[0][0] == {1: 1, 2: 2, 3: 3}
    assert re.search("2 nodes goes back to 0.*ignored", said)
    assert read(write(f"id,period,adopted\n{rows.replace('1,2,1', '1,2,0')}"))[1] == ""


@pytest.mark.parametrize("heading", ["t_end", "end_date", "last_year", "study_end"])
def test_a_time_beyond_the_end_means_never(heading, write):
    path = write(f"id,time,{heading}\n1,3,9\n2,5,9\n3,10,9\n4,10,6\n5,,9\n")
    found, said, _ = read(path)
    assert found == [({1: 3, 2: 5}, {4: 6}, 9)]
    assert "2 times beyond" in said
    stating, declining = offered(said)
    assert read(path, columns=stating)[:2] == (found, "")
    assert len(read(path, columns={"time": "time", **declining})[0][0][0]) == 4


@pytest.mark.parametrize("per_second", [1, 1000, 10**9])
def test_a_log_of_actions_with_seconds_and_repeats(per_second, write):
    noon, day = 1_583_064_000, 86_400  # 1 March 2020
    actions = [(2, noon + 3 * day), (1, noon), (2, noon + day + 5), (1, noon + 9)]
    path = write("user,time\n" + "".join(f"{u},{t * per_second}\n" for u, t in actions))
    found, said, notes = read(path, period="day")
    assert found == read({1: "2020-03-01", 2: "2020-03-02"}, period="day")[0]
    assert (said, "passed over 2 later actions" in notes) == ("", True)
    table = cc.exposure(RING, path, period="day", end=(noon + 2 * day) * per_second)
    assert table["period"].max() == "2020-03-03"


def test_seconds_from_some_start_and_repeats_must_be_stated(write):
    path = write("user,time,rating\n1,0,5\n2,7300,4\n2,3700,1\n")
    with pytest.raises(cc.InputError, match="time_format='%s'"):
        read(path, period="hour")
    with pytest.raises(cc.InputError, match="an earlier row") as refusal:
        read(path, period="hour", time_format="%s")
    stated = {"time_format": "%s", "columns": offered(str(refusal.value))[0]}
    adopted = read(path, period="hour", **stated)[0][0][0]
    assert adopted[2] - adopted[1] == 1


@pytest.mark.parametrize("as_file", [False, True])
def test_a_table_with_no_ids_follows_the_rows_of_a_matrix(as_file, write):
    frame = pd.DataFrame({"name": list("vwxyz"), "toa": [6, 7, 7, 9, None], "kin": [3, 3, 1, 2, 0]})
    matrix = write(PATH_MATRIX, "matrix.txt")
    table = write(frame.to_csv(index=False)) if as_file else frame
    net, said = loaded(matrix, nodes=table)
    assert (net.properties["name"].tolist(), said) == (list("vwxyz"), "")
    assert loaded(matrix, **net.options)[0].properties["kin"].tolist() == [3, 3, 1, 2, 0]
    for network in (net, cc.load(net.to_scipy())):
        assert read(table, network)[:2] == ([({0: 6, 1: 7, 2: 7, 3: 9}, {}, None)], "")

    frame["kin"] = [3, 0, 1, 4, 2]
    table = write(frame.to_csv(index=False)) if as_file else frame
    with pytest.raises(cc.InputError, match="'kin' may hold the numbers") as refusal:
        cc.load(matrix, nodes=table)
    joined, in_order = (
        cc.load(matrix, nodes=table, columns=c) for c in offered(str(refusal.value))
    )
    assert (joined.labels.tolist(), in_order.labels.tolist()) == ([3, 0, 1, 4, 2], [0, 1, 2, 3, 4])


@pytest.mark.parametrize(
    "text", ["4e5,1.5,7,3,0\n", "4e5\n1.5\n7\n3\n0\n", "size\n4e5\n1.5\n7\n3\n0"]
)
def test_bare_values_for_the_rows_of_a_matrix(text, write):
    net = cc.load(write(PATH_MATRIX, "matrix.txt"), nodes=write(text))
    assert [each.tolist() for each in net.properties.values()] == [[4e5, 1.5, 7, 3, 0]]


def test_ids_from_one_beside_a_matrix(write, command):
    matrix, table = write(PATH_MATRIX, "matrix.txt"), write("id,toa\n1,1\n2,2\n3,3\n4,4\n5,\n")
    for call in (lambda: read(table, cc.load(matrix)), lambda: cc.load(matrix, nodes=table)):
        with pytest.raises(cc.InputError, match=r"labels=range\(1, 6\).*--columns key= --labels"):
            call()
    net = cc.load(matrix, labels=range(1, 6), nodes=table)
    assert (net.degrees.tolist(), read(table, net)[0][0][0][1]) == ([1, 2, 2, 2, 1], 1)
    flags = ("--nodes-file", table, "--columns", "key=", "--labels", "id")
    found = command("simulate", matrix, *flags, "--seeds", 5, "--threshold", 0.5, "--json")
    assert found["labels"] == [1, 2, 3, 4, 5]


def test_an_empty_last_cell_among_tabs(write):
    net = cc.load([(1, 2), (2, 3)], nodes=write("id\tage\tscore\n1\t30\t5\n2\t41\t\n3\t52\t7\n"))
    np.testing.assert_array_equal(net.properties["score"], [5, np.nan, 7])


def test_faults_among_the_flags_of_each_period(write):
    with pytest.raises(cc.InputError, match=r"line 3.*the flag for the period '2002'"):
        read(write("id,2001,2002\n1,1,1\n2,0,x\n3,0,0\n"))
    assert "1 node may have adopted earlier" in read(write("id,t2,t3,t4\n1,0,,1\n2,,0,1\n"))[1]


def test_a_table_with_no_ids_beside_several_matrices_or_an_incidence_matrix():
    people, path = pd.DataFrame({"age": [30, 20, 50, 40]}), np.eye(4, k=1)
    for source, option in (({"a": path, "b": path.T}, "layers"), (path + np.eye(4), "hyperedges")):
        net = cc.load(source, nodes=people, **{option: True})
        assert (net.labels.tolist(), net.properties["age"].tolist()) == (
            [0, 1, 2, 3],
            [30, 20, 50, 40],
        )
