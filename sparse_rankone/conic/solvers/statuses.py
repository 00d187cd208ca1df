"""Every outside status that we know, by what it means to us."""

# "failed" includes inaccurate answers, and "stopped" is an end that we or the caller asked for.
# No objective of ours is negative, so "infeasible or unbounded" means infeasible.
OUTCOMES: dict[str, dict[str, tuple[str, ...]]] = {
    "CLARABEL": {
        "solved": ("Solved",),
        "infeasible": ("PrimalInfeasible",),
        "time_limit": ("MaxTime",),
        "stopped": ("CallbackTerminated",),
        "failed": (
            "AlmostSolved",
            "AlmostPrimalInfeasible",
            "AlmostDualInfeasible",
            "DualInfeasible",
            "InsufficientProgress",
            "MaxIterations",
            "NumericalError",
            "Unsolved",
        ),
    },
    "SCS": {
        "solved": ("1",),
        "infeasible": ("-2",),
        "stopped": ("-5",),
        "failed": ("2", "0", "-1", "-3", "-4", "-6", "-7"),
    },
    "SCIP": {
        "solved": ("optimal", "gaplimit"),
        "infeasible": ("infeasible", "inforunbd"),
        "time_limit": ("timelimit",),
        "node_limit": ("nodelimit", "totalnodelimit", "stallnodelimit"),
        "memory_limit": ("memlimit",),
        "stopped": (
            "userinterrupt",
            "sollimit",
            "bestsollimit",
            "restartlimit",
            "primallimit",
            "duallimit",
        ),
        "failed": ("unbounded", "unknown"),
    },
    "GUROBI": {
        "solved": ("2",),
        "infeasible": ("3", "4"),
        "time_limit": ("9", "16"),
        "node_limit": ("8",),
        "memory_limit": ("17",),
        "stopped": ("6", "7", "10", "11", "15"),
        "failed": ("1", "5", "12", "13"),
    },
    "MOSEK": {
        "solved": ("ok",),
        "infeasible": ("prim_infeas",),
        "time_limit": ("trm_max_time", "trm_server_max_time"),
        "memory_limit": ("trm_server_max_memory",),
        "node_limit": ("trm_mio_num_branches", "trm_mio_num_relaxs"),
        "stopped": ("trm_user_callback", "trm_num_max_num_int_solutions", "trm_objective_range"),
        "failed": (
            "trm_stall",
            "trm_max_iterations",
            "trm_numerical_problem",
            "trm_max_num_setbacks",
            "trm_internal",
            "trm_internal_stop",
            "trm_lost_race",
        ),
    },
}


def outcome(solver: str, status: object) -> str:
    for meaning, statuses in OUTCOMES[solver].items():
        if str(status) in statuses:
            return meaning
    raise RuntimeError(f"{solver} ended with the status {status!r}, which is not known.")
