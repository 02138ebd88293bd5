"""Threads, forks, interrupts and imports. Most need a process of their own."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest

import cascadence as cc
from cascadence import _cgroups, _core, _runtime
from cascadence._network.network import internals
from cascadence._runtime import options

SETUP = """
import os, sys, numpy as np, cascadence as cc
def threads(): return len(os.listdir("/proc/self/task"))
def large(): return cc.load(np.random.default_rng(1).integers(100_000, size=(500_000, 2)))
"""
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")


def run(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", SETUP + code],
        capture_output=True,
        text=True,
        timeout=120,
        env={**os.environ, **environment},
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_calls_from_several_threads():
    net = cc.load("collection:email-Enron")

    def job(share):
        thresholds = cc.Uniform(0, 0.5)
        return cc.predict(net, thresholds, seed_fraction=share).rho, cc.simulate(
            net, thresholds, seed_fraction=share, runs=70, rng=1
        ).rho

    shares = [0.01, 0.02, 0.03, 0.04]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(job, shares)) == list(map(job, shares))


def test_a_forked_worker_after_the_parent_used_threads():
    code = """
import multiprocessing
net = large()
def job(_): return cc.predict(net, 0.3, seed_fraction=0.05, threads=2).rho
before = job(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(before, *pool.map(job, [0, 1]), job(0))
"""
    values = run(code)
    assert len(values) == 4
    assert len(set(values)) == 1


LONG_WORK = [
    "cc.predict(net, cc.Uniform(0, 1), seed_fraction=1e-9, steps=10**6)",
    "cc.predict(net, cc.Uniform(0, 0.9), seed_fraction=1e-12, max_iterations=10**9)",
    "cc.simulate(net, cc.Uniform(0, 0.5), seed_fraction=0.01, runs=10**7)",
    "cc.predict(net, cc.Uniform(0, 0.9), seed_fraction=1e-12, method='clustered')",
    "cc.seed_curve(net, cc.Uniform(0, 0.5), runs=10**7)",
    "cc.influence(net, cc.Uniform(0, 0.9), neighbours=True, runs=10**7)",
    "cc.reconstruct(np.tri(30, k=-1), cc.Contagion(0.5, rate=0.1), range(30), steps=150)",
    "cc.influence(timed, cc.Recent(cc.Uniform(0, 1), 100), runs=10**4)",
    "cc.predict(star, 0.3, seed_fraction=0.3)",
    "cc.fit(timed, np.arange(timed.num_nodes) % 4, waves=True)",
    "cc.choose_immune(weighted, cc.Normal(0.4, 0.2, truncate=True), 5, seeds=[17012], effort=8)",
]


@linux_only
def test_ctrl_c_stops_long_work_within_a_second():
    """The second is that of the calling thread's own processor time, which other tests cannot
    use up."""
    code = f"""
import signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
net, ends = large(), np.random.default_rng(0).integers(0, 20_000, (10_000, 2))
weighted = cc.load(ends, directed=True, weights=np.linspace(1, 2, 10_000))
timed = cc.load(ends, contacts=np.arange(10_000))
leaves = np.arange(1, 100_001)
star = cc.load(np.column_stack((0 * leaves, leaves)), weights=np.sqrt(leaves))
cc.simulate(weighted, cc.Normal(0.4, 0.2), runs=1)  # for what it imports
clock, sent = time.pthread_getcpuclockid(threading.get_ident()), []
def interrupt():
    sent.append(time.clock_gettime(clock))
    os.kill(os.getpid(), signal.SIGINT)
for call in {LONG_WORK!r}:
    threading.Timer(0.4, interrupt).start()
    try:
        while True:
            eval(compile(call, call, "eval"))
    except KeyboardInterrupt:
        print(time.clock_gettime(clock) - sent[-1])
print(cc.predict(net, cc.Fixed(2), seed_fraction=0.25).rho)
"""
    *delays, rho = map(float, run(code))
    assert len(delays) == len(LONG_WORK)
    assert max(delays) < 1, dict(zip(LONG_WORK, delays, strict=True))
    assert rho == 0.25


@linux_only
def test_threads_start_only_when_asked_for_and_worthwhile():
    code = """
base = threads()
ring = cc.load([(i, (i + 1) % 300) for i in range(300)] + [(0, 150)])
cc.predict(ring, 0.3, seed_fraction=0.1, threads=3), cc.simulate(ring, 0.3, seeds=[0], threads=3)
print(threads() - base)
net = large()
for count in (None, 3):
    cc.predict(net, 0.3, seed_fraction=0.1, steps=1, threads=count)
    print(threads() - base)
"""
    assert run(code, OMP_NUM_THREADS="1") == ["0", "0", "2"]


def test_help_imports_nothing_heavy():
    code = """
import contextlib, io
from cascadence._cli import main
with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
    main(["--help"])
print(*{"scipy", "matplotlib", "graph_tool", "networkx", "tqdm", "distributed"} & set(sys.modules))
"""
    assert run(code) == []


@linux_only
def test_simulation_memory_does_not_grow_with_runs():
    code = """
def peak(): return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
net = large()
for runs in (256, 20_000):
    cc.simulate(net, 0.5, seed_count=1, runs=runs, steps=3, threads=2)
    print(peak())
"""
    few, many = map(int, run(code))
    assert many - few < 30_000  # kB, where a bit for each run and node would be 250,000


def test_progress_goes_to_standard_error_on_request(karate, capsys):
    cc.simulate(karate, 0.3, seeds=[0])
    assert capsys.readouterr() == ("", "")
    cc.simulate(karate, 0.3, seeds=[0], progress=True)
    assert "runs" in capsys.readouterr().err


@pytest.mark.parametrize(
    "call",
    [
        lambda net, **shown: cc.sensitivity(net, 0.3, seed_fraction=0.1, **shown),
        lambda net, **shown: cc.cascade_condition(net, 0.3, **shown),
        lambda net, **shown: cc.critical_value(net, lambda x: cc.Uniform(0, x), (0.1, 2), **shown),
        lambda net, **shown: cc.choose_seeds(net, cc.Uniform(0, 1), 2, effort=0.01, **shown),
        lambda net, **shown: cc.choose_ties(net, 0.3, 1, action="cut", seeds=[0], **shown),
    ],
)
def test_each_long_question_can_show_progress(call, karate, capsys):
    call(karate, progress=True)
    assert "[00:" in capsys.readouterr().err


def test_the_extension_refuses_each_invalid_argument(karate):
    run = options()
    table = _core.ResponseTable(
        np.linspace(0, 1, 40), np.zeros(1, np.int64), np.int32([40]), np.zeros(34, np.int32)
    )
    seeds, graph, layout = np.full(34, 0.1), internals(karate).graph, internals(karate).layout
    equations = _core.CountedEquations(layout, table, seeds, run)
    process = _core.ThresholdProcess(graph, graph, table)

    def timing_with(rate, noise=0.1):
        return _core.Timing(
            rates=np.array([rate], float), spontaneous=seeds, noise=noise, susceptible=seeds
        )

    def by_name(names, values):
        """The fields of a struct, of which these three make up its update scheme."""
        fields = {"asynchronous": False, **dict(zip(names.split(), values, strict=True))}
        scheme = {name: fields.pop(name) for name in ("steps", "asynchronous", "timing")}
        return {**fields, "scheme": _core.UpdateScheme(**scheme)}

    def gains(*given):
        names = "seeds seed_count followers runs alike random_key values steps timing"
        return _core.gains(process, None, _core.GainQuestion(**by_name(names, given[:-1])), run)

    def simulate(process, *given):
        names = (
            "runs random_key seeds seed_count further seed_followers steps asynchronous timing "
            "each_run record values way"
        )
        return _core.simulate(process, _core.Experiment(**by_name(names, given[:-1])), run)

    def local_search(process, candidates, costs, limit, starts, *given):
        *of_plan, work, key, _ = given
        names = "immune seeds seed_count seed_followers values steps timing runs worst_case"
        search = _core.Search(
            plan=_core.SamplePlan(**by_name(names, of_plan)),
            candidates=candidates,
            costs=costs,
            has_target=False,
            limit=limit,
            work=work,
            random_key=key,
        )
        return _core.local_search(process, search, starts, run)

    def cover(search, live, *given):
        names = ("candidates", "costs", "seeds", "values", "steps", "effort", "random_key")
        question = _core.CoverQuestion(**dict(zip(names, given[:-2], strict=True)))
        return search(live, question, *given[-2:])

    timing = timing_with(0.5)
    live = _core.LiveEdges(graph, np.full(156, 0.01), True, seeds)
    arcs, pair = np.full(156, 0.5), np.int32([0, 1, 2, 3])
    # Each argument is valid, and comes with values that are not.
    chances = (seeds, [np.zeros(0), np.full(34, np.nan), np.full(34, -1.0)])
    positive, key, flag = (2, [-1, 0, 2**40]), (1, [-1]), (False, [])
    a_graph, nodes = (graph, [layout]), [np.int32([-1, 99]), np.int32([0, 2**30])]
    units = (np.arange(34), [np.arange(3), np.zeros(34, int), np.full(34, -1), np.full(34, 2**62)])
    starts = np.array([0, 4]), np.array([0, 1])
    lists = (
        (pair, *starts),
        [(pair[:3], *starts), (pair - 1, *starts), (pair, starts[0], starts[0])],
    )
    other = internals(cc.load([(0, 1)]))
    fitting = (graph, [layout, internals(cc.load(list(np.ndindex(50, 50)))).graph])
    a_layout, a_table, map_ = (layout, [other.layout]), (table, [graph]), (equations, [layout])
    offer = ((pair, nodes), (np.ones(34, int), [np.ones(3, int), np.full(34, -1)]), (2, [-1, 0]))
    covering = ((live, [graph]), *offer[:2], chances, units, (2, []), (1e-3, []), key)
    calls = {
        lambda *arguments: _core.ThresholdProcess(*arguments[:-1]): (fitting, fitting, a_table),
        lambda *arguments: _core.LiveEdges(*arguments[:-1]): (
            fitting,
            (arcs, [seeds]),
            flag,
            chances,
        ),
        _core.CountedEquations: (a_layout, a_table, chances),
        _core.IndependentEquations: (a_layout, (arcs, [seeds, 3 * arcs]), chances, chances),
        _core.ClusterLayout: (a_graph, (4, [-1, 0, 99])),
        _core.clustering: (a_graph,),
        process.seed_curve: ((seeds, chances[1][1:]), (3, [-1, 2**50]), positive, key, units),
        gains: (
            chances,
            (0, [-1, 35]),
            (1, [-1]),
            positive,
            flag,
            key,
            units,
            (2, [-1]),
            (timing, [timing_with(2)]),
        ),
        _core.rewire: ((pair, [pair[:3], nodes[0]]), (2, [-1, 3]), flag, key),
        _core.Graph: ((4, [-1, 3, 2**40]), (pair, [pair[:3], *nodes]), flag),
        _core.MessageLayout: (a_graph,),
        _core.Nonbacktracking: (fitting, (arcs, [seeds])),
        _core.take_steps: (map_, (2, [-1]), (timing_with(0.5, 0), [timing_with(0, 0)])),
        lambda *given: cover(_core.cover_within_budget, *given): (*covering, offer[2]),
        lambda *given: cover(_core.cover_to_target, *given): (*covering, (0.5, [-1, 2, np.nan])),
        local_search: (
            (process, [graph]),
            *offer,
            ([pair[:1]], [[nodes[0]]]),
            flag,
            chances,
            (0, [-1, 35]),
            (1, [-1]),
            units,
            (2, [-1]),
            (timing, [timing_with(2)]),
            (2, [0, -1]),
            flag,
            (1000, [0]),
            key,
        ),
        _core.find_steady_state: (map_, (1e-7, [0, np.nan]), (50, [-1]), (seeds[:0], [seeds])),
        _core.one_step_from: (map_, (layout.zeros(run), [seeds])),
        _core.sensitivity: (map_, (2, [-1])),
        simulate: (
            *((process, [graph]), positive, key, chances, (0, [-1, 35]), lists, (1, [-1])),
            *(
                (2, [-1, 2**40, None]),
                (False, [True]),
                (timing, [timing_with(2)]),
                flag,
                flag,
                units,
                (0, [3]),
            ),
        ),
        _core.binomial_averages: (
            a_table,
            (np.ones(34, np.int32), [np.full(34, 40, np.int32)]),
            chances,
        ),
        _core.classify_two_core: (fitting, (seeds, [arcs])),
        _core.symmetric_radius: (fitting, (seeds, [arcs])),
        layout.by_arc: ((layout.zeros(run), [seeds]),),
    }
    accepted = []
    for call, arguments in calls.items():
        valid = [value for value, _ in arguments]
        call(*valid, run)
        for i, (_, invalid) in enumerate(arguments):
            for value in (*invalid, "x"):
                with suppress(TypeError, ValueError):
                    call(*valid[:i], value, *valid[i + 1 :], run)
                    accepted.append((call, i, value))
            # These may be taken or not, and must never crash.
            for value in (
                None,
                -1,
                0,
                np.nan,
                np.zeros(0),
                np.full(34, 2**30, np.int32),
                other.layout,
            ):
                with suppress(TypeError, ValueError, RuntimeError):
                    call(*valid[:i], value, *valid[i + 1 :], run)
    assert accepted == []


@pytest.mark.parametrize(
    ("membership", "limited"),
    [
        ("0::/slurm/job_7/step_0\n", "slurm/job_7/memory.max"),
        ("5:cpu,cpuacct:/a\n4:memory:/slurm/job_7\n", "memory/slurm/job_7/memory.limit_in_bytes"),
        ("0::/slurm/job_7/step_0\n", "slurm/job_7/memory.high"),
        ("0::/not/mounted/here\n", "memory.max"),
    ],
)
def test_the_memory_limit_of_a_job(tmp_path, membership, limited):
    files = {
        "proc/self/cgroup": membership,
        "sys/fs/cgroup/slurm/job_7/step_0/memory.max": "max\n",
        "sys/fs/cgroup/slurm/job_8/memory.max": "5\n",
        f"sys/fs/cgroup/{limited}": "1000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert [limit.size for limit in _cgroups.memory_limits(tmp_path)] == [1000]


@pytest.mark.parametrize(
    ("folder", "limit", "use", "prefix"),
    [
        ("", "memory.max", "memory.current", ""),
        ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
    ],
)
def test_what_a_container_uses_counts_but_its_cache_does_not(
    tmp_path, monkeypatch, folder, limit, use, prefix
):
    (group := tmp_path / "sys/fs/cgroup" / folder).mkdir(parents=True)
    (group / limit).write_text("1000\n")
    (group / use).write_text("900\n")
    (group / "memory.stat").write_text(f"x 1\n{prefix}active_file 50\n{prefix}inactive_file 150\n")
    monkeypatch.setattr(_runtime, "_memory_of_groups", lambda: _cgroups.memory_limits(tmp_path))
    assert _runtime.memory_limit() == 300


@pytest.mark.parametrize(
    "variables",
    [
        {"SLURM_MEM_PER_NODE": "8"},
        {"SLURM_MEM_PER_CPU": "2", "SLURM_CPUS_ON_NODE": "4", "SLURM_CPUS_PER_TASK": "2"},
        {"SLURM_MEM_PER_CPU": "4", "SLURM_CPUS_PER_TASK": "2"},
    ],
)
def test_the_memory_that_slurm_grants(monkeypatch, variables):
    monkeypatch.setattr("os.environ", {"SLURM_MEM_PER_NODE": "0"})  # all of the node's
    assert _runtime.memory_limit() > 2**23
    monkeypatch.setattr("os.environ", variables)
    assert _runtime._memory_of_job() == 2**23
    assert _runtime.memory_limit() == 0


@pytest.mark.parametrize(
    ("variables", "threads"),
    [
        ({"SLURM_CPUS_PER_TASK": "3"}, 3),
        ({"OMP_THREAD_LIMIT": "2", "OMP_NUM_THREADS": "4,2"}, 2),
        ({"OMP_NUM_THREADS": "64", "SLURM_CPUS_PER_TASK": "32"}, 6),
        ({"OMP_THREAD_LIMIT": "many", "SLURM_CPUS_PER_TASK": "0"}, 6),
    ],
)
def test_the_default_threads_are_the_least_that_anything_allows(monkeypatch, variables, threads):
    monkeypatch.setattr("os.environ", variables)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.setattr(_runtime, "_cores_in_quota", lambda: 64)
    assert _runtime.usable_cores() == threads


@pytest.mark.parametrize(
    ("files", "quotas"),
    [
        (
            {
                "proc/self/cgroup": "0::/a/b",
                "a/cpu.max": "150000 100000",
                "a/b/cpu.max": "max 100000",
            },
            [1.5],
        ),
        (
            {
                "proc/self/cgroup": "5:cpu,cpuacct:/a",
                "cpu/a/cpu.cfs_quota_us": "50000",
                "cpu/a/cpu.cfs_period_us": "100000",
                "cpu/cpu.cfs_quota_us": "-1",
                "cpu/cpu.cfs_period_us": "100000",
            },
            [0.5],
        ),
    ],
)
def test_the_cpu_quota_of_a_job(tmp_path, files, quotas):
    for name, text in files.items():
        path = tmp_path / (name if name.startswith("proc") else f"sys/fs/cgroup/{name}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    assert list(_cgroups.cpu_quotas(tmp_path)) == quotas


@linux_only
def test_the_default_threads_heed_affinity_and_quota(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 5, 7})
    monkeypatch.setattr("cascadence._runtime._cores_in_quota", lambda: 64)
    assert options().threads == 3
    monkeypatch.setattr("cascadence._runtime._cores_in_quota", lambda: 1)
    assert options().threads == 1


@pytest.mark.parametrize(("version", "notes"), [("3.1 (commit a)", 1), ("2.98", 0)])
def test_an_error_under_a_later_graph_tool_names_the_supported_ones(monkeypatch, version, notes):
    monkeypatch.setitem(sys.modules, "graph_tool", SimpleNamespace(__version__=version))
    monkeypatch.setitem(sys.modules, "graph_tool.collection", SimpleNamespace())
    with pytest.raises(AttributeError) as caught:
        cc.predict("collection:karate", 0.5, seed_fraction=0.1)
    assert "".join(getattr(caught.value, "__notes__", [])).count("2.45 to 2.98") == notes
