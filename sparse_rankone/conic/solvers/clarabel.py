"""Clarabel, an interior-point method, for relaxations."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ..form import Form
from .base import Answer, Request, load, set_options
from .statuses import outcome

# It stalls on exponential cones when it goes close to their boundary; shorter steps stay away.
ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"max_step_fraction": 0.9},
    {"max_step_fraction": 0.7, "min_switch_step_length": 1e-3, "equilibrate_enable": False},
    {"max_step_fraction": 0.5, "min_terminate_step_length": 1e-7, "max_iter": 500},
)


def solve(form: Form, request: Request) -> Answer:
    clarabel = load("CLARABEL", "clarabel")
    settings = clarabel.DefaultSettings()
    ours = {"verbose": request.verbose, "time_limit": request.seconds, "max_threads": 1}
    options = ours | ATTEMPTS[request.attempt] | request.options
    set_options("CLARABEL", options, partial(setattr, settings))
    cones = [
        clarabel.ZeroConeT(form.n_equalities),
        clarabel.NonnegativeConeT(form.n_linear - form.n_equalities),
        *map(clarabel.SecondOrderConeT, form.second_order),
        *[clarabel.ExponentialConeT()] * form.n_exponential,
    ]
    quadratic = sparse.csc_matrix((len(form.cost), len(form.cost)))
    solver = clarabel.DefaultSolver(
        quadratic, form.cost, sparse.csc_matrix(form.matrix), form.limits, cones, settings
    )
    solver.set_termination_callback(lambda _: bool(request.stop[0]))
    solution = solver.solve()
    return Answer(outcome("CLARABEL", solution.status), np.array(solution.x), np.array(solution.z))
