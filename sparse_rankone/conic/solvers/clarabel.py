"""Clarabel, an interior-point method, for relaxations."""

from functools import partial
from typing import Any

from ..form import Form
from .base import Answer, Request, load, set_options
from .processes import solve_relaxation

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
    return solve_relaxation("CLARABEL", form, options, request)
