"""A Dask cluster as an executor that notices when its workers or its scheduler are gone."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from time import monotonic
from typing import Any

from chessarm_sim.errors import BadInput, RobotFailure
from chessarm_sim.process import no_logging, no_warnings

SCHEDULER_SECONDS = 10
WORKER_SECONDS = 60


class Cluster(Executor):
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._deadline: float | None = None

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        self._check_scheduler()
        with no_warnings(UserWarning):  # Dask advises against large tasks, and a URDF's meshes make one.
            return self._executor.submit(function, *arguments)

    def check(self) -> None:
        """Call while no result comes. Raises RobotFailure if none can any more."""
        if self._has_workers():
            self._deadline = None
        elif self._deadline is None:
            self._deadline = monotonic() + WORKER_SECONDS
            waiting = f"the cluster at {self._address} has no worker: waiting up to {WORKER_SECONDS} s for one"
            warnings.warn(waiting, stacklevel=1)
        elif monotonic() > self._deadline:
            raise RobotFailure(f"the cluster at {self._address} has had no worker for {WORKER_SECONDS} s")

    def _has_workers(self) -> bool:
        self._check_scheduler()
        try:
            # A scheduler that is busy may be slow, so it gets as long as a worker does.
            return bool(self._client.sync(self._client.scheduler.ncores, callback_timeout=WORKER_SECONDS))
        except (OSError, RuntimeError):
            raise self._lost() from None

    def _check_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> RobotFailure:
        return RobotFailure(f"the Dask scheduler at {self._address} no longer answers")


@contextmanager
def on_cluster(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise BadInput("a cluster needs Dask: pip install 'chessarm-sim[cluster]'") from None
    with no_logging("distributed"):  # It logs a traceback for each lost connection, where our one line says it all.
        try:
            client = distributed.Client(address, timeout=SCHEDULER_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise BadInput(f"no Dask scheduler answers at {address}: {error}") from None
        with client:
            cluster = Cluster(client, address)
            cluster.check()
            try:
                client.wait_for_workers(1, WORKER_SECONDS)
            except TimeoutError:
                raise BadInput(f"the Dask scheduler at {address} has had no worker for {WORKER_SECONDS} s") from None
            except OSError:
                cluster.check()
            try:
                yield cluster
            except (distributed.KilledWorker, CancelledError, OSError) as error:
                cluster.check()
                raise RobotFailure(f"the cluster at {address} gave up on a run: {error!r}") from None
