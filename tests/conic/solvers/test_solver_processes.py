"""Large relaxations are solved in child processes, none of which outlives the fit."""

import multiprocessing
import subprocess
import sys
import threading

import cvxpy as cp
import numpy as np
import pytest
from bank import case

from sparse_rankone.conic.solvers import calls, processes
from sparse_rankone.runtime.clock import Clock

OPTIONS = {"relaxation": "separable", "max_nodes": 3}


@pytest.fixture
def children(monkeypatch):
    """Every form counts as large; lists the processes that are started to solve one."""
    started = []

    class Listed(subprocess.Popen):
        def __init__(self, command, **options):
            super().__init__(command, **options)
            if calls.__file__ in command:
                started.append(self)

    monkeypatch.setattr(processes, "MAX_IN_PLACE", 0)
    monkeypatch.setattr(subprocess, "Popen", Listed)
    return started


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
def test_a_child_gives_the_same_bound_and_is_reaped(solver, request, tmp_path, monkeypatch):
    expected = case(19).fit(solver=solver, **OPTIONS).root_bound_
    children = request.getfixturevalue("children")
    for name in ("queue", "numpy", solver.lower()):
        (tmp_path / f"{name}.py").write_text("open('marker', 'w').close()\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", str(tmp_path), *sys.path])
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    monkeypatch.setattr(calls, "CALLS", {})
    assert case(19).fit(solver=solver, **OPTIONS).root_bound_ == pytest.approx(expected, rel=1e-9)
    assert [child.returncode is not None for child in children] == [True]
    assert not (tmp_path / "marker").exists()


def test_the_time_limit_ends_a_solver_that_does_not_listen(children, tmp_path, monkeypatch):
    busy = tmp_path / "busy"
    stuck = f"import time\nopen({str(busy)!r}, 'w').close()\ntime.sleep(60)\n"
    (tmp_path / "clarabel.py").write_text(stuck)
    pytest.importorskip("clarabel")  # the true one, before the child's is put on the path
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(Clock, "elapsed", lambda _: 100.0 * busy.exists())
    threads = set(threading.enumerate())
    model = case(19).fit(solver="CLARABEL", time_limit=10, **OPTIONS)
    case(19).check(model)
    assert model.status_ == "time_limit"
    assert [child.returncode not in (None, 0) for child in children] == [True]
    assert set(threading.enumerate()) <= threads


def test_without_an_interpreter_the_solve_runs_in_place(children, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    assert case(19).fit(solver="CLARABEL", **OPTIONS).root_bound_ > 0
    assert not children
    assert "may overrun" in caplog.text


@pytest.mark.parametrize("spoil", [np.flip, np.negative, lambda values: None])
@pytest.mark.parametrize("part", ["x", "y"])
def test_an_unknown_layout_of_cvxpy_is_a_clear_error(part, spoil, monkeypatch):
    unpack = cp.Problem.unpack_results

    def other(self, solution, *rest):
        unpack(self, solution | {part: spoil(solution[part])}, *rest)

    monkeypatch.setattr(cp.Problem, "unpack_results", other)
    with pytest.raises(RuntimeError, match=r'cvxpy .* lays out.*solver="native"'):
        case(19).fit(solver="CLARABEL", **OPTIONS)
