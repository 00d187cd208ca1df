"""MOSEK: the task that it is handed, the licence error, and real solves given a licence."""

import os
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from bank import case
from scipy import sparse

import sparse_rankone as sr
from sparse_rankone.conic.solvers import mosek as adapter
from sparse_rankone.conic.solvers.base import Request
from sparse_rankone.conic.solvers.statuses import outcome

mosek = pytest.importorskip("mosek")

LICENCE = Path(os.environ.get("MOSEKLM_LICENSE_FILE", "~/mosek/mosek.lic")).expanduser()
LICENSED = LICENCE.is_file() and "SERVER" not in LICENCE.read_text()


def triplets(parts, shape):
    rows, columns, values = map(np.array, parts)
    return sparse.csr_array((values, (rows, columns)), shape)


def solve_as_stated(task):
    """The value of a task's relaxation, read back through MOSEK's own interface."""
    size, n_rows, keys = task.getnumvar(), task.getnumcon(), mosek.boundkey
    v = cp.Variable(size)
    kinds, _, limits = task.getconboundslice(0, n_rows)
    assert set(kinds) == {keys.fx, keys.up}
    excess = triplets(task.getatrip(), (n_rows, size)) @ v - np.array(limits)
    constraints = [excess <= 0, excess[np.flatnonzero([key == keys.fx for key in kinds])] >= 0]
    count = task.getnumafe()
    affine = triplets(task.getafeftrip(), (count, size)) @ v + np.array(task.getafegslice(0, count))
    for index in range(task.getnumacc()):
        cone = affine[np.array(task.getaccafeidxlist(index))]
        if task.getdomaintype(task.getaccdomain(index)) == mosek.domaintype.quadratic_cone:
            constraints.append(cp.SOC(cone[0], cone[1:]))
        else:  # x0 >= x1 exp(x2 / x1)
            constraints.append(cp.ExpCone(cone[2], cone[1], cone[0]))
    cost = np.array(task.getc()) @ v + task.getcfix()
    return cp.Problem(cp.Minimize(cost), constraints).solve(cp.CLARABEL)


def test_the_task_holds_the_model_and_the_limits(monkeypatch):
    seen = []

    def inspect(task):
        seen.append(
            {
                "value": solve_as_stated(task),
                "integers": task.getnumintvar(),
                "disjunctions": task.getnumdjc(),
                "gap": task.getdouparam(mosek.dparam.mio_tol_rel_gap),
                "branches": task.getintparam(mosek.iparam.mio_max_num_branches),
                "seconds": task.getdouparam(mosek.dparam.mio_max_time),
                "seed": task.getintparam(mosek.iparam.mio_seed),
            }
        )
        return mosek.rescode.trm_max_time

    monkeypatch.setattr(mosek.Task, "optimize", inspect)
    example, options = case(41), {"tol": 1e-3, "max_nodes": 50, "time_limit": 1000}
    model = example.fit(
        solver="MOSEK", relaxation="separable", solver_options={"MSK_IPAR_MIO_SEED": 7}, **options
    )
    example.check(model)
    assert model.status_ == "time_limit"
    relaxed, mixed = seen
    assert relaxed["value"] == pytest.approx(model.root_bound_, rel=1e-4)
    assert mixed["value"] == pytest.approx(model.root_bound_, rel=1e-4)
    assert (relaxed["integers"], relaxed["disjunctions"]) == (0, 0)
    assert mixed["integers"] == mixed["disjunctions"] == example.X.shape[1]
    assert (mixed["gap"], mixed["branches"], mixed["seed"]) == (5e-4, 25, 7)
    assert 0 < mixed["seconds"] < 1000


def test_limits_and_options_fit_its_integers():
    options = {"MSK_IPAR_PRESOLVE_USE": mosek.presolvemode.off}
    with mosek.Task() as task:
        adapter._configure(mosek, task, Request(options, 1.0, [False], 2**40, max_nodes=2**33 + 6))
        assert task.getintparam(mosek.iparam.mio_max_num_branches) == -1
        assert task.getintparam(mosek.iparam.num_threads) == 2**31 - 1
        assert task.getintparam(mosek.iparam.presolve_use) == mosek.presolvemode.off
        with pytest.raises(ValueError, match=r"MSK_IPAR_MIO_SEED.*32 bits"):
            adapter._configure(mosek, task, Request({"MSK_IPAR_MIO_SEED": 2**32}, 1.0, [False]))


def test_every_way_to_end_is_known_by_its_value():
    for name in ["ok", *(name for name in dir(mosek.rescode) if name.startswith("trm_"))]:
        assert adapter._name(mosek, int(getattr(mosek.rescode, name))) == name
        assert (outcome("MOSEK", name) == "solved") == (name == "ok")
    codes = adapter._licence_codes(mosek)
    assert int(mosek.rescode.err_missing_license_file) in codes
    assert int(mosek.rescode.err_space) not in codes


def test_a_wrong_option_is_named():
    with pytest.raises(ValueError, match="solver_options has 'MSK_IPAR_NO_SUCH'"):
        case(1).fit(solver="MOSEK", solver_options={"MSK_IPAR_NO_SUCH": 1})


@pytest.mark.skipif(LICENCE.exists() or "MOSEKLM_LICENSE_FILE" in os.environ, reason="a licence")
@pytest.mark.parametrize("method", ["mip", "round"])
def test_without_a_licence_the_error_points_to_the_native_solver(method):
    with pytest.raises(ValueError, match=r'no licence.*solver="native"'):
        case(1).fit(solver="MOSEK", method=method)


@pytest.mark.skipif(not LICENSED, reason="no MOSEK licence file")
@pytest.mark.parametrize("seed", [14, 15, 19, 40, 41, 58])
@pytest.mark.parametrize(
    "relaxation", ["natural", "separable", "rank1", sr.RankOneFacets(), sr.RankOnePlus("full")]
)
def test_the_bank(relaxation, seed, caplog):
    model = case(seed).fit(solver="MOSEK", relaxation=relaxation)
    case(seed).check(model)
    assert model.status_ == "optimal"
    assert "own tree" not in caplog.text
    assert "failed" not in caplog.text
