import pytest

from cascadence import _cgroups, _runtime


@pytest.mark.parametrize(
    ("variables", "threads"),
    [
        ({"SLURM_CPUS_ON_NODE": "1"}, 1),
        ({"SLURM_CPUS_ON_NODE": "4", "SLURM_CPUS_PER_TASK": "2"}, 2),
        ({"SLURM_CPUS_ON_NODE": "4", "OMP_NUM_THREADS": "5"}, 4),
    ],
)
def test_a_job_of_slurm_that_did_not_ask_for_cores(monkeypatch, variables, threads):
    monkeypatch.setattr("os.environ", variables)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.setattr(_runtime, "_cores_in_quota", lambda: 64)
    assert _runtime.usable_cores() == threads


def test_only_the_slab_that_the_kernel_can_free_is_available(tmp_path):
    (group := tmp_path / "sys/fs/cgroup").mkdir(parents=True)
    (group / "memory.max").write_text("1000\n")
    (group / "memory.current").write_text("990\n")
    (group / "memory.stat").write_text("slab 900\nslab_reclaimable 860\nslab_unreclaimable 40\n")
    assert [limit.used() for limit in _cgroups.memory_limits(tmp_path)] == [130]
