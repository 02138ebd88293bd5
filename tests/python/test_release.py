"""Programs and files from each release keep working. `release.py` recorded them."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import cascadence as cc
import release

STORED = Path(__file__).parent / "stored"
pytestmark = pytest.mark.parametrize("folder", [STORED / "0.1.0"], ids=lambda path: path.name)
PROSE = ("cascadence_version", "network", "notes", "verdict")  # free to be reworded


def record(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


def assert_holds(now, then, where=""):
    """Everything of `then` is in `now`, which may have more."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}/{key}"
            if key not in PROSE or isinstance(value, dict):
                assert_holds(now[key], value, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for new, old in zip(now, then, strict=True):
            assert_holds(new, old, where)
    else:
        assert now == (pytest.approx(then, 2e-6) if isinstance(then, float) else then), where


def test_names_arguments_and_defaults(folder):
    now = release.interface()
    for name, parameters in record(folder, "interface").items():
        assert set(parameters) <= set(now[name]), name
        positional = [p for p in parameters if "POSITIONAL" in p]
        assert now[name][: len(positional)] == positional, name
        added = [p for p in now[name] if p not in parameters and "VAR_" not in p]
        assert not [p for p in added if p.endswith("_empty'>")], name


@pytest.mark.parametrize("command", release.COMMANDS)
def test_flags_and_json(folder, command):
    assert set(record(folder, "flags")[command]) <= set(release.flags(command))
    now = release.document(command, folder / "network.txt")
    assert_holds(now, record(folder, "results")[command])


# NumPy 2 still opens the pickles of NumPy 1, by way of a module that it has deprecated.
@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
def test_pickles_open_whole_and_can_be_used(folder):
    objects = pickle.loads((folder / "objects.pickle").read_bytes())
    assert_holds(release.described(objects), record(folder, "objects"))
    for value in objects.values():
        again = pickle.loads(pickle.dumps(value))
        assert str(again) == str(value)
    for name in ("network", "degrees", "joint"):
        assert cc.predict(objects[name], objects["response"], seed_fraction=0.1).rho > 0.1


def test_a_checkpoint_resumes(folder, tmp_path):
    lines = (folder / "checkpoint.jsonl").read_text().splitlines(keepends=True)
    first = {**json.loads(lines[1]), "rho": 0.125}  # a mark that it is read and not computed
    (path := tmp_path / "sweep.jsonl").write_text(f"{lines[0]}{json.dumps(first)}\n{lines[2]}")
    table = cc.sweep(**release.SWEEP, checkpoint=path)
    expected = [0.125, *(json.loads(line)["rho"] for line in lines[2:])]
    np.testing.assert_allclose(table["rho"], expected, rtol=1e-9)
