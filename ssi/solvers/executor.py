"""Where work runs: on this machine's threads, or on a Dask cluster."""

import itertools
import logging
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent import futures
from typing import Any, TypeVar

from ssi._threads import cores
from ssi.errors import AnalysisError, InputError
from ssi.solvers.process import stop_with

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Executor:
    """At most `workers` items are under way at once; by default one for each core, or each of the
    cluster's.
    """

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if workers is not None and workers < 1:
            raise InputError("the number of workers must be at least 1.")
        self.workers, self.scheduler = workers, scheduler
        self._client: Any = None

    def close(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    def _connected(self) -> Any:
        if self._client is None:
            try:
                from distributed import Client
            except ImportError:
                raise InputError(
                    'a scheduler needs Dask. In a checkout of ssi-toolkit, run: pip install ".[cluster]"'
                ) from None
            logging.getLogger("distributed").setLevel(logging.ERROR)
            try:
                self._client = Client(self.scheduler, timeout=15, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"no Dask scheduler answers at {self.scheduler}: {error}") from None
        return self._client

    def width(self, limit: int | None = None) -> int:
        """A cluster that grows with its load must be offered more than it has."""
        asked = [count for count in (self.workers, limit) if count]
        if self.scheduler is None:
            return min([self.workers or cores(), *asked])
        return min(asked) if asked else max(2 * int(sum(self._connected().nthreads().values())), 8)

    def map(
        self, function: Callable[[Item], Answer], items: Iterable[Item], limit: int | None = None
    ) -> Generator[tuple[int, Answer], None, None]:
        """Each item's index and answer, as they finish.

        Items are made, and handed out, only as room appears.
        """
        waiting = enumerate(items)
        running: dict[Any, int] = {}
        stop = threading.Event()
        pool = (
            None
            if self.scheduler
            else futures.ThreadPoolExecutor(self.width(limit), initializer=stop_with, initargs=(stop,))
        )
        try:
            while True:
                for index, item in itertools.islice(waiting, max(self.width(limit) - len(running), 0)):
                    running[
                        pool.submit(function, item)
                        if pool
                        else self._connected().submit(function, item, pure=False)
                    ] = index
                if not running:
                    return
                for future in (
                    futures.wait(running, return_when="FIRST_COMPLETED").done if pool else self._wait(running)
                ):
                    yield running.pop(future), future.result() if pool else self._result(future)
        finally:
            if pool:
                stop.set()
                pool.shutdown(cancel_futures=True)
            elif running and self._client.status == "running":
                self._client.cancel(list(running))

    def _wait(self, running: Iterable[Any]) -> Any:
        from distributed import wait

        try:
            with self._client.as_current():
                return wait(list(running), return_when="FIRST_COMPLETED").done
        except futures.CancelledError:
            raise AnalysisError(
                "the scheduler was lost. Finished runs are stored: run again to go on."
            ) from None

    @staticmethod
    def _result(future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except (KilledWorker, futures.CancelledError, OSError, ImportError) as error:
            raise AnalysisError(
                f"the cluster could not do the work ({error}). "
                "Each worker needs this version of ssi-toolkit. "
                "Finished runs are stored: run again to go on."
            ) from None
