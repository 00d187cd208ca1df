"""BLAS is held to one thread while any fit runs: products are small, and results then repeat."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_hold = ExitStack()
_n_fits = 0


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The first fit to start sets the limit, and the last to end lifts it."""
    global _n_fits
    try:
        with _lock:
            _n_fits += 1
            if _n_fits == 1:
                _set_limit()
        yield
    finally:
        with _lock:
            _n_fits -= 1
            if _n_fits == 0:
                _hold.close()


def _set_limit() -> None:
    # threadpoolctl lets only the thread that set a limit lift it, and the first fit's thread may be
    # gone by then. So a thread of our own does both.
    controller, held, released = _controller(), threading.Event(), threading.Event()

    def keep() -> None:
        try:
            with controller.limit(limits=1, user_api="blas"):
                held.set()
                released.wait()
        finally:
            held.set()

    keeper = threading.Thread(target=keep, daemon=True)
    keeper.start()
    _hold.callback(keeper.join)
    _hold.callback(released.set)
    held.wait()
