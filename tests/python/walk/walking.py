"""Choosing cells, and walking them."""

import collections
import itertools
import re
import zlib

import pytest

import cascadence as cc
from walk import asking
from walk.known_failures import KNOWN_FAILURES
from walk.refusals import OF_THEORIES, cells_by_refusal

NO_EFFECT = re.compile("no effect|play no part")
ALSO_TRUE = re.compile("the seeds include the immune|of 2 failed|each new edge weighs 1")
FAULTS_SHOWN = 12


def shuffled(cells):
    """In an order that looks random, and that a new cell does not disturb."""
    return sorted(cells, key=lambda cell: zlib.crc32(str(cell).encode()))


def covering(cells, strength):
    """A few cells that hold every rule, kind and option of the given ones (strength 1), or every
    pair of those (strength 2): a covering array, built greedily."""

    def combinations(cell):
        named = (("rule", cell.rule), ("kind", cell.kind), ("option", cell.option))
        return set(itertools.combinations(named, strength))

    chosen, covered, cells = [], set(), shuffled(cells)
    for least_new in (3, 2, 1):
        for cell in cells:
            if len(combinations(cell) - covered) >= least_new:
                chosen.append(cell)
                covered |= combinations(cell)
    return chosen


def answered_cells(question):
    """All that are not refused, but for those that are known to fail."""
    cells = cells_by_refusal(question)[None]
    return [c for c in cells if not any(failure.holds_for(c) for failure in KNOWN_FAILURES)]


def check_cell(cell, ask=asking.in_python, network=None):
    """The answer agrees with the oracle. A warning comes just where an option has no effect."""
    exact, own = cell.oracle(), cell.own_arguments()
    answer, said = ask(cell, own) if network is None else ask(cell, own, network)
    if cell.question == "cascade_probability" and "did not converge" in "".join(said):
        # Only exactly at the condition, where the chance is 0 and iteration cannot close in on it.
        assert exact.growth() == pytest.approx(1)
        assert not answer["converged"]
        assert answer["value"] < 1e-6
        return
    assert not isinstance(answer, cc.InputError) or cell.question == "critical_value", answer
    cell.asks.check(cell, answer, exact)
    if cell.question == "sweep":
        error, by_theory = answer["rows"][0]["error"], cell.but(question="predict")
        assert bool(error) == any(each.holds_for(by_theory) for each in OF_THEORIES), error
    has_idle_update = cell.gives("update") and not cell.gives("steps", "record")
    has_idle_contacts = cell.kind == "contacts" and cell.rule != "Recent"
    others = [text for text in said if not ALSO_TRUE.search(text)]
    assert all(map(NO_EFFECT.search, others)), others
    assert bool(others) == (has_idle_update or has_idle_contacts), others


def walk(cells, check=check_cell):
    """Goes on past a fault, and shows one of each kind."""
    faults = collections.defaultdict(list)
    for cell in cells:
        try:
            check(cell)
        except Exception as error:
            message = " ".join(repr(error).split())[:300]
            faults[re.sub(r"[-\d.e]+", "", message)[:100]].append(f"{cell}: {message}")
    shown = [f"({len(alike)} alike) {alike[0]}" for alike in faults.values()]
    if shown:
        pytest.fail("\n".join(shown[:FAULTS_SHOWN]), pytrace=False)
