import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
import yaml

rattler = pytest.importorskip("rattler_build")

ROOT = Path(__file__).parents[3]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = PYPROJECT["project"]


def in_conda_terms(requirements):
    return {r.replace("matplotlib", "matplotlib-base").replace(">=", " >=") for r in requirements}


RUN = in_conda_terms(PROJECT["dependencies"]) | {"graph-tool-base >=2.45,<3"}
BUILD = in_conda_terms(PYPROJECT["build-system"]["requires"])
DASK = in_conda_terms(PROJECT["optional-dependencies"]["dask"])


def rendered(platform):
    settings = rattler.PlatformConfig(
        target_platform=platform, build_platform=platform, host_platform=platform
    )
    variants = rattler.VariantConfig.from_file_with_context(
        ROOT / "recipe" / "variants.yaml", rattler.JinjaConfig(platform=settings)
    )
    recipe = rattler.Stage0Recipe.from_file(ROOT / "recipe" / "recipe.yaml")
    found = recipe.render(variants, rattler.RenderConfig(platform=settings))
    assert len(found) > 1  # one for each Python
    return found[-1].recipe.to_dict()


@pytest.mark.parametrize("platform", ["linux-64", "linux-aarch64", "osx-arm64"])
def test_the_recipe_renders_and_matches_pyproject(platform):
    recipe = rendered(platform)
    needs = recipe["requirements"]
    assert recipe["package"] == {"name": PROJECT["name"], "version": PROJECT["version"]}
    assert set(needs["run"]) == RUN | {"python"}
    assert set(needs["host"]) == BUILD | {"python", "pip"}
    assert set(needs["run_constraints"]) == DASK
    assert (recipe["about"]["license"], recipe["about"]["summary"]) == (
        PROJECT["license"],
        PROJECT["description"],
    )


def test_the_recipe_can_build_from_an_archive(monkeypatch):
    assert "path" in rendered("linux-64")["source"][0]
    monkeypatch.setenv("CASCADENCE_SDIST_URL", "https://example.org/cascadence.tar.gz")
    monkeypatch.setenv("CASCADENCE_SDIST_SHA256", "ab" * 32)
    (source,) = rendered("linux-64")["source"]
    assert source["sha256"] == "ab" * 32
    assert "example.org/cascadence.tar.gz" in str(source["url"])


def test_the_environment_and_the_citation_match_pyproject():
    listed = set(yaml.safe_load((ROOT / "conda-env.yml").read_text())["dependencies"])
    assert {entry for entry in listed if ">=" in entry} == RUN | BUILD | DASK | {
        f"python {PROJECT['requires-python']}"
    }
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]
    assert (
        f'"{PROJECT["requires-python"].replace(">=", "<")}"'
        in (ROOT / "recipe" / "recipe.yaml").read_text()
    )


@pytest.fixture
def bare_machine(tmp_path):
    """Runs the set-up script with no graph-tool, no rights, and only the given stand-ins."""
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    (tools := tmp_path / "bin").mkdir()
    for name in ("bash", "dirname", "head", "rm"):
        (tools / name).symlink_to(shutil.which(name))

    def run(**commands):
        for name, body in {"id": "echo 1000", **commands}.items():
            (tools / name).write_text(f"#!/bin/sh\n{body}\n")
            (tools / name).chmod(0o755)
        environment = {"PATH": str(tools), "DEBIAN_PYTHON": os.devnull}
        return subprocess.run(
            [tmp_path / "scripts" / "with-environment", "--test", "true"],
            env=environment,
            capture_output=True,
            text=True,
        )

    return run


def test_without_rights_the_set_up_prints_one_command(bare_machine):
    done = bare_machine(**{"apt-get": "exit 9"})
    assert done.returncode == 1
    _, command = done.stderr.splitlines()
    assert command.strip().startswith("sudo sh -c 'apt-get update && apt-get install")
    assert all(name in command for name in ("python3-graph-tool", "python3-venv", "g++"))


def test_the_set_up_prefers_conda_to_debian(bare_machine):
    done = bare_machine(**{"conda": 'echo "conda $*"; exit 7', "apt-get": "exit 9"})
    assert done.returncode == 7
    assert "conda env create -p" in done.stderr
    assert "-f conda-env.yml" in done.stderr


def test_the_set_up_finds_micromamba(bare_machine):
    done = bare_machine(**{"micromamba": 'echo "micromamba $*"; exit 7', "apt-get": "exit 9"})
    assert done.returncode == 7
    assert "micromamba env create -p" in done.stderr
