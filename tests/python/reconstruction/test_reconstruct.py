"""What `reconstruct` takes, refuses and warns of, and what its result offers."""

import dataclasses
import json
import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import cascadence as cc
from cascadence._cli import main

PATH = [("a", "b"), ("b", "c"), ("c", "d")]
HALF = cc.Independent(0.5)


def on_path(adopted=("a", "b"), rule=HALF, **keywords):
    return cc.reconstruct(PATH, rule, adopted, **{"steps": 2, "seed_fraction": 0.1, **keywords})


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"adopted": ["a", "x"]}, "adopted: unknown label 'x'"),
        ({"adopted": None}, "for none, give"),
        ({"adopted": {"a": 0.5}}, "adopted takes 0 or 1, but node 'a'"),
        ({"unobserved": ["x"]}, "unobserved: unknown label 'x'"),
        ({"unobserved": ["b", "c"]}, "both adopted and unobserved, as is 'b'"),
        ({"times": {"x": 1}}, "times: unknown label 'x'"),
        ({"times": {"b": 3}}, "to steps = 2, but node 'b' has 3"),
        ({"times": {"b": -1}}, "node 'b' has -1"),
        ({"times": {"b": 0.5}}, "node 'b' has 0.5"),
        ({"times": {"c": 1}}, "a step for 'c', which adopted does not name"),
        ({"times": pd.Series([0, 1], ["a", "a"])}, "more than once"),
        ({"times": [0, 1]}, "times has length 2"),
        ({"times": 1}, "times must map labels"),
        ({"steps": None}, "needs steps"),
        ({"steps": -1}, "steps must be"),
        ({"steps": 2 * 10**6}, "take fewer steps"),
        ({"steps": 10**6, "rule": cc.Contagion(0.5, rate=0.5)}, "memory"),
        ({"seed_count": 1}, "not both"),
        ({"seed_fraction": None, "seed_count": 3}, "at most 2 seeds"),
        ({"seed_fraction": None, "seed_count": 1, "times": {"a": 0, "b": 0}}, "2 nodes adopted"),
        ({"seed_fraction": None, "adopted": [], "unobserved": list("abcd")}, "give seed_fraction"),
    ],
)
def test_bad_input_is_refused_with_its_cause(keywords, words):
    with pytest.raises(cc.InputError, match=words):
        on_path(**keywords)


@pytest.mark.parametrize(
    "times",
    [
        {"b": 1, "a": None},
        {"b": 1.0, "d": np.nan},
        pd.Series({"b": 1, "c": pd.NA}, dtype="Int64"),
        [np.nan, 1, np.nan, np.nan],
    ],
    ids=str,
)
def test_missing_times_are_unknown(times):
    found = on_path(times=times)
    assert found.seed_probability == pytest.approx([1, 0, 0, 0], abs=1e-8)
    assert found.activation_time == pytest.approx([0, 1, np.nan, np.nan], abs=1e-7, nan_ok=True)


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"adopted": ["a"], "times": {"a": 0}, "rule": 0.5}, "'b'"),
        ({"adopted": ["a"], "rule": 0.5}, "'b'"),
        ({"adopted": ["d"], "times": {"d": 1}}, "'d'"),
        ({"adopted": ["a"], "seed_fraction": 0}, "'a'"),
        ({"times": {"b": 1}, "rule": cc.Contagion(HALF, immune=["b"])}, "'b'"),
    ],
)
def test_impossible_observations_are_named_and_give_no_nan(keywords, named):
    with pytest.warns(UserWarning, match=f"cannot produce .* at [^;]*{named}"):
        found = on_path(**keywords)
    assert np.isfinite(found.time_probability).all()
    assert found.time_probability.sum(axis=1) == pytest.approx(found.node_probability)


def test_the_advice_for_impossible_observations_works(karate):
    seen = {"adopted": [0], "times": {0: 0}, "steps": 2, "seed_fraction": 0.05}
    with pytest.warns(UserWarning, match=r"cannot produce.*\b11\b.*immune_fraction=0.01"):
        cc.reconstruct(karate, 0.5, **seen)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cc.reconstruct(karate, cc.Contagion(0.5, immune_fraction=0.01, spontaneous=0.001), **seen)


def test_a_gap_in_a_survey_does_not_pass_for_a_no(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.txt").write_text("a b\nb c\n")
    (tmp_path / "survey.csv").write_text("id,uses\na,1\nb,0\nc,NA\n")
    net = cc.load("edges.txt", nodes="survey.csv")
    with pytest.warns(UserWarning, match="no value for 'c', which count as seen inactive"):
        cc.reconstruct(net, HALF, "uses", steps=1)
    words = "reconstruct edges.txt --nodes-file survey.csv --threshold independent:0.5 --steps 1"
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        assert main([*words.split(), "--adopted", "property:uses"]) == 0
        assert "no value for 'c'" in capsys.readouterr().err
        assert main([*words.split(), "--adopted", "uses", "--unobserved", "c"]) == 0
        assert "warning" not in capsys.readouterr().err


def test_too_small_a_count_of_seeds_is_pointed_out():
    with pytest.warns(UserWarning, match="need about 2 seeds, and seed_count is 1"):
        found = on_path(["a", "d"], seed_fraction=None, seed_count=1)
    assert found.seed_probability == pytest.approx([1, 0, 0, 1], abs=0.02)


def test_oscillation_in_a_clique_is_reported():
    with pytest.warns(cc.ConvergenceWarning, match="did not converge, at 24 nodes.*validate"):
        found = cc.reconstruct(
            nx.complete_graph(24), cc.Uniform(0, 0.6), range(24), steps=5, seed_fraction=0.02
        )
    assert not found.converged
    assert "not converged" in repr(found)
    assert found.time_probability.sum(axis=1) == pytest.approx(1)


def test_validation_on_a_tree_finds_what_it_claims():
    tree = nx.balanced_tree(3, 5)
    rule = cc.Contagion(cc.Independent(0.4, tries=2), rate=0.8, immune_fraction=0.1)
    seen = {"times": {0: 0}, "unobserved": range(200, 300)}
    found = cc.reconstruct(tree, rule, [0, 1], steps=3, seed_fraction=0.05, **seen)
    checked = found.validate(runs=40, rng=1)
    assert 0 < checked.stderr < 0.02
    assert checked.claimed == pytest.approx(checked.found, abs=3 * checked.stderr)
    assert checked.to_pandas()["found"].mean() == pytest.approx(checked.found)
    assert found.validate(runs=40, rng=1, threads=2).found == checked.found


def test_validation_hides_as_much_as_was_hidden():
    def found(**seen):
        tree = nx.balanced_tree(2, 6)
        result = cc.reconstruct(tree, HALF, [0], steps=3, seed_fraction=0.1, **seen)
        return result.validate(runs=10, rng=1).found

    assert 1 == found(times={0: 0}) > found() > found(unobserved=range(1, 100)) + 0.1


def test_validation_exposes_what_loops_get_wrong():
    cliques = nx.caveman_graph(150, 8)
    rule = cc.Contagion(cc.Independent(0.3), spontaneous=1e-5)
    found = cc.reconstruct(cliques, rule, [], steps=4, seed_fraction=0.02)
    checked = found.validate(runs=6, rng=1)
    assert abs(checked.claimed - checked.found) > 3 * checked.stderr


def test_the_result_is_frozen_and_pickles_even_with_a_lambda():
    found = on_path(rule=cc.Response(lambda m, k: 0.8 * m / k), unobserved=["d"])
    copy = pickle.loads(stored := pickle.dumps(found))
    assert b"_reconstruction" not in stored
    pd.testing.assert_frame_equal(copy.to_pandas(), found.to_pandas())
    checked = pickle.loads(pickle.dumps(copy.validate(5, rng=1)))
    assert checked.claimed == found.validate(5, rng=1).claimed
    assert not copy.time_probability.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.converged = False
    assert "seed_probability" in found._repr_html_()


def test_the_plot_colours_by_the_chance_of_being_a_seed():
    found = on_path(["a", "b", "c"])
    ax = cc.plot.network(found, pos=[(0, 0), (1, 1), (2, 0), (3, 1)])
    (dots,) = (each for each in ax.collections if each.get_array() is not None)
    assert dots.get_array().tolist() == sorted(found.seed_probability[:3])
    assert {text.get_text() for text in ax.texts} == set("abc")
    pyplot.close("all")


@pytest.mark.parametrize("times", ["node,step\nb,1\n", "b 1\n", "node,step\na,\nb,1\nc,NA\n"])
def test_the_command_reads_observations_from_files(times, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.txt").write_text("a b\nb c\nc d\n")
    (tmp_path / "adopted.txt").write_text("a\nb\n")
    (tmp_path / "times.csv").write_text(times)
    words = (
        "reconstruct edges.txt --threshold independent:0.5 --steps 2 --seed-fraction 0.1 --adopted "
        "adopted.txt --times times.csv --unobserved c,d --validate 3 --rng 1 --json --plot p.png"
    )
    assert main(words.split()) == 0
    printed = json.loads(capsys.readouterr().out)
    found = on_path(times={"b": 1}, unobserved=["c", "d"])
    assert printed["time_probability"] == pytest.approx(found.time_probability)
    assert printed["validation"]["claimed"] == pytest.approx(found.validate(3, rng=1).claimed)
    assert (tmp_path / "times.csv").read_text() == times
    assert (tmp_path / "p.png").stat().st_size
