"""Each refusal is given by each question to which it applies, and its advice works."""

import pytest

import cascadence as cc
from walk import asking
from walk.declared import OPTIONS, QUESTIONS, Cell
from walk.refusals import REFUSALS, cells_by_refusal, refusals_of
from walk.walking import check_cell, shuffled, walk

CELLS_TRIED = 20  # of each question, for each refusal
MOST_DETOURS = 3

each_refusal = pytest.mark.parametrize("refusal", REFUSALS, ids=lambda each: each.reason[:60])


def cells_for(refusal):
    """For each question that gives it, the cells in which no other refusal holds."""
    by_question = (cells_by_refusal(question).get(refusal.reason) for question in QUESTIONS)
    return [shuffled(cells) for cells in by_question if cells]


def arguments_without_oracle(cell):
    """A search gets its problem from the oracle, which knows only the cells that are answered."""
    own = Cell(cell.question, "Uniform", "plain", "none").own_arguments()
    return {name: value for name, value in own.items() if name != "candidates"}


def message_of(cell, ask=asking.in_python, network=()):
    """Empty if it is answered. A sweep keeps each error in its row."""
    answer, _ = ask(cell, arguments_without_oracle(cell), *network)
    if cell.question == "sweep" and isinstance(answer, dict):
        # On a network, an error of the theory alone is no refusal, since the runs go on.
        return answer["rows"][0 if cell.is_ensemble else -1]["error"]
    is_refused = isinstance(answer, cc.InputError) and "no crossing" not in str(answer)
    return str(answer) if is_refused else ""


def assert_advises(refusal, cell, ask=asking.in_python):
    message = message_of(cell, ask)
    assert message, "it should be refused"
    advice = [each for each in refusal.advice if each.when(cell)]
    assert advice, "no advice is declared for this cell"
    for each in advice:
        assert each.words in message, f"{each.words!r} is not in {message!r}"


def follow(advice, cell):
    advised = cell.but(**advice.changes)
    network = advice.convert(asking.network_of(cell)) if advice.convert else None
    if advice.has_oracle:
        check_cell(advised, network=network)
    else:
        message = message_of(advised, network=[network])
        assert not message, f"{advice.words!r} leads to {message!r}"


def leads_to_an_answer(advice, cell):
    """Where the advice applies, and does not run into another refusal that is declared."""
    advised = cell.but(**advice.changes)
    is_a_cell = advised.kind in OPTIONS[cell.option].kinds
    return advice.when(cell) and is_a_cell and not refusals_of(advised)


def has_a_way_out(cell, detours):
    holding = refusals_of(cell)
    if not holding or not detours:
        return not holding
    advised = (cell.but(**advice.changes) for advice in holding[0].advice if advice.when(cell))
    return any(has_a_way_out(each, detours - 1) for each in advised)


def examples_of(advice, refusal):
    """One for each question."""
    for cells in cells_for(refusal):
        yield from [cell for cell in cells[:CELLS_TRIED] if leads_to_an_answer(advice, cell)][:1]


@each_refusal
def test_each_question_refuses_with_the_advice(refusal):
    examples = [cells[0] for cells in cells_for(refusal)]
    assert examples, "it never holds alone, so it cannot be tested"
    walk(examples, lambda cell: assert_advises(refusal, cell))
    for cell in list(filter(asking.has_command, examples))[:1]:
        assert message_of(cell, asking.at_the_command_line)


@each_refusal
def test_no_refusal_is_a_dead_end(refusal):
    """Advice may bring a further mismatch to light, but it does not lead in a circle."""
    cells = [cell for cells in cells_for(refusal) for cell in cells[:CELLS_TRIED]]
    assert not [str(cell) for cell in cells if not has_a_way_out(cell, MOST_DETOURS)]


@each_refusal
def test_the_advice_works(refusal):
    assert refusal.advice
    for advice in refusal.advice:
        if any(advice.when(cell) for cells in cells_for(refusal) for cell in cells):
            example = next(examples_of(advice, refusal), None)
            assert example, f"{advice.words!r} always meets another refusal"
            follow(advice, example)


@pytest.mark.slow
@each_refusal
def test_the_advice_works_for_each_question(refusal):
    for advice in refusal.advice:
        walk(examples_of(advice, refusal), lambda cell, advice=advice: follow(advice, cell))
