"""MOSEK, for relaxations and for mixed-integer models, with either kind of cone."""

import sys
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from ..form import Form
from .base import Answer, Integers, Request, load, set_options, unlicensed
from .statuses import OUTCOMES, outcome

MAX_INTEGER = 2**31 - 1  # its integer parameters have 32 bits


def solve(form: Form, request: Request) -> Answer:
    mosek = load("MOSEK", "mosek")
    try:
        with mosek.Task() as task:
            _state(mosek, task, form)
            if request.integers is not None:
                _state_integers(mosek, task, request.integers)
            _configure(mosek, task, request)
            status = _name(mosek, task.optimize())
            if request.integers is not None:
                return _read_integer(mosek, task, status)
            interior = mosek.soltype.itr
            # MOSEK's multiplier of an upper limit is negative.
            point, dual = np.array(task.getxx(interior)), -np.array(task.gety(interior))
            return Answer(outcome("MOSEK", status), point, dual)
    except mosek.Error as error:
        if error.errno in _licence_codes(mosek):
            raise unlicensed("MOSEK", error) from error
        raise


def _state(mosek: Any, task: Any, form: Form) -> None:
    size, n_linear, keys = len(form.cost), form.n_linear, mosek.boundkey
    task.appendvars(size)
    task.putvarboundsliceconst(0, size, keys.fr, -np.inf, np.inf)
    task.putobjsense(mosek.objsense.minimize)
    task.putcslice(0, size, form.cost)
    task.putcfix(form.offset)
    linear, limits = sparse.coo_array(form.matrix[:n_linear]), form.limits[:n_linear]
    task.appendcons(n_linear)
    task.putaijlist(linear.row.astype(np.int32), linear.col.astype(np.int32), linear.data)
    kinds = [keys.fx] * form.n_equalities + [keys.up] * (n_linear - form.n_equalities)
    task.putconboundslice(0, n_linear, kinds, limits, limits)
    rows = _append_expressions(task, -form.matrix[n_linear:], form.limits[n_linear:])
    first = sum(form.second_order)
    rows[first:] = rows[first:].reshape(-1, 3)[:, ::-1].ravel()  # it puts the bound first
    quadratic = {n: task.appendquadraticconedomain(n) for n in set(form.second_order)}
    domains = [quadratic[n] for n in form.second_order]
    domains += [task.appendprimalexpconedomain()] * form.n_exponential
    task.appendaccs(domains, rows, None)


def _state_integers(mosek: Any, task: Any, integers: Integers) -> None:
    """Binary variables, and for each feature the disjunction x = 0 or z - 1 = 0."""
    binary, count = integers.binary.astype(np.int32), len(integers.x)
    task.putvartypelist(binary, [mosek.variabletype.type_int] * len(binary))
    task.putvarboundlistconst(binary, mosek.boundkey.ra, 0.0, 1.0)
    chosen = np.column_stack([integers.x, integers.z]).ravel()
    picks = sparse.eye_array(task.getnumvar(), format="csr")[chosen]
    pairs = _append_expressions(task, picks, np.tile([0.0, -1.0], count)).reshape(-1, 2)
    zero = task.appendrzerodomain(1)
    task.appenddjcs(count)
    for feature, pair in enumerate(pairs):
        task.putdjc(feature, [zero, zero], pair, None, [1, 1])


def _append_expressions(task: Any, matrix: sparse.csr_array, constants: np.ndarray) -> np.ndarray:
    """Add the affine expressions ``matrix @ v + constants``, and return their indices."""
    first, entries = task.getnumafe(), sparse.coo_array(matrix)
    task.appendafes(len(constants))
    rows, columns = first + entries.row.astype(np.int64), entries.col.astype(np.int32)
    task.putafefentrylist(rows, columns, entries.data)
    task.putafegslice(first, first + len(constants), constants)
    return first + np.arange(len(constants), dtype=np.int64)


def _configure(mosek: Any, task: Any, request: Request) -> None:
    seconds = request.seconds if request.seconds < np.inf else -1.0
    branches = request.max_nodes // 2 if request.max_nodes else -1
    ours = {
        "MSK_DPAR_OPTIMIZER_MAX_TIME": seconds,
        "MSK_DPAR_MIO_MAX_TIME": seconds,
        "MSK_DPAR_MIO_TOL_REL_GAP": request.gap,
        "MSK_IPAR_MIO_MAX_NUM_BRANCHES": branches if branches <= MAX_INTEGER else -1,
        "MSK_IPAR_NUM_THREADS": min(request.threads, MAX_INTEGER),
    }

    def put(name: str, value: Any) -> None:
        if isinstance(value, Integral):  # as its enums are, which print as something else
            value = int(value)
            if name.startswith("MSK_IPAR_") and abs(value) > MAX_INTEGER:
                raise OverflowError("its integers have 32 bits")
        task.putparam(name, str(value))

    set_options("MOSEK", ours | request.options, put)
    task.set_Progress(lambda _: int(request.stop[0]))
    if request.verbose:
        task.set_Stream(mosek.streamtype.log, sys.stdout.write)


def _read_integer(mosek: Any, task: Any, status: str) -> Answer:
    integer, point, bound = mosek.soltype.itg, None, -np.inf
    if task.solutiondef(integer):
        if task.getprosta(integer) == mosek.prosta.prim_infeas:
            status = "prim_infeas"
        elif task.getsolsta(integer) in (mosek.solsta.integer_optimal, mosek.solsta.prim_feas):
            point = np.array(task.getxx(integer))
    if task.getintinf(mosek.iinfitem.mio_obj_bound_defined):
        bound = task.getdouinf(mosek.dinfitem.mio_obj_bound)
    nodes = task.getintinf(mosek.iinfitem.mio_num_solved_nodes)
    return Answer(outcome("MOSEK", status), point, bound=bound, nodes=nodes)


def _name(mosek: Any, code: int) -> str:
    """The attribute of `rescode` that equals a code, among those in our table; else its number."""
    known = (name for names in OUTCOMES["MOSEK"].values() for name in names)
    return next((n for n in known if getattr(mosek.rescode, n, None) == code), str(int(code)))


def _licence_codes(mosek: Any) -> list[int]:
    names = [name for name in dir(mosek.rescode) if "license" in name or "flexlm" in name]
    return [getattr(mosek.rescode, name) for name in names]
