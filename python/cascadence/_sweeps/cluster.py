"""Running the points of a sweep on Dask. Importing this needs `distributed`."""

import pickle
import queue
import secrets
from collections.abc import Generator
from contextlib import suppress
from typing import Any

import cloudpickle
from distributed import WorkerPlugin, get_worker

from cascadence._errors import count_of, warn
from cascadence._runtime import default_threads
from cascadence._sweeps.plan import Outcome, Plan, Point, describe, failed

_PATIENCE = 2.0  # seconds with no result, after which the scheduler is asked for its workers


class _Delivery(WorkerPlugin):  # type: ignore[misc]
    """Carries the plan to each worker once, also to one that joins later. Scattered data would be
    lost with the workers that held it."""

    def __init__(self, plan: Plan, threads: int) -> None:
        self.packed, self.threads = cloudpickle.dumps(plan), threads

    def setup(self, worker: Any) -> None:
        with default_threads(self.threads):
            self.plan: Plan = pickle.loads(self.packed)
        self.packed = b""


def _compute(name: str, point: Point) -> Outcome:
    delivery: _Delivery = get_worker().plugins[name]
    return delivery.plan.compute(point, delivery.threads)


def _as_completed(client: Any, futures: list[Any]) -> Generator[Any, None, None]:
    """Dask waits for workers without end and without a word, so this says when there are none."""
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
    name = f"cascadence-{secrets.token_hex(8)}"
    waiting = {}
    # Dask already runs a task on each of a worker's cores.
    client.register_plugin(_Delivery(plan, threads or 1), name=name)
    try:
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
