"""Running many tasks in this process, on several cores or on a Dask cluster, with the same results."""

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from concurrent.futures.process import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from chessarm_sim.bench.checkpoint import Checkpoint
from chessarm_sim.errors import BadInput, RobotFailure, whole_number

Task = tuple[str, tuple[Any, ...]]
"""A key that no other task has, and the function's arguments."""

_AHEAD = 256
"""Tasks that may be under way, or finished and waiting for an earlier one. It bounds the memory."""
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    cluster: str | None = None
    """The address of a Dask scheduler."""

    def __post_init__(self) -> None:
        whole_number("the number of jobs", self.jobs, 1)

    def run(
        self, function: Callable[..., Any], tasks: Iterable[Task], checkpoint: Checkpoint | None = None
    ) -> Generator[Any, None, None]:
        """Each task's result, in the tasks' order. Results are plain values. Those in `checkpoint` are reused."""
        if self.cluster is None and self.jobs == 1:
            executor, ahead = _in_this_process(), 1
        else:
            executor, ahead = _on_cores(self.jobs) if self.cluster is None else _on_cluster(self.cluster), _AHEAD
        with executor as pool:
            yield from _in_order(pool, function, iter(tasks), checkpoint, ahead)


def _in_order(
    pool: Executor, function: Callable[..., Any], tasks: Iterator[Task], checkpoint: Checkpoint | None, ahead: int
) -> Iterator[Any]:
    line: deque[Future[Any]] = deque()
    unsaved: dict[Future[Any], str] = {}
    while True:
        while len(line) < ahead and (task := next(tasks, None)):
            key, arguments = task
            if checkpoint is not None and key in checkpoint:
                line.append(_finished(checkpoint[key]))
            else:
                line.append(pool.submit(function, *arguments))
                unsaved[line[-1]] = key
        if not line:
            return
        while line[0] in unsaved:
            for future in wait(unsaved, return_when=FIRST_COMPLETED).done:
                key, result = unsaved.pop(future), future.result()
                if checkpoint is not None:
                    checkpoint.save(key, result)
        yield line.popleft().result()


def _finished(result: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(result)
    return future


class _Inline(Executor):
    def submit(self, function: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        return _finished(function(*arguments))


@contextmanager
def _in_this_process() -> Iterator[Executor]:
    yield _Inline()


@contextmanager
def _on_cores(jobs: int) -> Iterator[Executor]:
    # A fork starts at once, and needs no `__main__` guard in the user's script.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, context, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    try:
        yield pool
    except BrokenExecutor:
        raise RobotFailure("a worker process died, as from a crash in a controller or a lack of memory") from None
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        raise
    finally:
        pool.shutdown()


@contextmanager
def _on_cluster(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise BadInput("a cluster needs Dask: pip install 'chessarm-sim[cluster]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BadInput(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, _WORKER_SECONDS)
        except TimeoutError:
            raise BadInput(f"the Dask scheduler at {address} has had no worker for {_WORKER_SECONDS} s") from None
        try:
            yield client.get_executor(pure=False)
        except (distributed.KilledWorker, CancelledError) as error:
            raise RobotFailure(f"the cluster at {address} gave up on a run: {error!r}") from None
