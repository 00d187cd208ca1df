"""Finding the Dask cluster that joblib points to, and moving data to and from it.

Dask is imported only once it is the active backend.
"""

import asyncio
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from joblib.parallel import get_active_backend

PATIENCE = 1.0  # seconds for the scheduler to answer, during which the search cannot be stopped

_filtering = threading.Lock()  # two threads in `catch_warnings` would restore each other's filters


def _dask_backend() -> Any:
    backend = get_active_backend()[0]
    names = [cls.__name__ for cls in type(backend).__mro__]
    return backend if "DaskDistributedBackend" in names else None


def is_nested() -> bool:
    """Whether this thread runs a joblib task, whose siblings hold the other cores."""
    if get_active_backend()[0].nesting_level:
        return True
    if _dask_backend() is None:
        return False
    from distributed import get_worker  # joblib does not count the levels under Dask

    try:
        get_worker()
    except ValueError:
        return False
    return True


def active_cluster() -> "Cluster | None":
    """The cluster of this thread's ``parallel_config("dask")``; None without one, or if nested."""
    backend = None if is_nested() else _dask_backend()
    return None if backend is None else Cluster(backend.client, backend.submit_kwargs)


class Cluster:
    """A Dask client, and the options that the user wants on each of its tasks."""

    def __init__(self, client: Any, options: dict[str, Any]) -> None:
        self._client, self._options = client, options | {"pure": False}
        wanted = options.get("workers")
        self._wanted = [wanted] if isinstance(wanted, str | int) else list(wanted or ())
        self._needs = {name: n for name, n in (options.get("resources") or {}).items() if n > 0}
        # Dask's allow_other_workers lifts every restriction, those on resources too.
        self.strict = bool(self._wanted or self._needs) and not options.get("allow_other_workers")

    def threads(self) -> dict[str, int]:
        """How many of our tasks each worker may run at once. Raises OSError if nobody answers."""
        if self._client.status != "running":
            return {}
        threads: dict[str, int] = self._client.nthreads(callback_timeout=PATIENCE)
        if not (threads and (self._wanted or self._needs)):
            return threads
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        able = {address: n for address, worker in workers.items() if (n := self._room(worker))}
        if not self._wanted:
            return able
        names = {*self._wanted, *map(_full_address, self._wanted)}
        chosen = {
            a: n for a, n in able.items() if names & {a, workers[a]["name"], workers[a]["host"]}
        }
        return chosen if chosen or self.strict else able

    def _room(self, worker: dict[str, Any]) -> int:
        shares = [worker["resources"].get(name, 0) / need for name, need in self._needs.items()]
        return int(min([worker["nthreads"], *shares]))

    def lodge(self, value: object) -> Any:
        """A future of `value`, which each worker fetches when it first needs it.

        Scattered data is lost with the workers that hold it. This stays with the scheduler too.
        """
        with _filtering, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_lodged, value, **self._options)

    def run_on(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Future:
        """A future that is done once the result of the call has arrived here.

        Dask's own is done earlier, and then blocks for good if the workers go before the result
        comes. Unless `strict`, Dask runs the call elsewhere if `worker` is lost.
        """
        client, place = self._client, {"workers": [worker], "allow_other_workers": not self.strict}
        task = client.submit(function, *arguments, **(self._options | place))

        async def gather() -> Any:
            arrival = asyncio.ensure_future(client.gather(task, asynchronous=True))
            try:
                return await asyncio.shield(arrival)
            except asyncio.CancelledError:  # cancelled through Dask, it leaves no stray coroutine
                ending = client.cancel(task, asynchronous=True)
                await asyncio.gather(ending, arrival, return_exceptions=True)
                raise

        return asyncio.run_coroutine_threadsafe(gather(), client.loop.asyncio_loop)


def _full_address(worker: Any) -> Any:
    """An address as the scheduler spells it. Names and bare hosts stay as they are."""
    from distributed.comm import resolve_address

    if isinstance(worker, str) and ":" in worker:
        with suppress(ValueError, OSError):
            return resolve_address(worker)
    return worker


def _lodged(value: object) -> object:
    return value
