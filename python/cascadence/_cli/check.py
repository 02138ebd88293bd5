"""The check of `cascadence predict` against a quick simulation."""

import shlex

from cascadence._cli.output import tell
from cascadence._methods.theory.prediction import Prediction
from cascadence._problem.problem import Problem
from cascadence._questions.spot_check import contradiction
from cascadence._runtime import TooLarge

# Flags that the suggested `compare` command drops: it would overwrite the files, and has no
# --by-group.
_LEFT_OUT = ("-o", "--output", "--plot", "--by-group")


def check(problem: Problem, prediction: Prediction, words: list[str]) -> None:
    """Warn if simulation contradicts the prediction. `words` are the command's arguments."""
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
    """The user's `predict` command, rewritten as the matching `compare` command."""
    kept, rest = ["cascadence", "compare"], iter(words[1:])
    for word in rest:
        if word in _LEFT_OUT:
            next(rest)
        elif not word.startswith(_LEFT_OUT):
            kept.append(word)
    return shlex.join(kept)
