"""SCS, a first-order method, for relaxations."""

from _thread import interrupt_main
from typing import Any

import numpy as np
from scipy import sparse

from ..form import Form
from .base import Answer, Request, load, set_options
from .statuses import outcome

ATTEMPTS: tuple[dict[str, Any], ...] = ({}, {"acceleration_lookback": 0, "scale": 1.0})
AT_ROOT = {"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iters": 20_000}
AT_NODE = {"eps_abs": 1e-5, "eps_rel": 1e-5, "max_iters": 1_000}


def solve(form: Form, request: Request) -> Answer:
    scs = load("SCS", "scs")
    trivial = {"A": sparse.csc_matrix([[1.0]]), "b": np.ones(1), "c": np.zeros(1)}
    set_options(
        "SCS",
        request.options,
        lambda name, value: scs.SCS(trivial, {"l": 1}, **{"verbose": False, name: value}),
    )
    options = {
        "verbose": request.verbose,
        "time_limit_secs": request.seconds if request.seconds < np.inf else 0.0,
        **(AT_ROOT if request.precise else AT_NODE),
        **ATTEMPTS[request.attempt],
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
    return Answer(ending, solution["x"], solution["y"])
