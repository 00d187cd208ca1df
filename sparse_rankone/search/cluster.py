"""Finding the Dask cluster that joblib points to, and moving data to and from it.

Dask is imported only once it is the active backend.
"""

import asyncio
import warnings
from concurrent.futures import Future
from typing import Any

from joblib.parallel import get_active_backend


def _dask_client() -> Any:
    backend = get_active_backend()[0]
    names = [cls.__name__ for cls in type(backend).__mro__]
    return backend.client if "DaskDistributedBackend" in names else None


def is_nested() -> bool:
    """Whether this thread runs a joblib task, whose siblings hold the other cores."""
    if get_active_backend()[0].nesting_level:
        return True
    if _dask_client() is None:
        return False
    from distributed import get_worker  # joblib does not count the levels under Dask

    try:
        get_worker()
    except ValueError:
        return False
    return True


def active_cluster() -> Any:
    """The client of this thread's ``parallel_config("dask")``; None without one, or if nested."""
    return None if is_nested() else _dask_client()


def lodge(client: Any, value: object) -> Any:
    """A future of `value`, which each worker fetches when it first needs it.

    Scattered data is lost with the workers that hold it. This stays with the scheduler too.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(_lodged, value, pure=False)


def fetch(client: Any, task: Any) -> Future:
    """A future that is done once the result of a Dask `task` has arrived here.

    Dask's own is done earlier, and then blocks for good if the workers go before the result comes.
    """

    async def gather() -> Any:
        arrival = asyncio.ensure_future(client.gather(task, asynchronous=True))
        try:
            return await asyncio.shield(arrival)
        except asyncio.CancelledError:  # cancelled through Dask, it leaves no stray coroutine
            ending = client.cancel(task, asynchronous=True)
            await asyncio.gather(ending, arrival, return_exceptions=True)
            raise

    return asyncio.run_coroutine_threadsafe(gather(), client.loop.asyncio_loop)


def _lodged(value: object) -> object:
    return value
