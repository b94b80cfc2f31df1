"""Running many tasks in this process, on several cores or on a Dask cluster, with the same results."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from concurrent.futures.process import ProcessPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, islice
from typing import Any, Protocol

from chessarm_sim.bench.cluster import Cluster, on_cluster
from chessarm_sim.errors import RobotFailure, whole_number
from chessarm_sim.signals import STOPPING, uninterrupted

Task = tuple[str, tuple[Any, ...]]
"""A key that no other task has, and the function's arguments."""

_MOST_QUEUED = 256
"""Tasks that may be under way, or finished and waiting for an earlier one. It bounds the memory and the processes."""
_CHECK_SECONDS = 1.0


class ResultStore(Protocol):
    """Where each result is kept as soon as it comes, under its task's key."""

    def __contains__(self, key: str) -> bool: ...

    def __getitem__(self, key: str) -> Any: ...

    def save(self, key: str, result: Any) -> None: ...


@dataclass(frozen=True)
class Workers:
    """Where tasks run: in this process, in `jobs` processes, or on a cluster."""

    jobs: int = 1
    cluster: str | None = None
    """The address of a Dask scheduler."""
    _kept_pool: Callable[[], Executor] | None = None

    def __post_init__(self) -> None:
        whole_number("the number of jobs", self.jobs, 1)

    def run(
        self, function: Callable[..., Any], tasks: Iterable[Task], checkpoint: ResultStore | None = None
    ) -> Generator[Any, None, None]:
        """Each task's result, in the tasks' order. Results are plain values. Those in `checkpoint` are reused."""
        rest = iter(tasks)
        ahead = 1 if self.cluster is None and self.jobs == 1 else _MOST_QUEUED
        # No pool starts before a task needs it, and none is larger than the tasks that are left.
        while (task := next(rest, None)) and checkpoint is not None and task[0] in checkpoint:
            yield checkpoint[task[0]]
        if task is None:
            return
        first = [task, *islice(rest, ahead - 1)]
        unsaved = sum(checkpoint is None or key not in checkpoint for key, _ in first)
        with self._pool(unsaved if len(first) < ahead else ahead) as pool:
            yield from _in_order(pool, function, chain(first, rest), checkpoint, ahead)

    @contextmanager
    def kept(self, most_at_once: int) -> Iterator["Workers"]:
        """These workers with one pool for every `run` in the block. It starts only when a task needs it."""
        with ExitStack() as stack:
            yield replace(self, _kept_pool=cache(lambda: stack.enter_context(self._pool(most_at_once))))

    def _pool(self, most_at_once: int) -> AbstractContextManager[Executor]:
        if self._kept_pool:
            return nullcontext(self._kept_pool())
        if self.cluster is not None:
            return on_cluster(self.cluster)
        return nullcontext(_Inline()) if self.jobs == 1 else _on_cores(min(self.jobs, most_at_once))


def _in_order(
    pool: Executor, function: Callable[..., Any], tasks: Iterator[Task], checkpoint: ResultStore | None, ahead: int
) -> Iterator[Any]:
    queue: deque[Future[Any]] = deque()
    unsaved: dict[Future[Any], str] = {}
    while True:
        while len(queue) < ahead and (task := next(tasks, None)):
            key, arguments = task
            if checkpoint is not None and key in checkpoint:
                queue.append(_finished(checkpoint[key]))
            else:
                queue.append(pool.submit(function, *arguments))
                unsaved[queue[-1]] = key
        if not queue:
            return
        while queue[0] in unsaved:
            done = wait(unsaved, _CHECK_SECONDS, FIRST_COMPLETED).done
            if not done and isinstance(pool, Cluster):
                pool.check()
            with uninterrupted():
                # One that failed ends the sweep, so the others are saved first.
                for future in sorted(done, key=lambda each: each.cancelled() or each.exception() is not None):
                    key, result = unsaved.pop(future), future.result()
                    if checkpoint is not None:
                        checkpoint.save(key, result)
        yield queue.popleft().result()


def _finished(result: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(result)
    return future


class _Inline(Executor):
    def submit(self, function: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        return _finished(function(*arguments))


@contextmanager
def _on_cores(jobs: int) -> Iterator[Executor]:
    # A fork starts at once, and needs no `__main__` guard in the user's script.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, context, initializer=_become_worker)
    try:
        yield pool
    except BrokenExecutor:
        raise RobotFailure("a worker process died, as from a crash in a controller or a lack of memory") from None
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        raise
    finally:
        if sys.version_info < (3, 11, 5):  # Its pool goes on writing large tasks to dead workers for ever.
            pool._call_queue._reader.close()  # type: ignore[attr-defined]
        pool.shutdown()


def _become_worker() -> None:
    """A worker leaves it to its parent to stop in good order, and ends with it, even if that is killed."""
    for number in STOPPING:  # But SIGTERM is how the pool ends the others when one has died.
        signal.signal(number, signal.SIG_DFL if number == signal.SIGTERM else signal.SIG_IGN)

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
