import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import cascadence as cc
from cascadence import _core
from cascadence._cli import main
from cascadence._sweeps.plan import Plan

ARGUMENTS = {
    "network": [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 1)],
    "thresholds": lambda theta: cc.Uniform(0, theta),
    "grid": {"theta": [0.5, 1.0, 1.5], "seed_fraction": [0.01, 0.1]},
    "methods": ["message_passing", "configuration", "simulation"],
    "runs": 100,
    "rng": 1,
}


def assert_same(first, second):
    assert first.columns == second.columns
    for column in first.columns:
        np.testing.assert_array_equal(first[column], second[column])


@pytest.fixture
def computed(monkeypatch):
    indices, compute = [], Plan.compute
    monkeypatch.setattr(
        Plan,
        "compute",
        lambda plan, point, threads: indices.append(point.index) or compute(plan, point, threads),
    )
    return indices


def test_rows_are_what_single_calls_give(tmp_path):
    table, network = cc.sweep(**ARGUMENTS), ARGUMENTS["network"]
    assert len(table) == 18
    for row in table.rows:
        thresholds, share = cc.Uniform(0, row["theta"]), row["seed_fraction"]
        if row["method"] == "simulation":
            exact = cc.simulate(network, thresholds, seed_fraction=share, runs=10_000, rng=2)
            assert abs(row["rho"] - exact.rho) < 4.5 * 10 * exact.stderr
        else:
            assert (
                row["rho"]
                == cc.predict(network, thresholds, seed_fraction=share, method=row["method"]).rho
            )
            assert row["cascade_value"] == pytest.approx(
                cc.cascade_condition(network, thresholds, method=row["method"]).value
            )
    table.to_csv(tmp_path / "t.csv")
    table.to_json(tmp_path / "t.json")
    assert (tmp_path / "t.csv").read_text().splitlines()[0] == ",".join(table.to_pandas().columns)
    assert [row["rho"] for row in json.loads((tmp_path / "t.json").read_text())["rows"]] == table[
        "rho"
    ].tolist()


def test_a_failing_point_is_reported_and_spares_the_others():
    with pytest.warns(UserWarning, match=r"2 points of 3 failed.*z=-1.*mean degree"):
        table = cc.sweep(
            cc.DegreeDistribution.poisson, lambda z: 0.9 / z, {"z": [-1, 0, 5]}, seed_fraction=0.001
        )
    assert [row["z"] for row in table.failures] == [-1, 0]
    assert "ZeroDivisionError" in table.rows[1]["error"]
    assert table["rho"][2] > 0.99


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"grid": {"theta": [1], "other": [1]}}, "'other'"),
        ({"grid": {"seed_fraction": [0.1]}}, "needs 'theta'"),
        ({"grid": {"theta": []}}, "'theta'"),
        ({"methods": ["exact"]}, "'exact'"),
        ({"seed_fraction": 0.1}, "both"),
        ({"network": cc.DegreeDistribution.poisson(3)}, "nodes"),
        ({"client": "tcp://127.0.0.1:1"}, "Client"),
    ],
)
def test_bad_input(change, cause):
    with pytest.raises(cc.InputError, match=cause):
        cc.sweep(**{**ARGUMENTS, **change})


def test_a_checkpoint_cut_at_any_byte_resumes(tmp_path, computed):
    path = tmp_path / "sweep.jsonl"
    expected = cc.sweep(**ARGUMENTS, checkpoint=path)
    whole = path.read_bytes()
    header = whole.index(b"\n")
    for cut in (0, 5, header, header + 1, header + 9, len(whole) // 2, len(whole) - 1, len(whole)):
        path.write_bytes(whole[:cut])
        computed.clear()
        assert_same(cc.sweep(**ARGUMENTS, checkpoint=path), expected)
        assert computed == list(range(max(whole[:cut].count(b"\n") - 1, 0), 18))
        assert path.read_bytes() == whole


def test_a_killed_sweep_resumes(tmp_path, computed, capsys):
    path = tmp_path / "sweep.jsonl"
    words = [
        "sweep",
        "poisson:z",
        "--threshold",
        "0.18",
        "--seed-fraction",
        "0.01",
        "--vary",
        "z=1:6:30",
        "--method",
        "simulation",
        "--nodes",
        "10000",
        "--runs",
        "64",
        "--checkpoint",
        str(path),
    ]
    with subprocess.Popen([sys.executable, "-m", "cascadence", *words]) as child:
        while child.poll() is None and (not path.exists() or path.read_bytes().count(b"\n") < 4):
            time.sleep(0.005)
        child.kill()
    saved = path.read_bytes().count(b"\n") - 1
    assert 3 <= saved < 30
    assert main(words) == 0
    assert computed == list(range(saved, 30))
    resumed = capsys.readouterr().out
    # With no rng given, the checkpoint's own decides.
    path.write_bytes(path.read_bytes().splitlines(keepends=True)[0])
    main(words)
    assert capsys.readouterr().out == resumed


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"network": [*ARGUMENTS["network"], (0, 4)]}, "network"),
        ({"thresholds": lambda theta: cc.Uniform(0.01, theta)}, "thresholds"),
        ({"grid": {"theta": [0.5, 1.0, 1.5], "seed_fraction": [0.01, 0.2]}}, "grid"),
        ({"methods": "simulation"}, "methods"),
        ({"seeds": [0]}, "seeds"),
        ({"runs": 101}, "runs"),
        ({"rng": 2}, "rng"),
    ],
)
def test_a_checkpoint_for_other_inputs_is_refused_and_kept(tmp_path, change, cause):
    cc.sweep(**ARGUMENTS, checkpoint=(path := tmp_path / "sweep.jsonl"))
    before = path.read_bytes()
    with pytest.raises(cc.InputError, match=f"other inputs.*{cause}"):
        cc.sweep(**{**ARGUMENTS, **change}, checkpoint=path)
    assert path.read_bytes() == before


def test_a_function_is_known_by_its_values(tmp_path):
    def run(power):
        return cc.sweep(
            [(0, 1), (1, 2)],
            cc.Response(lambda m, k: (m / k) ** power),
            {"seed_fraction": [0.1]},
            checkpoint=tmp_path / "c",
        )

    assert_same(run(2), run(2))
    with pytest.raises(cc.InputError, match="thresholds"):
        run(3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("precious", "not a sweep checkpoint"),
        ('{"format": "cascadence sweep checkpoint", "format_version": 2}\n', "upgrade"),
        ('{"format": "cascadence sweep checkpoint"\n', "line 1"),
    ],
)
def test_another_file_is_left_alone(write, content, cause):
    with pytest.raises(cc.InputError, match=cause):
        cc.sweep(**ARGUMENTS, checkpoint=(path := write(content)))
    assert path.read_text() == content


def test_a_checkpoint_of_format_1_still_resumes(tmp_path, computed):
    path = shutil.copy(Path(__file__).parents[1] / "stored" / "checkpoint-1.jsonl", tmp_path)
    table = cc.sweep(**ARGUMENTS, checkpoint=path)
    assert computed == list(range(3, 18))
    assert table["rho"][2] == json.loads(Path(path).read_text().splitlines()[3])["rho"]


@pytest.fixture(scope="module")
def client():
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **settings) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_dask_gives_the_local_table_and_unpacks_the_network_once(client, capsys):
    def count_networks():
        build = cc.Network.__setstate__
        sys.built = []
        cc.Network.__setstate__ = lambda self, state: sys.built.append(1) or build(self, state)

    client.run(count_networks)
    arguments = {**ARGUMENTS, "network": "collection:power"}
    assert_same(cc.sweep(**arguments, client=client), cc.sweep(**arguments))
    assert list(client.run(lambda: len(sys.built)).values()) == [1, 1]
    assert not any(
        "cascadence" in name
        for names in client.run(lambda dask_worker: list(dask_worker.plugins)).values()
        for name in names
    )

    words = [
        "sweep",
        "poisson:z",
        "--threshold",
        "0.2",
        "--seed-fraction",
        "0.01",
        "--vary",
        "z=1,3",
        "--method",
        "simulation",
        "--nodes",
        "500",
        "--rng",
        "1",
    ]
    outputs = [
        (main(words + extra), capsys.readouterr().out)
        for extra in ([], ["--scheduler", client.scheduler.address])
    ]
    assert outputs[0] == outputs[1]


def test_dask_survives_a_worker_killed_part_way(client, tmp_path):
    victim, marker = next(iter(client.run(os.getpid).values())), tmp_path / "killed"

    def thresholds(theta):
        def response(m, k):
            if os.getpid() == victim and theta != 0.5:
                marker.touch()
                os.kill(victim, signal.SIGKILL)
            return np.minimum(m / k / theta, 1)

        return cc.Response(response)

    arguments = {**ARGUMENTS, "thresholds": thresholds}
    table = cc.sweep(**arguments, client=client, checkpoint=tmp_path / "c")
    assert marker.exists()
    assert_same(table, cc.sweep(**arguments))
    assert len((tmp_path / "c").read_text().splitlines()) == 1 + 18


@pytest.mark.slow
def test_a_sweep_with_no_workers_says_so_and_goes_on_when_one_comes(monkeypatch):
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=0, **settings) as cluster,
        Client(cluster, set_as_default=False) as empty,
    ):
        told = []
        monkeypatch.setattr(
            "cascadence._sweeps.cluster.warn", lambda text: told.append(text) or cluster.scale(1)
        )
        assert_same(cc.sweep(**ARGUMENTS, client=empty), cc.sweep(**ARGUMENTS))
    assert "no workers" in told[0]


@pytest.mark.parametrize("method", ["simulation", "message_passing"])
def test_each_sample_is_a_new_network(method):
    made = []

    def network(edges):
        made.append(nx.gnm_random_graph(60, edges, seed=len(made)))
        return made[-1]

    table = cc.sweep(network, 0.3, {"edges": [70]}, seeds=[0, 1], methods=method, samples=8)
    each = [cc.predict(graph, 0.3, seeds=[0, 1]).rho for graph in made]
    assert len(made) == 8
    assert table["rho"][0] == pytest.approx(np.mean(each))
    assert table["stderr"][0] == pytest.approx(np.std(each, ddof=1) / np.sqrt(8))


def test_the_radius_is_found_once_or_not_at_all(monkeypatch, karate):
    calls, radius = [], _core.symmetric_radius
    monkeypatch.setattr(_core, "symmetric_radius", lambda *a: calls.append(1) or radius(*a))
    arguments = (karate, 0.3, {"seed_fraction": [0.1, 0.2]})
    both = {"methods": ["message_passing", "simulation"], "runs": 10}
    arguments = (karate, cc.Uniform(0, 1), arguments[2])
    assert len(set(cc.sweep(*arguments, **both)["cascade_value"])) == len(calls) == 1
    assert np.isnan(cc.sweep(*arguments, **both, cascade_value=False)["cascade_value"]).all()
    assert len(calls) == 1


def test_a_checkpoint_knows_the_options(tmp_path):
    cc.sweep(**ARGUMENTS, tol=1e-3, checkpoint=(path := tmp_path / "c"))
    with pytest.raises(cc.InputError, match=r"other inputs \(tol\)"):
        cc.sweep(**ARGUMENTS, checkpoint=path)


def fan(*weights):
    return cc.load([(i + 1, 0) for i in range(len(weights))], directed=True, weights=weights)


@pytest.mark.parametrize(
    ("network", "family", "values"),
    [
        (fan(1, 1), lambda m: cc.Normal(m, 0.1, truncate=np.True_), (0.3, 0.6)),
        (fan(1e9, 3e9), lambda s: cc.Absolute(stats.lognorm(0.5, scale=s)), (1e9, 1e10)),
        (fan(1e-12, 3e-12), lambda s: cc.Absolute(stats.expon(scale=s)), (1e-12, 1e-13)),
        (fan(1e-12, 3e-12), lambda r: cc.Absolute(np.full(3, r)), (1e-12, 2e-12)),
        ([(0, 1)], lambda p: cc.Response(lambda m, k: p * (m > 0)), (1e-11, 1e-12)),
    ],
)
def test_two_models_never_share_a_checkpoint(network, family, values, tmp_path):
    def swept(value):
        grid = {"seed_fraction": [0.05]}
        return cc.sweep(network, family(value), grid, checkpoint=tmp_path / "c.jsonl").rows

    assert swept(values[0])[0]["rho"] == swept(values[0])[0]["rho"]
    with pytest.raises(cc.InputError, match="other inputs"):
        swept(values[1])


def test_a_fingerprint_that_cannot_be_made_is_a_refusal(tmp_path, monkeypatch):
    star = cc.load(nx.star_graph(5000))
    monkeypatch.setattr("cascadence._runtime.memory_limit", lambda: 10_000)
    with pytest.raises(cc.InputError, match="cannot be told apart"):
        cc.sweep(star, cc.Uniform(0, 1), {"seed_fraction": [0.1]}, checkpoint=tmp_path / "c")


class Forgetful:
    """A distribution that loses its parameter when it is pickled."""

    def __init__(self, top=1):
        self.top = top

    def cdf(self, x):
        return np.clip(x / self.top, 0, 1)

    def __reduce__(self):
        return Forgetful, ()


def test_a_worker_has_the_users_distribution_or_the_sweep_is_refused(karate, client):
    grid = {"seed_fraction": [0.05]}
    with pytest.raises(cc.InputError, match="change on their way"):
        cc.sweep(karate, Forgetful(0.5), grid, client=client)
    kind = stats.Normal(mu=0.3, sigma=0.1) if hasattr(stats, "Normal") else stats.norm(0.3, 0.1)
    with contextlib.suppress(cc.InputError):
        assert cc.sweep(karate, kind, grid, client=client)["rho"] == pytest.approx(0.99999994)


def test_a_point_beyond_the_memory_of_its_worker_is_refused():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, memory_limit="2GB", **settings) as cluster,
        Client(cluster) as client,
    ):
        table = client.submit(
            cc.sweep,
            [(0, 1)],
            0.5,
            {"runs": [10**8]},
            seeds=[0],
            methods="simulation",
            record=True,
        ).result()
    assert "runs would fit" in table["error"][0]
