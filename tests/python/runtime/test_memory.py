"""A job is refused if its measured peak does not fit, and runs if twice that does."""

import ctypes
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import cascadence as cc

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="measures through /proc")
UNIFORM, SEEDED = cc.Uniform(0, 0.5), {"seed_fraction": 0.2}
JOBS = {
    "steady state": lambda net: cc.predict(net, 0.1, **SEEDED),
    "steps": lambda net: cc.predict(net, UNIFORM, **SEEDED, steps=2),
    "clustered": lambda net: cc.predict(net, 0.1, **SEEDED, method="clustered", cluster_size=3),
    "tipping point": lambda net: cc.tipping_point(net, 0.01, tol=1),
    "sensitivity": lambda net: cc.sensitivity(net, UNIFORM, **SEEDED, steps=2),
    "simulation": lambda net: cc.simulate(net, UNIFORM, **SEEDED, runs=256, threads=1),
    "delays": lambda net: cc.simulate(
        net, cc.Contagion(UNIFORM, rate=0.1), **SEEDED, steps=8, runs=64
    ),
    "influence": lambda net: cc.influence(net, UNIFORM, **SEEDED, runs=1),
    "reconstruction": lambda net: cc.reconstruct(
        net, UNIFORM, [], unobserved=net.labels, **SEEDED, steps=1
    ),
    "seed curve": lambda net: cc.seed_curve(net, UNIFORM, runs=1),
}


def random_network(nodes=150_000):
    return cc.load(np.random.default_rng(0).integers(0, nodes, (4 * nodes, 2)))


def peak_of(job):
    def kilobytes(name):
        return int(Path("/proc/self/status").read_text().split(name)[1].split()[0])

    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = kilobytes("VmRSS:")
    job()
    return 1024 * (kilobytes("VmHWM:") - before)


def measure_peaks():
    for job in JOBS.values():
        job(random_network(100))  # for what is imported
    return {name: peak_of(partial(job, random_network())) for name, job in JOBS.items()}


@pytest.fixture(scope="module")
def peaks():
    """In a new process whose allocator returns every freed array, as glibc always does for those
    of a job large enough to be refused. What it keeps of smaller ones depends on earlier tests."""
    environment = {**os.environ, "MALLOC_MMAP_THRESHOLD_": str(2**17)}
    return json.loads(subprocess.check_output([sys.executable, __file__], env=environment))


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.slow
def test_a_guard_reckons_between_the_peak_and_twice_that(name, peaks, monkeypatch):
    peak, first, second = peaks[name], random_network(), random_network()
    monkeypatch.setattr("cascadence._runtime.memory_limit", lambda: 2 * peak)
    JOBS[name](first)
    monkeypatch.setattr("cascadence._runtime.memory_limit", lambda: peak)
    with pytest.raises(cc.InputError, match="memory"):
        JOBS[name](second)


def test_mixing_is_left_out_where_it_cannot_fit(monkeypatch):
    net, results = random_network(30_000), []

    def solve():
        results.append(cc.predict(net, cc.Uniform(0, 0.95), seed_fraction=0.001))

    limit = peak_of(solve)
    monkeypatch.setattr("cascadence._runtime.memory_limit", lambda: limit)
    solve()
    assert results[1].iterations > results[0].iterations
    assert results[1].rho == pytest.approx(results[0].rho, abs=1e-7)


@pytest.mark.parametrize(("limit", "least"), [(10**7, 8000), (10**8, 150_000)])
def test_a_record_that_cannot_fit_says_how_many_runs_would(limit, least, monkeypatch, karate):
    monkeypatch.setattr("cascadence._runtime.memory_limit", lambda: limit)
    with pytest.raises(cc.InputError, match=r"a record of 900,000 runs.*runs would fit") as error:
        cc.simulate(karate, 0.3, seeds=[0], runs=900_000, record=True)
    fitting = int(str(error.value).split("; ")[1].split()[0].replace(",", ""))
    assert len(cc.simulate(karate, 0.3, seeds=[0], runs=fitting, record=True).times) > least


def test_a_record_takes_eight_bytes_for_each_node_and_run(monkeypatch):
    monkeypatch.setattr("cascadence._runtime.memory_limit", lambda: 50_000_000)
    path = cc.load([(node, node + 1) for node in range(999)])
    assert cc.simulate(path, 0.9, seeds=[0], runs=5000, record=True).times.nbytes == 40_000_000
    with pytest.raises(cc.InputError, match="would need about 80"):
        cc.simulate(path, 0.9, seeds=[0], runs=10_000, record=True)


@pytest.mark.parametrize("search", [cc.choose_seeds, cc.choose_immune])
def test_a_search_that_moves_giant_cascades_keeps_to_the_size_of_its_sample(search, monkeypatch):
    net = cc.load(np.random.default_rng(1).integers(2000, size=(20_000, 2)))
    monkeypatch.setattr("cascadence._runtime.memory_limit", lambda: 20_000_000)
    found = search(net, cc.Uniform(0, 0.6), 50, seed_count=3, effort=0.001, rng=1, threads=1)
    assert found.cost == 50


if __name__ == "__main__":
    print(json.dumps(measure_peaks()))
