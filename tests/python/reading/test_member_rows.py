"""Whatever else could pass for a hyperedge in each row is doubted, with advice that works."""

import numpy as np
import pandas as pd
import pytest

import cascadence as cc
from reading.test_stated import loaded

GROUPS = [["1", "2", "3"], ["2", "4"], ["4", "5", "6"]]
NAMED = [["ann", "bo", "cy"], ["bo", "di"], ["cy", "di", "ed"]]
MEMBERSHIPS = {"columns": {"node": 0, "hyperedge": 1}}


def members(net):
    return sorted(sorted(map(str, each)) for each in net.hyperedges)


def rows_of(groups, row):
    return "".join(row.format(node, i + 1) for i, group in enumerate(groups) for node in group)


@pytest.mark.parametrize(
    ("text", "advice", "right"),
    [
        (rows_of(GROUPS, "{} {}\n"), MEMBERSHIPS, GROUPS),
        (rows_of(NAMED, "{},film {}\n"), MEMBERSHIPS, NAMED),
        ("actor,film,year\n" + rows_of(NAMED, "{},f{},1999\n"), MEMBERSHIPS, NAMED),
        ("3 6\n1 2 3\n2 4\n4 5 6\n", {"header": True}, GROUPS),
        ("m1,m2,m3\nann,bo,cy\nbo,di,\ncy,di,ed\n", {"header": True}, NAMED),
        ("1,2,3,NA,NA\n2,4,NA,NA,NA\n4,5,6,NA,NA\n", {"missing": "NA"}, GROUPS),
    ],
)
def test_the_advice_gives_the_right_hypergraph(text, advice, right, write):
    path = write(text)
    net, said = loaded(path, hyperedges=True)
    assert f"{next(iter(advice))}=" in said
    assert members(loaded(path, hyperedges=True, **advice)[0]) == right
    again, told = loaded(path, **net.options)
    assert (members(again), told) == (members(net), "")


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3\t0.5\n2 4\t1.5\n",
        "1 2 3 0.5\n2 4 1.5\n",
        "e1: a b c\ne2: b d\n",
        "id,members\n1,a;b;c\n2,b;d\n",
        "1,2,3\n3,n/a\n4,5\n",
        "person,club\n-,-\n1,1\n2,1\n3,2\n1,2\n",
        "ann bo\n#ai #ml\nbo cy di\n",
        "{'a', 'b'}\n{'b', 'c', 'd'}\n",
        'paper,authors\np1,"a, b, c"\np2,"b, d"\n',
    ],
)
def test_rows_that_hold_more_than_members_are_doubted(text, write):
    assert "member" in loaded(write(text), hyperedges=True)[1]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("{1,2,3}\n{2,4}\n{4,5,6}\n", "sets.txt"),
        ("[1, 2, 3]\n[2, 4]\n[4, 5, 6]\n", "lists.txt"),
        ("1 2 3\n2 4\n4 5 6\n", "all-simplices.txt"),
        ("sep=;\n1;2;3\n2;4\n4;5;6\n", "sheet.csv"),
        ("Clubs of 1999,\nperson,club\n" + rows_of(GROUPS, "{},{}\n"), "titled.csv"),
        ("% bip unweighted\n" + rows_of(GROUPS, "{} {}\n"), "out.clubs"),
    ],
)
def test_other_spellings_need_no_more_than_the_option(text, name, write):
    net, said = loaded(write(text, name), hyperedges=True)
    assert (members(net), said) == (GROUPS, "")
    assert members(cc.load(write(text, name), **net.options)) == GROUPS


@pytest.mark.parametrize("form", [list, np.array, pd.DataFrame])
def test_zeros_and_ones_are_an_incidence_matrix(form):
    net = cc.load(form([[1, 0, 1], [1, 1, 0], [0, 1, 1], [1, 0, 0]]), hyperedges=True)
    assert members(net) == [["0", "1", "3"], ["0", "2"], ["1", "2"]]


def test_a_matrix_of_counts_is_doubted():
    assert "incidence" in loaded(np.array([[2, 0, 0], [1, 0, 0], [0, 1, 3]]), hyperedges=True)[1]


def test_plain_pairs_raise_no_doubt(write):
    net, said = loaded(write("1 2\n1 3\n2 3\n3 4\n"), hyperedges=True)
    assert (net.num_edges, said) == (4, "")
