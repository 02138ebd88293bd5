"""Processes that run a benchmark's functions, in this checkout or in release 0.4.0."""

import importlib
import inspect
import pickle
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASE_COMMIT = "8a2e462"
RELEASE_FOLDER = ROOT / "build" / "release-0.4.0"


class Worker:
    """A new interpreter, which lives as long as the `with` block."""

    def __init__(self, release: bool = False) -> None:
        if release and not RELEASE_FOLDER.exists():
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            source = f"git+file://{ROOT}@{RELEASE_COMMIT}"
            subprocess.run([*pip, "--target", RELEASE_FOLDER, source], check=True)
        command = [sys.executable, __file__, *([RELEASE_FOLDER] if release else [])]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def __call__(self, function, *arguments):
        module = Path(inspect.getfile(inspect.unwrap(function))).stem
        pickle.dump((module, function.__name__, arguments), self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_) -> None:
        self.process.communicate()


def in_new_process(function, *arguments, release: bool = False):
    with Worker(release) as worker:
        return worker(function, *arguments)


def _serve() -> None:
    if folders := sys.argv[1:]:
        # An editable install's finder would come before the path.
        sys.meta_path[:] = [f for f in sys.meta_path if "cascadence" not in type(f).__module__]
        sys.path[:0] = folders
    while sys.stdin.buffer.peek(1):
        module, name, arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(getattr(importlib.import_module(module), name)(*arguments), sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    _serve()
