"""SCS, a first-order method, for relaxations."""

from _thread import interrupt_main

import numpy as np
from scipy import sparse

from ..form import Form
from .base import Answer, Request, load, set_options
from .statuses import outcome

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
    data = {"A": sparse.csc_matrix(form.matrix), "b": form.limits, "c": form.cost}
    cones = {
        "z": form.n_equalities,
        "l": form.n_linear - form.n_equalities,
        "q": form.second_order,
        "ep": form.n_exponential,
    }
    solution = scs.SCS(data, cones, **options).solve()
    ending = outcome("SCS", solution["info"]["status_val"])
    if ending == "stopped":  # SCS takes Ctrl-C for itself while it runs
        interrupt_main()
        request.stop[0] = True
    return Answer(ending, solution["x"], solution["y"])
