"""What a typed file or a frame declares is kept: labels, categories, dates, missing codes, ids."""

import datetime
import math
import pickle
import struct

import numpy as np
import pandas as pd
import pytest

import cascadence as cc
from reading.r_files import R, data_frame, write_rds
from reading.test_adoptions import RING, edges_of, read
from reading.test_stated import loaded

LARGE = 2**60 + 1


@pytest.fixture(params=["dta", "sav", "rds"])
def labelled(request, tmp_path):
    """Writes columns of codes with value labels. The code `refused` is declared missing."""

    def write(columns, labels, refused=None, name="table"):
        path, frame = tmp_path / f"{name}.{request.param}", pd.DataFrame(columns)
        numeric = list(frame.select_dtypes("number"))
        if request.param == "dta":
            # pandas writes no extended code, so a stand-in is replaced by the bits of .b.
            frame[numeric] = frame[numeric].astype(float).replace({refused or -7: 1234.5})
            frame.to_stata(path, write_index=False, version=118, value_labels=labels)
            code = struct.pack("<Q", 0x7FE0020000000000)
            path.write_bytes(path.read_bytes().replace(struct.pack("<d", 1234.5), code))
        elif request.param == "sav":
            ranges = {key: [refused] for key in numeric if refused}
            write_sav = pytest.importorskip("pyreadstat").write_sav
            write_sav(frame, path, variable_value_labels=labels, missing_ranges=ranges)
        else:
            made = {key: frame[key].tolist() for key in frame}
            for key in numeric:
                declared = {"na_values": [float(refused)]} if refused else {}
                if own := labels.get(key):
                    declared["labels"] = R(list(map(float, own)), names=list(own.values()))
                cells = frame[key].to_numpy(float)
                made[key] = R(cells, class_=["haven_labelled", "double"], **declared)
            write_rds(path, data_frame(**made))
        return path

    return write


def test_ends_that_were_coded_one_by_one_are_known_by_their_labels(labelled):
    labels = {"source": {1: "ann", 2: "bo"}, "target": {1: "bo", 2: "cy"}}
    net = cc.load(labelled({"source": [1, 1, 2], "target": [1, 2, 2]}, labels))
    assert edges_of(net) == {("ann", "bo"), ("ann", "cy"), ("bo", "cy")}
    net = cc.load(
        labelled({"source": [1, 2], "target": ["bo", "cy"]}, {"source": labels["source"]})
    )
    assert edges_of(net) == {("ann", "bo"), ("bo", "cy")}


@pytest.mark.parametrize("by_name", [False, True])
def test_shared_codes_stay_the_labels_and_tables_are_joined_by_name(by_name, labelled):
    names = {1: "ann", 2: "bo", 3: "cy"}
    edges = labelled({"source": [1, 2], "target": [2, 3]}, {"source": names, "target": names})
    recoded = {"id": {1: "cy", 2: "ann", 3: "bo"}}
    people = labelled({"id": [1, 2, 3], "toa": [9, 4, 6]}, recoded, name="people")
    net = cc.load(edges, nodes=people, **({"labels": "value label"} if by_name else {}))
    labels = list(names.values() if by_name else names)
    expected = dict(zip(labels, [4, 6, 9], strict=True))
    assert dict(zip(net.labels, net.properties["toa"], strict=True)) == expected
    assert read(people, net)[0][0][0] == expected


def test_labelled_codes_are_categories_and_still_numbers_where_those_are_needed(labelled):
    columns = {
        "id": range(1, 7),
        "region": [1, 2, 3] * 2,
        "early": [1, 2, 2] * 2,
        "toa": [3, 4, 5] * 2,
    }
    labels = {
        "region": {1: "north", 2: "south", 3: "west"},
        "early": {1: "yes", 2: "no"},
        "toa": {3: "March", 4: "April", 5: "May"},
    }
    path = labelled(columns, labels)
    net = pickle.loads(pickle.dumps(cc.load(RING, nodes=path)))
    assert net.properties["region"].tolist() == ["north", "south", "west"] * 2
    for times, stated in (("toa", {}), (path, {"columns": {"time": "toa"}})):
        table = cc.exposure(net, times, covariates=["region"], **stated)
        assert table.set_index("node")["region=west"].groupby("node").max().to_dict() == {
            2: 0, 3: 1, 5: 0, 6: 1,
        }  # fmt: skip
    assert cc.simulate(net, cc.Count(9), seeds="early", values="region").rho == pytest.approx(
        2 / 12
    )


def test_labels_name_layers_and_cascades(labelled):
    kinds = {"layer": {1: "advice", 2: "kin"}}
    edges = labelled({"source": [1, 2], "target": [2, 3], "layer": [1, 2]}, kinds)
    assert list(cc.load(edges, layers=True).layers) == ["advice", "kin"]
    assert edges_of(cc.load(edges, layer=2)) == edges_of(cc.load(edges, layer="kin")) == {(2, 3)}
    rows = {"node": [1, 2, 3, 4], "time": [3, 5, 3, 4], "policy": [1, 1, 2, 2]}
    times = labelled(rows, {"policy": {1: "tax", 2: "ban"}})
    assert set(cc.exposure(RING, times)["cascade"]) == {"tax", "ban"}


def test_a_declared_missing_time_is_unobserved_and_an_empty_one_is_never(labelled):
    path = labelled({"id": range(1, 7), "toa": [3, 97, 5, None, 97, 4]}, {}, refused=97)
    for times, net in ((path, RING), ("toa", cc.load(RING, nodes=path))):
        found, said, notes = read(times, net)
        assert found == [({1: 3, 3: 5, 6: 4}, {2: -math.inf, 5: -math.inf}, None)]
        assert "2 nodes is declared missing, so they are unobserved" in said
        assert "unobserved" in notes


def test_a_declared_missing_end_is_nobody(labelled):
    survey = labelled({"id": [1, 2, 3], "pal1": [2, 97, 1], "pal2": [3, 97, 97]}, {}, refused=97)
    assert loaded(survey, directed=True)[0].labels.tolist() == [1, 2, 3]
    net = cc.load(labelled({"source": [1, 3], "target": [2, 97]}, {}, refused=97))
    assert (net.labels.tolist(), edges_of(net)) == ([1, 2, 3], {(1, 2)})
    assert "passed over 1 row with an end that is declared missing" in net.notes


def test_labels_that_contradict_a_reading_are_named(labelled):
    path = labelled({"id": [1, 2, 3], "toa": [3, 4, 18]}, {"toa": {18: "never adopted"}})
    assert "give never=18" in read(path)[1]
    assert read(path, never=18)[:2] == ([({1: 3, 2: 4}, {}, None)], "")
    rows = {"id": [1, 2], "time": [3, 4], "status": [1, 2]}
    with pytest.raises(cc.InputError, match="has the value label 'censored'"):
        read(labelled(rows, {"status": {1: "adopted", 2: "censored"}}))
    assert read(labelled(rows, {"status": {1: "Yes", 2: "No"}}))[0][0][0] == {1: 3}


def test_havens_tagged_and_ranged_missing_values(tmp_path):
    tagged = struct.unpack(">d", bytes.fromhex("7ff00061000007a2"))[0]  # NA, with the tag "a"
    plain = struct.unpack(">d", bytes.fromhex("7ff00000000007a2"))[0]
    times = R([3.0, tagged, plain, 98.0, 5.0], na_range=[90.0, 99.0], class_=["haven_labelled"])
    path = write_rds(tmp_path / "t.rds", data_frame(id=[1, 2, 3, 4, 5], toa=times))
    assert read(path)[0] == [({1: 3, 5: 5}, {2: -math.inf, 4: -math.inf}, None)]


def test_dates_and_durations_of_r(tmp_path):
    def contacts(**columns):
        path = write_rds(tmp_path / "e.rds", data_frame(source=[1], target=[2], **columns))
        every = {"every": "1h"} if "duration" in columns else {}
        return cc.load(path, contacts=True, **every).contacts[:, 0].tolist()

    march = int(datetime.datetime(2020, 3, 1, tzinfo=datetime.UTC).timestamp())
    day = R([march / 86_400], class_=["Date"])
    instant = R([float(march)], class_=["POSIXct", "POSIXt"], tzone=["America/New_York"])
    assert contacts(date=day) == contacts(time=instant) == [march]
    hours = R([60.0], class_=["difftime"], units=["mins"])
    assert contacts(time=instant, duration=hours) == [march, march + 3600]
    path = write_rds(tmp_path / "t.rds", data_frame(id=[1], time=instant))
    assert read(path, period="month")[0] == read({1: "2020-02-29"}, period="month")[0]


def test_a_zone_of_polars_gives_local_periods():
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame({"id": [1], "time": [datetime.datetime(2020, 3, 1, 0, 30)]})
    frame = frame.with_columns(pl.col("time").dt.replace_time_zone("Asia/Tokyo"))
    assert read(frame, period="month")[0] == read({1: "2020-03-01"}, period="month")[0]


@pytest.mark.parametrize("source", ["rds", "parquet", "polars", "nullable", "unsigned"])
def test_ids_of_64_bits_stay_exact(source, tmp_path):
    columns = {"source": [LARGE, LARGE + 1, 7], "target": [LARGE + 1, LARGE + 2, None]}
    given = frame = pd.DataFrame({key: pd.array(ids, "Int64") for key, ids in columns.items()})
    if source == "rds":
        bits = {key: frame[key].to_numpy(np.int64, na_value=-(2**63)) for key in frame}
        made = {key: R(each.view(float), class_=["integer64"]) for key, each in bits.items()}
        given = write_rds(tmp_path / "e.rds", data_frame(**made))
    elif source == "parquet":
        parquet = pytest.importorskip("pyarrow.parquet")
        parquet.write_table(pytest.importorskip("pyarrow").table(columns), given := tmp_path / "e")
    elif source == "polars":
        given = pytest.importorskip("polars").DataFrame(columns)
    elif source == "unsigned":
        given = frame[:2].astype({"source": np.uint64, "target": np.int64})
    net = cc.load(given, missing="" if source != "unsigned" else None)
    assert edges_of(net) == {(LARGE, LARGE + 1), (LARGE + 1, LARGE + 2)}


def test_ids_that_a_spreadsheet_rounded_are_refused_in_a_frame():
    with pytest.raises(cc.InputError, match=r"1\.23457E\+11 looks rounded"):
        cc.load(pd.DataFrame({"source": [1.23457e11, 5.0], "target": [5.0, 1.5e11]}))


def test_factors_and_matrices_of_r(tmp_path):
    def load(value):
        return cc.load(write_rds(tmp_path / "x.rds", value))

    factor = R(np.array([1, 2], np.int32), levels=["10", "20"], class_=["factor"])
    assert edges_of(load(data_frame(source=factor, target=[20.0, 30.0]))) == {(10, 20), (20, 30)}
    assert edges_of(load(R(list("abbc"), dim=np.array([2, 2], np.int32)))) == {
        ("a", "b"),
        ("b", "c"),
    }
    for size in (3, 4, 30):
        net = load(R(np.eye(size, k=1).ravel("F"), dim=np.array([size, size], np.int32)))
        assert net.arcs.tolist() == [[i, i + 1] for i in range(size - 1)]


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("igraph", "an igraph graph.*write_graph"),
        ("diffnet", "netdiffuseR.*writeMM"),
        ("cascade", "NetworkInference.*as.data.frame"),
    ],
)
def test_objects_of_r_are_named(kind, words, tmp_path):
    inner = data_frame(id=[1, 2], name=["a", "b"])
    path = write_rds(tmp_path / "x.rds", R((inner,), names=["table"], class_=[kind]))
    with pytest.raises(cc.InputError, match=words):
        cc.load(path)


@pytest.mark.parametrize(("name", "encoding"), [("Zoë Ł", "utf-8"), ("Šárka", "cp1252")])
def test_the_text_of_old_stata_files(name, encoding, tmp_path):
    stored = name.encode(encoding).decode("latin-1")
    frame = pd.DataFrame({"source": [stored], "target": ["bo"]})
    frame.to_stata(path := tmp_path / "e.dta", write_index=False, version=117)
    assert cc.load(path).labels.tolist() == [name, "bo"]


def test_codes_of_two_kinds_and_of_surveys_stay_and_keep_their_names(labelled):
    labels = {"person": {1: "ann", 2: "ann"}, "club": {1: "chess", 2: "choir"}}
    path = labelled({"person": [1, 2, 2], "club": [1, 1, 2]}, labels)
    assert cc.load(path, bipartite=True).properties["value label"].tolist() == [
        "ann", "ann", "chess", "choir",
    ]  # fmt: skip
    assert cc.load(path, hyperedges=True).properties["value label"].tolist() == ["ann", "ann"]
    with pytest.raises(cc.InputError, match="two codes have one label"):
        cc.load(path)
    survey = labelled({"id": [1, 2], "a": [2, 1], "b": [np.nan] * 2}, {"id": {1: "ann", 2: "bo"}})
    assert edges_of(cc.load(survey, columns={"source": "id", "target": ["a", "b"]})) == {(1, 2)}
