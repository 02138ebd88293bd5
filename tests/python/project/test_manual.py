"""The code in the manual, the docstrings and the examples runs."""

import doctest
import inspect
import re
import runpy
import shlex
import sys
import typing
from pathlib import Path

import pytest
from matplotlib import pyplot

import cascadence as cc
from cascadence._cli import main
from cascadence._cli.flags import FLAGS
from cascadence._cli.parser import _COMMANDS
from cascadence._methods.registry import METHODS
from cascadence._rules.rule import Feature

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SMALL = {
    "bank_defaults.py": ("--banks 100 --networks 1", "most frequent"),
    "bootstrap_percolation.py": ("--points 5 --halvings 4", "ends at z = 4.5"),
    "campaign.py": ("--network collection:dolphins --budget 10", "cost"),
    "complex_centrality.py": ("--network collection:dolphins", "The correlation"),
    "fair_seeds.py": ("--nodes 200 --rounds 2", "fairest"),
    "leaders_in_villages.py": ("--villages 4", "spontaneous:poor"),
    "groups_and_their_projection.py": ("--nodes 300", "tips at"),
    "wider_bridge.py": ("--nodes 10", "chosen      1.0"),
    "two_stages.py": ("--nodes 300", "activists"),
    "demo.py": ("--network collection:karate --count 2", "clustered equations"),
    "fit_and_forecast.py": ("--network collection:power --steps 4", "It came to"),
    "figure_1.py": ("--nodes 500 --realisations 2", "simulation"),
    "long_ties.py": ("--side 8", "complex contagion ends at"),
    "noise_and_long_ties.py": ("--nodes 60", "time_to_cutoff"),
    "reach_and_reinforcement.py": ("--nodes 100 --runs 2", "tries=4: the ring leads"),
    "timed_contacts.py": ("--runs 8", "static network: rho = 0.0"),
    "two_communities.py": ("--nodes 500", "mixing from 0.2"),
    "two_surveys.py": ("--network collection:netscience --steps 4", "Taken as waves"),
    "two_layers.py": ("--nodes 1000", "either layer suffices"),
    "who_started_it.py": ("--network collection:dolphins --seeds 2", "likeliest seeds"),
    "whom_to_protect.py": ("--network collection:karate --counts 1 2", "<ImmuneChoice of 2"),
    "ways_of_seeding.py": ("--network collection:dolphins --count 3", "Friends gain"),
    "watts_window.py": ("--nodes 200", "z from 1.02 to 5.76"),
    "table_1.py": ("--nodes 100 --data nowhere", "0.784028 (0.78)"),
    "whom_to_seed.py": ("--network collection:dolphins --count 2", "2 chosen seeds"),
}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


def assert_shows(shown, printed):
    """The words must be the same. A decimal may be off by one in its last place, since other
    versions of SciPy stop an optimiser elsewhere."""
    shown_parts, printed_parts = (re.split(r"(\d+\.\d+)", text) for text in (shown, printed))
    words = [[part.split() for part in parts[::2]] for parts in (shown_parts, printed_parts)]
    assert words[0] == words[1], printed
    for number, found in zip(shown_parts[1::2], printed_parts[1::2], strict=True):
        last_place = 10.0 ** -len(number.partition(".")[2])
        assert abs(float(number) - float(found)) < 1.5 * last_place, printed


def test_shown_output_may_differ_only_in_its_last_digit():
    assert_shows("rho  0.25 of 40", "rho 0.26 of 40\n")
    for printed in ("rho 0.27 of 40", "rho 0.25 of 41", "rho -0.25 of 40", "rho 0.25"):
        with pytest.raises(AssertionError):
            assert_shows("rho 0.25 of 40", printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, capsys):
    """A comment after `print` is all that this line prints, and a `text` block under the code is
    all that its other lines print. Blocks marked `sh` or `py` are not run; `console` ones are, and
    any output that they show is whole."""
    text, printed = page.read_text(), []
    for peer in re.findall(r"^from (ndlib|cynetdiff)", text, re.MULTILINE):
        pytest.importorskip(peer)

    def record(*values):
        printed.append((inspect.currentframe().f_back.f_lineno, " ".join(map(str, values))))

    names = {"print": record}
    for code, shown in re.findall(
        r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", text, re.DOTALL
    ):
        printed.clear()
        exec(code, names)
        lines, uncommented = code.splitlines(), []
        for number, output in printed:
            if promised := re.fullmatch(r"print\(.*\)  # (.*)", lines[number - 1]):
                assert output == promised[1]
            else:
                uncommented.append(output)
        assert_shows(shown, "\n".join(uncommented))
    for block in re.findall(r"```console\n(.*?)```", text, re.DOTALL):
        for words, shown in re.findall(
            r"^\$ cascadence ((?:.*\\\n)*.*)\n((?:[^$].*\n)*)", block, re.MULTILINE
        ):
            assert main(shlex.split(words.replace("\\\n", ""))) == 0
            lines = capsys.readouterr().out.splitlines()
            assert not shown or lines == shown.splitlines()
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists()
    for picture in re.findall(r"\]\(pictures/([^)]+)", text):
        assert Path(picture).exists()  # the page's own code has made it


def test_the_index_leads_to_every_page():
    index = (ROOT / "docs" / "index.md").read_text()
    pages = [page for page in PAGES[1:] if page.name != "index.md"]
    assert [page.name for page in pages if f"]({page.name}" not in index] == []


def public_calls():
    calls = {f"plot.{name}": getattr(cc.plot, name) for name in cc.plot.__all__}
    for name in sorted(set(cc.__all__) - {"plot", "__version__"}):
        value = getattr(cc, name)
        # Results are made by the package, and list attributes in place of parameters.
        is_result = "Attributes\n" in value.__doc__ or value is cc.Network
        if not is_result and not (isinstance(value, type) and issubclass(value, Exception)):
            calls[name] = value
        for member in dir(value) if isinstance(value, type) else ():
            method = getattr(value, member)
            is_ours = inspect.isroutine(method) and hasattr(method, "__code__")
            if member[0] != "_" and is_ours and method not in calls.values():
                calls[f"{name}.{member}"] = method
    return {name: call for name, call in sorted(calls.items()) if callable(call)}


@pytest.mark.parametrize(("name", "call"), public_calls().items(), ids=public_calls())
def test_a_public_call_is_described_and_typed_and_its_example_holds(name, call):
    text, signature = inspect.getdoc(call), inspect.signature(call)
    sections = dict(re.findall(r"^(\w+)\n-+\n(.*?)(?:\n\n|\Z)", text, re.M | re.S))
    heads = re.findall(r"^[\w*][\w*, ]*", sections.get("Parameters", ""), re.M)
    assert set(re.findall(r"\w+", " ".join(heads))) == set(signature.parameters) - {"self"}
    returns = signature.return_annotation
    assert "Returns" in sections or isinstance(call, type) or returns in (None, "None")
    assert "Raises" in sections or name == "Network.to_scipy"
    assert "Any" not in [returns, *(part.annotation for part in signature.parameters.values())]
    assert typing.Any not in typing.get_type_hints(call).values()
    if "graph_tool" in text:
        pytest.importorskip("graph_tool")
    examples = doctest.DocTestParser().get_doctest(text, dict(vars(cc)), name, None, 0)
    failed, tried = doctest.DocTestRunner().run(examples)
    pyplot.close("all")
    assert tried > failed == 0


def test_public_names_are_in_the_manual_and_show_their_source():
    text = (ROOT / "docs" / "interface.md").read_text()
    for name in set(cc.__all__) - {"plot", "__version__"}:
        assert re.search(rf"\b{name}\b", text)
        assert re.search(rf"(class|def) {name}\b", inspect.getsource(getattr(cc, name)))
    assert [name for name in cc.plot.__all__ if f"`{name}(" not in text] == []


@pytest.mark.slow
def test_the_readme_and_the_examples_pass_strict_mypy(tmp_path):
    api = pytest.importorskip("mypy.api")
    code = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    (tmp_path / "readme.py").write_text("\n".join(code))
    files = [tmp_path / "readme.py", *ROOT.glob("examples/*.py"), ROOT / "python" / "cascadence"]
    options = ["--config-file", ROOT / "pyproject.toml", "--cache-dir", ROOT / ".mypy_cache"]
    report, _, status = api.run(list(map(str, [*options, *files])))
    assert status == 0, report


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
    assert [word for word in [*_COMMANDS, *FLAGS] if f"`{word}" not in text] == []


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("examples/*.py")))
@pytest.mark.slow
def test_examples(name, monkeypatch, capsys):
    arguments, expected = SMALL[name]
    monkeypatch.setattr(sys, "argv", [name, *arguments.split()])
    runpy.run_path(str(ROOT / "examples" / name))
    assert expected in capsys.readouterr().out
