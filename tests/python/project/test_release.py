"""Programs and files from each release keep working. `release.py` recorded them."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import cascadence as cc
import release

STORED = Path(__file__).parents[1] / "stored"
RELEASES = sorted(path for path in STORED.iterdir() if path.is_dir())
SINCE_0_3 = [path.name for path in RELEASES[2:]]
SINCE_0_6 = [path.name for path in RELEASES[5:]]
each_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda path: path.name)
since_0_2 = pytest.mark.parametrize("folder", RELEASES[1:], ids=lambda path: path.name)
# Free to be reworded, or the path of a file.
PROSE = ("cascadence_version", "network", "nodes_file", "notes", "verdict")


def record(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


def assert_holds(now, then, where="", tolerance=2e-6):
    """Everything of `then` is in `now`, which may have more."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}/{key}"
            if key not in PROSE or isinstance(value, dict):
                assert_holds(now[key], value, f"{where}/{key}", tolerance)
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for new, old in zip(now, then, strict=True):
            assert_holds(new, old, where, tolerance)
    else:
        assert now == (pytest.approx(then, tolerance) if isinstance(then, float) else then), where


@each_release
def test_names_arguments_and_defaults(folder):
    now = release.interface()
    for name, parameters in record(folder, "interface").items():
        for i, old in enumerate(parameters):  # one that was required may have become optional
            optional = old.replace("<class 'inspect._empty'>", "None")
            parameters[i] = optional if optional in now[name] else old
        assert set(parameters) <= set(now[name]), name
        positional = [p for p in parameters if "POSITIONAL" in p]
        assert now[name][: len(positional)] == positional, name
        added = [p for p in now[name] if p not in parameters and "VAR_" not in p]
        assert not [p for p in added if p.endswith("_empty'>")], name


@each_release
def test_flags_and_json(folder):
    for command, flags in record(folder, "flags").items():
        assert set(flags) <= set(release.flags(command))
        now = release.document(command, folder / "network.txt")
        then = record(folder, "results")[command]
        if "random_rho" in then:  # a search may draw its random baseline in another way
            error = np.hypot(now["random_stderr"], then.pop("random_stderr"))
            assert abs(now["random_rho"] - then.pop("random_rho")) <= 4 * error
        if command == "fit" and folder.name < "0.5":
            # Those releases checked and forecast thresholds, even where the verdict was against.
            for part in {"checks", "forecast"} & set(then):
                assert set(then.pop(part)) <= set(now[part])
        elif command == "fit":  # whose forecast has other runs from the same distribution
            for name in ("trajectory", "node_probability"):
                old = then["forecast"].pop(name)
                error = 0.5 / np.sqrt(then["parameters"]["runs"])  # of a share of the runs, at most
                size = len(then["labels"]) if name == "trajectory" else 1  # one node is at risk
                assert now["forecast"][name] == pytest.approx(old, abs=3 * error / size)
        assert_holds(now, then, command)


def test_an_rng_gives_the_numbers_that_it_gave(each_instruction_set):
    now = release.random_numbers()
    for folder in RELEASES[1:]:
        for name, then in record(folder, "numbers").items():
            assert_holds(now[name], then, name, 1e-12)


# NumPy 2 still opens the pickles of NumPy 1, by way of a module that it has deprecated.
@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
@each_release
def test_pickles_open_whole_and_can_be_used(folder):
    objects = pickle.loads((folder / "objects.pickle").read_bytes())
    assert_holds(release.described(objects), record(folder, "objects"))
    for value in objects.values():
        again = pickle.loads(pickle.dumps(value))
        assert str(again) == str(value)
    for name in ("network", "degrees", "joint"):
        assert cc.predict(objects[name], objects["response"], seed_fraction=0.1).rho > 0.1


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
@since_0_2
def test_pickled_curves_and_fits_still_compute(folder):
    objects = pickle.loads((folder / "objects.pickle").read_bytes())
    for name in (name for name in objects if name.endswith("curve")):
        again = objects[name].tipping_points(0.49)  # as many nodes as 0.5, whose points are stored
        assert np.array_equal(again, objects[name].tipping_points())
    # The core draws other numbers than those releases did, from the same distribution.
    then, now = objects["forecast"], objects["fit"].forecast(2, runs=4000, rng=1)
    assert np.array_equal(now.observed, then.observed)
    assert abs(now.rho - then.rho) < 3 * now.sizes.std() / np.sqrt(then.runs)
    for name, fitted in objects.items():
        if not isinstance(fitted, cc.Fit):
            continue
        assert (fitted.conclusion == "none") == (fitted.network.num_nodes == 6)  # too few to tell
        ahead = fitted.forecast(1, rng=1)
        if name == "fit with unobserved":  # whose last state is drawn anew in each run
            assert ahead.observed[-1] == pytest.approx(ahead.trajectory[0], abs=0.01)
            continue
        assert ahead.observed[-1] == ahead.trajectory[0] < ahead.rho
        assert (
            cc.simulate(fitted.network, fitted.given_history(), steps=0).rho == ahead.observed[-1]
        )


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("0.1.0/checkpoint.jsonl", release.SWEEP),
        ("0.2.0/checkpoint.jsonl", release.SWEEP),
        ("0.2.0/weighted.jsonl", release.weighted_sweep()),
        *((f"{folder}/checkpoint.jsonl", release.SWEEP) for folder in SINCE_0_3),
        *((f"{folder}/weighted.jsonl", release.weighted_sweep()) for folder in SINCE_0_3),
        *(
            (f"{folder}/{name.replace(' ', '_')}.jsonl", arguments)
            for folder in SINCE_0_3
            for name, arguments in release.later_sweeps().items()
        ),
        *(
            (f"{folder}/{name}.jsonl", arguments)
            for folder in SINCE_0_6
            for name, arguments in release.hazard_sweeps().items()
        ),
    ],
)
def test_a_checkpoint_resumes(name, arguments, tmp_path):
    lines = (STORED / name).read_text().splitlines(keepends=True)
    first = {**json.loads(lines[1]), "rho": 0.125}  # a mark that it is read and not computed
    (path := tmp_path / "sweep.jsonl").write_text(f"{lines[0]}{json.dumps(first)}\n{lines[2]}")
    table = cc.sweep(**arguments, checkpoint=path)
    expected = [0.125, *(json.loads(line)["rho"] for line in lines[2:])]
    np.testing.assert_allclose(table["rho"], expected, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
def test_pickled_rules_networks_and_records_give_the_same_numbers():
    old = pickle.loads((STORED / "0.3.0" / "objects.pickle").read_bytes())
    layered, recent, _ = old["rules"]
    few = {"runs": 20, "rng": 1}
    again = cc.simulate(old["layered"], layered, seed_fraction=0.1, **few)
    assert np.array_equal(again.sizes, old["layered comparison"].simulation.sizes)
    again = cc.simulate(old["timed"], recent, seeds=["a"], record=True, **few)
    assert np.array_equal(again.times, old["contact record"].times, equal_nan=True)
    assert again.transmissions(3) == old["contact record"].transmissions(3)
    again = cc.predict(old["groups"], 0.3, seed_fraction=[0.1, 0], steps=2)
    assert again.rho == pytest.approx(old["group prediction"].rho, rel=1e-12)


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
@pytest.mark.parametrize("name", SINCE_0_6)
def test_pickled_models_and_reconstructions_give_the_same_numbers(name):
    old = pickle.loads((STORED / name / "objects.pickle").read_bytes())
    keys = [key for key in old if f"{key} runs" in old]
    assert len(keys) >= 6
    for key in keys:
        then = old[f"{key} runs"]
        now = cc.simulate(then.network, old[key], seed_count=5, steps=3, runs=20, rng=1)
        assert np.array_equal(now.sizes, then.sizes), key
    again = old["reconstruction"].validate(runs=3, rng=1)
    assert_holds(release.described(again), release.described(old["validation"]))
