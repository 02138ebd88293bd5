"""Running the points of a sweep on Dask. Importing this needs `distributed`."""

import pickle
import queue
import secrets
from collections.abc import Generator
from contextlib import suppress
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np
from distributed import WorkerPlugin, get_worker

from cascadence._arrays import Floats
from cascadence._errors import InputError, count_of, warn
from cascadence._runtime import default_threads
from cascadence._sweeps.fingerprint import models
from cascadence._sweeps.plan import Outcome, Plan, Point, describe, failed

_PATIENCE = 2.0  # seconds with no result, after which the scheduler is asked for its workers


class _Delivery(WorkerPlugin):  # type: ignore[misc]
    """A Dask plugin that carries the plan to each worker once, even to one that joins later. Data
    that was scattered instead would be lost if the workers that held it died."""

    def __init__(self, plan: Plan, points: list[Point], threads: int) -> None:
        self.threads, self.points, self.expected = threads, points, _probe(plan, points)
        try:
            self.packed = cloudpickle.dumps(plan)
        except Exception as error:
            raise InputError(f"the sweep cannot be sent to workers: {describe(error)}") from error

    def unpack(self) -> Plan:
        """Unpickle the plan, and check that its thresholds still give the same numbers."""
        with default_threads(self.threads):
            plan: Plan = pickle.loads(self.packed)
            found = _probe(plan, self.points)
        if found.shape != self.expected.shape or not np.allclose(found, self.expected, 1e-6, 0):
            raise InputError(
                "the thresholds change on their way to a worker, as SciPy's newer distributions do "
                "when they are pickled; give Normal, Uniform or a frozen distribution such as "
                "scipy.stats.norm(0.3, 0.1), or sweep with no client"
            )
        return plan

    @cached_property
    def plan(self) -> Plan:
        """The plan, unpacked on first use. That happens within a task, so that a worker which dies
        of it fails only that task."""
        return self.unpack()


def _probe(plan: Plan, points: list[Point]) -> Floats:
    """A checksum of the points' models that can be compared within rounding: a plain and a weighted
    sum of each array."""
    parts = (p.ravel().astype(float) for model in models(plan, points) for p in model.numbers)
    return np.array([(part.sum(), part @ np.linspace(0, 1, len(part))) for part in parts])


def _compute(name: str, point: Point) -> Outcome:
    delivery: _Delivery = get_worker().plugins[name]
    return delivery.plan.compute(point, delivery.threads)


def _as_completed(client: Any, futures: list[Any]) -> Generator[Any, None, None]:
    """Yield the futures as they finish. Warns if the cluster has no workers, since Dask itself
    would wait silently for ever."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left, warned = len(futures), False
    while left:
        try:
            future = finished.get(timeout=_PATIENCE)
        except queue.Empty:
            deserted = not client.nthreads()
            if deserted and not warned:
                warn(
                    f"the Dask cluster has no workers, so the sweep waits with "
                    f"{count_of(left, 'point')} to go; start a worker, or stop with Ctrl-C"
                )
            warned = deserted
        else:
            left -= 1
            yield future


def compute_on(
    client: Any, plan: Plan, points: list[Point], threads: int | None
) -> Generator[tuple[Point, Outcome], None, None]:
    """Compute the points on a Dask cluster, and yield each with its outcome as it finishes."""
    name = f"cascadence-{secrets.token_hex(8)}"
    waiting = {}
    # Only thresholds can be objects of the user's own, so one point is probed for each.
    probed = list({point.thresholds: point for point in points}.values())
    delivery = _Delivery(plan, probed, threads or 1)  # Dask already runs a task on each core
    delivery.unpack()
    try:
        client.register_plugin(delivery, name=name)
        futures = client.map(_compute, [name] * len(points), points, pure=False, key=name)
        waiting = dict(zip(futures, points, strict=True))
        for future in _as_completed(client, futures):
            try:
                outcome = future.result()
            except Exception as error:  # such as a point that kills each worker it runs on
                outcome = failed(describe(error), waiting[future])
            yield waiting.pop(future), outcome
            future.release()  # or Dask would compute it again if its worker died
    finally:
        with suppress(Exception):  # the cluster may be gone, and the results must not be lost
            client.cancel(list(waiting))
            client.unregister_worker_plugin(name)
