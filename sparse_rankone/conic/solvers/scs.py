"""SCS, a first-order method, for relaxations."""

from _thread import interrupt_main

import numpy as np
from scipy import sparse

from ..form import Form
from .base import Answer, Request, load, set_options
from .processes import solve_relaxation

# For each attempt, the accuracy and the most iterations.
AT_ROOT = ((1e-6, 5_000), (1e-7, 20_000))
AT_NODE = ((1e-4, 500), (1e-5, 2_000))


def solve(form: Form, request: Request) -> Answer:
    scs = load("SCS", "scs")
    trivial = {"A": sparse.csc_matrix([[1.0]]), "b": np.ones(1), "c": np.zeros(1)}
    set_options(
        "SCS",
        request.options,
        lambda name, value: scs.SCS(trivial, {"l": 1}, **{"verbose": False, name: value}),
    )
    accuracy, iterations = (AT_ROOT if request.precise else AT_NODE)[request.attempt]
    options = {
        "verbose": request.verbose,
        "time_limit_secs": request.seconds if request.seconds < np.inf else 0.0,
        "eps_abs": accuracy,
        "eps_rel": accuracy,
        "max_iters": iterations,
        **request.options,
    }
    answer = solve_relaxation("SCS", form, options, request)
    if answer.outcome == "stopped" and not request.stop[0]:  # SCS takes Ctrl-C for itself
        interrupt_main()
        request.stop[0] = True
    return answer
