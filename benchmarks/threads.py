"""The default number of threads against one, on an idle machine and on a busy one.

python benchmarks/threads.py [SECTION ...]
"""

import os
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

import numpy as np

import cascadence as cc
from common import networks, row, run_sections, table

TURNS = 5


def _compare(title: str) -> None:
    """Medians, since beside other work the best time is a matter of luck."""
    table(title, "network", "call", "one thread (s)", "default / one thread")
    for name, net in networks("gowalla", "email-Enron").items():
        system = (net, cc.Uniform(0, 0.94))
        calls = {
            "predict": partial(cc.predict, *system, seed_fraction=0.01),
            "simulate": partial(cc.simulate, *system, seed_fraction=0.01, runs=512, rng=1),
        }
        for label, call in calls.items():
            call()
            times = np.zeros((TURNS, 2))
            for turn, side in np.ndindex(times.shape):
                start = time.perf_counter()
                call(threads=(1, None)[side])
                times[turn, side] = time.perf_counter() - start
            one, default = np.median(times, axis=0)
            row(name, label, f"{one:.2f}", f"{default / one:.2f}")


def idle() -> None:
    _compare("An idle machine")


def busy() -> None:
    with ExitStack() as stack:
        for _ in os.sched_getaffinity(0):
            spinner = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: 0"]))
            stack.callback(spinner.kill)
        _compare("Beside a busy process for each core")


if __name__ == "__main__":
    run_sections(idle, busy)
