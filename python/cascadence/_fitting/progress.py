"""One count of progress, over the many calls to the core that a fit makes."""

from cascadence import _core
from cascadence._runtime import OnProgress, options


class Work:
    """It counts passes over the data: evaluations of a likelihood, or sweeps of a chain."""

    def __init__(self, threads: int | None, report: OnProgress, job: str, advice: str) -> None:
        self._threads, self._report, self._job = threads, report, (job, advice)
        self._done = 0
        self.quiet_options = options(threads, None, job, advice)

    def count_one(self) -> None:
        self._done += 1
        self._report(self._done)

    def options(self) -> _core.Options:
        """For one call, which counts its own passes from 0."""
        before = self._done

        def report(done: int) -> None:
            self._done = before + done
            self._report(self._done)

        return options(self._threads, report, *self._job)
