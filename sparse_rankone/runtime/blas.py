"""BLAS is held to one thread while any fit runs: products are small, and results then repeat.

Some libraries have one limit for the process. Others, such as MKL and OpenBLAS on OpenMP, have one
for each thread. So every thread that does arithmetic enters `single_threaded_blas`.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_hold = ExitStack()
_users: set[object] = set()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The first to enter sets the limit of the process, and the last to leave lifts it."""
    token = object()
    try:
        with _lock:
            _users.add(token)
            if len(_users) == 1:
                _limit_the_process()
        with ExitStack() as undo:
            _limit_this_thread(undo)
            yield
    finally:
        with _lock:
            _users.discard(token)
            if not _users:
                _hold.close()


def _limit_the_process() -> None:
    # threadpoolctl lets only the thread that set a limit lift it, and the first fit's thread may be
    # gone by then. So a thread of our own does both.
    controller, held, released = _controller(), threading.Event(), threading.Event()

    def keep() -> None:
        try:
            with controller.limit(limits=1):
                held.set()
                released.wait()
        finally:
            held.set()

    def release() -> None:
        released.set()
        if keeper.is_alive():
            keeper.join()

    keeper = threading.Thread(target=keep, daemon=True, name="sparse_rankone")
    _hold.callback(release)
    keeper.start()
    held.wait()


def _limit_this_thread(undo: ExitStack) -> None:
    """Limit the libraries that the limit of the process has not reached."""
    for library in _controller().lib_controllers:
        before = library.get_num_threads()
        if before not in (None, 1):
            own = library.set_num_threads(1)
            # MKL answers with the thread's own limit, where 0 means that it follows the process.
            local = "MKL_Set_Num_Threads_Local" in getattr(library, "check_symbols", ())
            undo.callback(library.set_num_threads, 0 if local and own == 0 else before)
