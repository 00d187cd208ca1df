"""SCIP, for mixed-integer models with second-order cones."""

from typing import Any

import numpy as np

from ...runtime.blocks import heed
from ..form import Form
from .base import Answer, Integers, Request, interrupting, load, set_options
from .statuses import outcome

MAX_NODES = 2**63 - 1  # the most that its parameters take
MAX_THREADS = 64


def solve(form: Form, request: Request) -> Answer:
    assert request.integers is not None
    scip = load("SCIP", "pyscipopt")
    model = scip.Model()
    model.hideOutput(not request.verbose)
    ours = {
        "limits/gap": request.gap,
        "limits/totalnodes": min(request.max_nodes or -1, MAX_NODES),
        "lp/threads": min(request.threads, MAX_THREADS),
        "misc/catchctrlc": False,
        "nlp/disable": True,  # its nonlinear heuristics take most of the time on many small cones
    }
    set_options("SCIP", ours | request.options, model.setParam)
    variables = _state(scip, model, form, request.integers, request.stop)
    # Stating the model has taken some of the time.
    left = max(request.seconds - model.getTotalTime(), 0.0)
    model.setParam("limits/time", min(left, model.getParam("limits/time")))
    with interrupting(request.stop, model.interruptSolve):
        model.optimizeNogil()
    point = None
    if model.getNSols():
        best = model.getBestSol()
        point = np.array([best[variable] for variable in variables])
    ending = outcome("SCIP", model.getStatus())
    return Answer(ending, point, bound=model.getDualbound(), nodes=model.getNTotalNodes())


def _state(scip: Any, model: Any, form: Form, integers: Integers, stop: np.ndarray) -> list[Any]:
    """Put the form into `model`, and return its variables."""
    binary = np.isin(np.arange(len(form.cost)), integers.binary)
    variables = [
        model.addVar(vtype="B", obj=cost) if is_binary else model.addVar(lb=None, obj=cost)
        for cost, is_binary in zip(form.cost.tolist(), binary, strict=True)
    ]
    model.addObjoffset(form.offset)
    starts, limits = form.matrix.indptr.tolist(), form.limits.tolist()
    columns, values = form.matrix.indices.tolist(), form.matrix.data.tolist()

    def product(row: int) -> Any:
        heed(stop)
        entries = range(starts[row], starts[row + 1])
        return scip.quicksum(values[k] * variables[columns[k]] for k in entries)

    for row in range(form.n_linear):
        equal = row < form.n_equalities
        model.addCons(product(row) == limits[row] if equal else product(row) <= limits[row])
    row = form.n_linear
    for length in form.second_order:
        parts = [model.addVar(lb=None if place else 0.0) for place in range(length)]
        for part in parts:
            model.addCons(product(row) + part == limits[row])
            row += 1
        model.addCons(scip.quicksum(part * part for part in parts[1:]) <= parts[0] * parts[0])
    for x, z in zip(integers.x, integers.z, strict=True):
        for sign in (1, -1):
            model.addConsIndicator(sign * variables[x] <= 0, variables[z], activeone=False)
    return variables
