"""The file that lets a sweep resume: a line of JSON as header, and one for each finished point."""

import fcntl
import json
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

from cascadence._errors import InputError, warn
from cascadence._sweeps.plan import OUTCOMES, Outcome
from cascadence._version import VERSION
from cascadence._writing.files import PathLike, plain, writable

_FORMAT = "cascadence sweep checkpoint"
_VERSION = 1
_DURATION = "time_to_cutoff"
_OPENING = json.dumps({"format": _FORMAT})[:-1].encode()


class Identity(NamedTuple):
    """What a checkpoint's header must match for a sweep to resume from it."""

    inputs: dict[str, str]  # digests by argument
    models: str  # the fingerprint, which releases before 0.3 did not store
    ties: str  # this and `with_curves` complete the fingerprint, since release 0.4
    with_curves: str
    tries: str  # completes it too, since release 0.6
    needs_models: bool  # whether the digests alone could take another sweep for this one
    start_of: Callable[[int], float]  # the time at which a point's runs begin


class Checkpoint:
    def __init__(self, file: IO[bytes], name: PathLike, identity: Identity, key: int) -> None:
        """Read the finished points. The file is changed only if it belongs to this sweep."""
        self._file, self._name = file, name
        self.key = key
        # Files of release 0.3 count `time_to_cutoff` from time 0, and not from the first contact.
        # For those this gives the offset, which is applied in reading and in writing.
        self._start_of: Callable[[int], float] = lambda _: 0.0
        self.finished: dict[int, Outcome] = {}
        file.seek(0)
        data = file.read()
        if not _OPENING.startswith(data[: len(_OPENING)]):
            raise InputError(f"{name} is not a sweep checkpoint; choose another path")
        # Text after the last newline is a record that a crash cut short, and is dropped.
        *lines, torn = data.split(b"\n")
        for number, line in enumerate(lines, 1):
            try:
                record = json.loads(line)
                if number == 1:
                    self._read_header(record, identity)
                else:
                    outcome = {
                        column: math.nan if record[column] is None else record[column]
                        for column in (*OUTCOMES, *record.keys() - {"index"})
                    }
                    self.finished[record["index"]] = self._shifted(record["index"], outcome, -1)
            except InputError:
                raise
            except (ValueError, KeyError, TypeError, AttributeError, IndexError):
                raise InputError(
                    f"{name}, line {number}: the checkpoint is damaged; delete that line to keep "
                    "the rest"
                ) from None
        file.truncate(len(data) - len(torn))
        if not lines:
            self._append(
                {
                    "format": _FORMAT,
                    "format_version": _VERSION,
                    "cascadence_version": VERSION,
                    "inputs": identity.inputs,
                    "models": identity.models,
                    "ties": identity.ties,
                    "with_curves": identity.with_curves,
                    "tries": identity.tries,
                    "key": key,
                }
            )

    def record(self, index: int, outcome: Outcome) -> None:
        self._append({"index": index, **self._shifted(index, outcome, 1)})

    def _shifted(self, index: int, outcome: Outcome, sign: int) -> Outcome:
        """The outcome with its `time_to_cutoff` converted to (1) or from (-1) the file's origin."""
        if _DURATION not in outcome:
            return outcome
        return {**outcome, _DURATION: outcome[_DURATION] + sign * self._start_of(index)}

    def _read_header(self, header: dict[str, Any], identity: Identity) -> None:
        """Raise unless the header is that of this sweep, and adopt its random key. Headers of older
        releases lack some hashes, which gives a warning where it could matter."""
        if header["format_version"] > _VERSION:
            raise InputError(
                f"{self._name} has checkpoint format {header['format_version']}, and this release "
                f"reads up to {_VERSION}; upgrade cascadence"
            )
        stored, inputs = header["inputs"], identity.inputs
        differing = [name for name in {**inputs, **stored} if stored.get(name) != inputs.get(name)]
        prints = {
            "ties": identity.ties,
            "with_curves": identity.with_curves,
            "tries": identity.tries,
        }
        if not identity.with_curves:
            prints["models"] = identity.models
        if not differing and any(header.get(name, own) != own for name, own in prints.items()):
            differing = ["network or thresholds"]
        if differing:
            raise InputError(
                f"{self._name} is the checkpoint of a sweep with other inputs "
                f"({', '.join(differing)}); choose another path, or delete it"
            )
        if "models" not in header and identity.needs_models:
            warn(
                f"{self._name} is from a release that could not tell thresholds apart at the scale "
                "of these weights; it resumes, so choose another path if they may have changed"
            )
        if "ties" not in header and header.get("models", identity.models) != identity.models:
            warn(
                f"{self._name} is from a release whose fingerprint of these thresholds depends on "
                "the version of SciPy, and it differs; it resumes, so choose another path if the "
                "thresholds may have changed"
            )
        if "ties" not in header:
            self._start_of = identity.start_of
        self.key = header["key"]

    def _append(self, record: dict[str, Any]) -> None:
        self._file.write(json.dumps(plain(record)).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())


@contextmanager
def open_checkpoint(path: PathLike, identity: Identity, key: int) -> Iterator[Checkpoint]:
    """Open or create the checkpoint, locked so that no other sweep can write to it meanwhile."""
    with writable(path).open("a+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path} is in use by another sweep") from None
        except OSError:
            pass  # some cluster file systems have no locks
        yield Checkpoint(file, path, identity, key)
