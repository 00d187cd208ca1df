"""Importing the package and fitting leave nothing changed in the process, and nothing running."""

import _thread
import itertools
import multiprocessing
import subprocess
import sys
import threading
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
import threadpoolctl

import sparse_rankone as sr
from sparse_rankone.bounds.natural import NaturalBound
from sparse_rankone.inputs.options import read_settings
from sparse_rankone.runtime import blas
from sparse_rankone.runtime.clock import Clock
from sparse_rankone.runtime.threads import Task, supervise

random = np.random.default_rng(0)
X = random.standard_normal((40, 8)) + random.standard_normal((40, 1))
Y = X[:, :4].sum(axis=1) + 3 * random.standard_normal(40)

SCRIPT = """
import gc, logging, multiprocessing.resource_tracker, os, random, signal, sys, threading, warnings
import numba, numpy as np, psutil, scipy.optimize, sklearn.linear_model, tqdm.auto
from numba.core import event

def state():
    return {
        "threads": threading.enumerate(),
        "children": psutil.Process().children(),
        "listeners": {kind: list(each) for kind, each in event._registered.items() if each},
        "gc": (gc.isenabled(), gc.get_threshold()),
        "filters": list(warnings.filters),
        "errors": np.geterr(),
        "random": (random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]),
        "environment": dict(os.environ),
        "logging": (logging.root.level, list(logging.root.handlers)),
        "start method": multiprocessing.get_start_method(allow_none=True),
        "tracker": multiprocessing.resource_tracker._resource_tracker._pid,
        "signal": signal.getsignal(signal.SIGINT),
        "path": list(sys.path),
    }

X = np.random.default_rng(0).normal(size=(30, 4))
numba.njit(lambda: 0)()
before = state()
import sparse_rankone as sr
sr.SparseLeastSquares(relaxation="natural", n_jobs=2).fit(X, X[:, 0])
sr.SparseLeastSquaresCV([0.1], cv=2, relaxation="natural", verbose=1).fit(X, X[:, 0])
print([name for name, value in state().items() if value != before[name]])

@numba.experimental.jitclass([("value", numba.float64)])
class Box:
    def __init__(self, value):
        self.value = value

print(Box(1.0).value)
"""


def our_threads():
    return [thread for thread in threading.enumerate() if thread.name == "sparse_rankone"]


def pause(seconds=0.005):
    threading.Event().wait(seconds)


def test_the_process_is_left_as_it_was():
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True)
    assert output.splitlines() == ["[]", "1.0"]


@pytest.mark.parametrize("ending", ["time_limit", "interrupted", "failure", "failed watch"])
def test_slow_threads_are_waited_for(ending):
    stop, started, ended = np.zeros(1, dtype=bool), threading.Event(), []

    def slow():
        while not stop[0]:
            pause()
        pause(0.4 if ending == "time_limit" else 0.05)
        ended.append(True)

    def work():
        Task(slow, stop)
        started.set()
        if ending == "failure":
            raise ZeroDivisionError
        if ending == "interrupted":
            _thread.interrupt_main()
        while not stop[0]:
            pause()

    def watch():
        if ending == "failed watch" and started.is_set():
            raise ZeroDivisionError

    deadline = 0.0 if ending == "time_limit" else np.inf
    if "fail" in ending:
        with pytest.raises(ZeroDivisionError):
            supervise(work, stop, Clock(), deadline, watch)
    else:
        assert supervise(work, stop, Clock(), deadline, watch) == ending
    assert ended
    assert not our_threads()


@pytest.mark.parametrize("event", [_thread.interrupt_main, lambda: 1 / 0])
def test_folds_on_threads_end_with_the_fit(event, monkeypatch):
    calls, both, stopped = itertools.count(), threading.Barrier(2), []

    def hang(self, batch, goal):
        first = next(calls) == 0
        both.wait(30)
        if first:
            event()
        while not goal.stop[0]:
            pause()
        stopped.append(True)

    monkeypatch.setattr(NaturalBound, "solve", hang)
    model = sr.SparseLeastSquaresCV([0.1], cv=2, relaxation="natural", time_limit=None, n_jobs=2)
    with joblib.parallel_config("threading"), pytest.raises((KeyboardInterrupt, ZeroDivisionError)):
        model.fit(X, Y)
    assert stopped
    assert not our_threads()


@pytest.mark.filterwarnings("error")
def test_a_daemon_process_keeps_its_threads(monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    assert read_settings(sr.SparseLeastSquares(n_jobs=2)).n_threads == 2
    assert read_settings(sr.SparseLeastSquares(n_jobs=-1)).n_threads == joblib.cpu_count()
    scorers = set()
    model = sr.SparseLeastSquaresCV([0.1], cv=2, relaxation="natural", n_jobs=2)
    model.set_params(scoring=lambda *_: scorers.add(threading.current_thread()) or 0.0).fit(X, Y)
    assert scorers
    assert threading.current_thread() not in scorers


class LocalLimits(threadpoolctl.MKLController):
    """threadpoolctl's own controller, on a stand-in for MKL with a limit for each thread."""

    def __init__(self):
        self.own = threading.local()
        self.prefix = self.filepath = "libmkl_rt"
        self.dynlib = SimpleNamespace(
            MKL_Get_Max_Threads=lambda: getattr(self.own, "limit", 0) or 8,
            MKL_Set_Num_Threads_Local=self.swap,
            MKL_Set_Num_Threads=self.swap,
        )

    def swap(self, limit):
        before, self.own.limit = getattr(self.own, "limit", 0), limit
        return before


@pytest.mark.parametrize("own", [0, 3])
def test_a_limit_for_each_thread_is_set_in_each_thread_that_works(own, monkeypatch):
    mkl, seen, stop = LocalLimits(), [], np.zeros(1, dtype=bool)
    controller = threadpoolctl.ThreadpoolController._from_controllers([mkl])
    monkeypatch.setattr(blas, "_controller", lambda: controller)
    mkl.swap(own)

    def look():
        seen.append(mkl.get_num_threads())

    with blas.single_threaded_blas():
        look()
        supervise(lambda: (look(), Task(look, stop).finish()), stop, Clock(), np.inf)
    assert seen == [1, 1, 1]
    assert mkl.get_num_threads() == (own or 8)
    if "MKL_Set_Num_Threads_Local" in mkl.check_symbols:
        assert mkl.own.limit == own
