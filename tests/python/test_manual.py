"""The code in the manual, the docstrings and the examples runs."""

import doctest
import inspect
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

import cascadence as cc
from cascadence._cli import main
from cascadence._cli.parser import _COMMANDS, _FLAGS
from cascadence._methods import METHODS
from cascadence._model.problem import Feature

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SMALL = {
    "demo.py": ("--network collection:karate --count 2", "clustered equations"),
    "fit_and_forecast.py": ("--network collection:power --steps 4", "It came to"),
    "figure_1.py": ("--nodes 500 --realisations 2", "simulation"),
    "long_ties.py": ("--side 8", "complex contagion ends at"),
    "watts_window.py": ("--nodes 200", "z from 1.02 to 5.76"),
    "table_1.py": ("--nodes 100 --data nowhere", "0.784028 (0.78)"),
    "whom_to_seed.py": ("--network collection:dolphins --count 2", "2 chosen seeds"),
}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, capsys):
    """A comment after `print` is all that this line prints. Blocks marked `sh` are not run;
    `console` ones are, and any output that they show is whole."""
    text, printed = page.read_text(), {}

    def record(*values):
        printed[inspect.currentframe().f_back.f_lineno] = " ".join(map(str, values))

    names = {"print": record}
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        printed.clear()
        exec(code, names)
        for number, line in enumerate(code.splitlines(), 1):
            if promised := re.fullmatch(r"print\(.*\)  # (.*)", line):
                assert printed[number] == promised[1]
    for block in re.findall(r"```console\n(.*?)```", text, re.DOTALL):
        for words, shown in re.findall(
            r"^\$ cascadence ((?:.*\\\n)*.*)\n((?:[^$].*\n)*)", block, re.MULTILINE
        ):
            assert main(shlex.split(words.replace("\\\n", ""))) == 0
            lines = capsys.readouterr().out.splitlines()
            assert not shown or lines == shown.splitlines()
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists()


@pytest.mark.parametrize("name", sorted(set(cc.__all__) - {"plot", "__version__"}))
def test_public_names_are_documented_and_their_examples_hold(name):
    assert re.search(rf"\b{name}\b", (ROOT / "docs" / "interface.md").read_text())
    examples = doctest.DocTestParser().get_doctest(
        inspect.getdoc(getattr(cc, name)), dict(vars(cc)), name, None, 0
    )
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_the_table_of_methods_is_what_they_declare():
    text = (ROOT / "docs" / "interface.md").read_text()
    head, _, *rows = (
        re.search(r"^\| input or question .*?\n\n", text, re.M | re.S)[0].strip().splitlines()
    )
    assert re.findall(r"`(\w+)`", head) == list(METHODS)
    for feature in Feature:
        (row,) = (row for row in rows if row.startswith(f"| {feature.value}"))
        stated = [cell.strip() == "yes" for cell in row.split("|")[2:-1]]
        assert stated == [feature in method.expresses for method in METHODS.values()]


def test_every_command_and_flag_is_documented():
    text = (ROOT / "docs" / "commands.md").read_text()
    assert [word for word in [*_COMMANDS, *_FLAGS] if f"`{word}" not in text] == []


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("examples/*.py")))
def test_examples(name, monkeypatch, capsys):
    arguments, expected = SMALL[name]
    monkeypatch.setattr(sys, "argv", [name, *arguments.split()])
    runpy.run_path(str(ROOT / "examples" / name))
    assert expected in capsys.readouterr().out
