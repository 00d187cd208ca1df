"""A progress bar that leaves nothing behind."""

from tqdm.auto import tqdm
from tqdm.std import TqdmDefaultWriteLock


class Bar(tqdm):
    """tqdm's own, even if disabled, starts a thread that never ends and makes a process lock.

    That lock fixes multiprocessing's start method, and may start its resource tracker.
    """

    monitor_interval = 0


Bar.set_lock(TqdmDefaultWriteLock.th_lock)  # the part of the usual lock that is for threads
