"""Gurobi, for mixed-integer models with second-order cones."""

import time
from typing import Any

import numpy as np
from scipy import sparse

from ...runtime.blocks import heed
from ..form import Form
from .base import Answer, Integers, Request, interrupting, load, set_options, unlicensed
from .statuses import outcome

FEASIBLE = 1e-8  # far below its defaults, at which a z of nearly zero can carry a coefficient
MAX_THREADS = 1024  # the most that its parameter takes
MAX_NODES = 1e100  # which it reads as no limit
LICENCE_ERRORS = {
    10009: "none was found, or it has expired.",
    10010: "the model exceeds a size-limited licence.",
}


def solve(form: Form, request: Request) -> Answer:
    gurobi = load("GUROBI", "gurobipy")
    try:
        with (
            gurobi.Env(params={"OutputFlag": int(request.verbose)}) as environment,
            gurobi.Model(env=environment) as model,
        ):
            return _solve(model, form, request)
    except gurobi.GurobiError as error:
        if error.errno in LICENCE_ERRORS:
            raise unlicensed("GUROBI", LICENCE_ERRORS[error.errno]) from error
        raise


def _solve(model: Any, form: Form, request: Request) -> Answer:
    assert request.integers is not None
    began = time.perf_counter()
    variables = _state(model, form, request.integers, request.stop)
    ours = {
        "TimeLimit": max(request.seconds - (time.perf_counter() - began), 0.0),
        "MIPGap": request.gap,
        "NodeLimit": float(min(request.max_nodes or MAX_NODES, MAX_NODES)),
        "Threads": min(request.threads, MAX_THREADS),
        "FeasibilityTol": FEASIBLE,
        "IntFeasTol": FEASIBLE,
    }

    def put(name: str, value: Any) -> None:
        if model.getParamInfo(name) is None:  # setParam would pass over it in silence
            raise KeyError("no such parameter")
        model.setParam(name, value)

    set_options("GUROBI", ours | request.options, put)
    with interrupting(request.stop, model.terminate):
        model.optimize()
    point = variables.X[: len(form.cost)] if model.SolCount else None
    bound = getattr(model, "ObjBound", -np.inf)
    return Answer(outcome("GUROBI", model.Status), point, bound=bound, nodes=int(model.NodeCount))


def _state(model: Any, form: Form, integers: Integers, stop: np.ndarray) -> Any:
    """Put the form into `model`, and return its variables, then one for each row of a cone."""
    size, n_rows = len(form.cost), len(form.limits)
    n_parts = n_rows - form.n_linear
    heads = size + np.cumsum([0, *form.second_order])[:-1]
    lower, kinds = np.full(size + n_parts, -np.inf), np.full(size + n_parts, "C")
    lower[heads], lower[integers.binary], kinds[integers.binary] = 0.0, 0.0, "B"
    cost = np.append(form.cost, np.zeros(n_parts))
    variables = model.addMVar(size + n_parts, lb=lower, obj=cost, vtype=kinds)
    model.ObjCon = form.offset
    senses = np.full(n_rows, "=")
    senses[form.n_equalities : form.n_linear] = "<"
    matrix = sparse.hstack([form.matrix, sparse.eye_array(n_rows, n_parts, k=-form.n_linear)])
    model.addMConstr(sparse.csr_matrix(matrix), variables, senses, form.limits)
    listed = variables.tolist()
    for head, length in zip(heads, form.second_order, strict=True):
        heed(stop)
        bound, *parts = listed[head : head + length]
        model.addQConstr(sum(part * part for part in parts) <= bound * bound)
    for x, z, value in zip(integers.x, integers.z, integers.start.tolist(), strict=True):
        model.addGenConstrIndicator(listed[z], False, listed[x] == 0)
        listed[z].Start = value
    return variables
