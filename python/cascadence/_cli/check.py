"""`predict` held against the process, and the command to run next."""

import shlex

from cascadence._cli.output import tell
from cascadence._methods.theory.prediction import Prediction
from cascadence._problem.problem import Problem
from cascadence._questions.spot_check import contradiction
from cascadence._runtime import TooLarge

# `compare` must not overwrite the files of `predict`, and has no groups.
_LEFT_OUT = ("-o", "--output", "--plot", "--by-group")


def check(problem: Problem, prediction: Prediction, words: list[str]) -> None:
    try:
        runs = contradiction(problem, prediction)
    except (TooLarge, MemoryError):
        tell("note", "memory is too short to check this answer against simulation")
        return
    if runs:
        tell(
            "warning",
            f"{prediction.method} gives rho = {prediction.rho:.3g}, but {runs.runs:,} simulated "
            f"runs give {runs.rho:.3g} +/- {runs.stderr:.2g}, so the equations do not describe "
            f"the process here; run next: {_comparing(words)}",
        )


def _comparing(words: list[str]) -> str:
    kept, rest = ["cascadence", "compare"], iter(words[1:])
    for word in rest:
        if word in _LEFT_OUT:
            next(rest)
        elif not word.startswith(_LEFT_OUT):
            kept.append(word)
    return shlex.join(kept)
