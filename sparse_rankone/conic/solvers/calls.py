"""The calls of Clarabel and SCS on plain data. Run as a script, it serves them to its parent.

It imports nothing of this package, so that such a process starts quickly.
"""

import os
import pickle
import queue
import sys
import threading
from typing import Any

import numpy as np

Reply = tuple[str, np.ndarray, np.ndarray]  # the solver's status, point and dual
READY = "ready"  # the answer to an empty task


def call_clarabel(data: dict, cones: dict, options: dict, stop: np.ndarray) -> Reply:
    import clarabel

    settings = clarabel.DefaultSettings()
    for name, value in options.items():
        setattr(settings, name, value)
    listed = [
        clarabel.ZeroConeT(cones["z"]),
        clarabel.NonnegativeConeT(cones["l"]),
        *map(clarabel.SecondOrderConeT, cones["q"]),
        *[clarabel.ExponentialConeT()] * cones["ep"],
    ]
    quadratic = type(data["A"])((len(data["c"]),) * 2)
    solver = clarabel.DefaultSolver(quadratic, data["c"], data["A"], data["b"], listed, settings)
    solver.set_termination_callback(lambda _: bool(stop[0]))
    solution = solver.solve()
    return str(solution.status), np.array(solution.x), np.array(solution.z)


def call_scs(data: dict, cones: dict, options: dict, stop: np.ndarray) -> Reply:
    import scs

    solution = scs.SCS(data, cones, **options).solve()
    return str(solution["info"]["status_val"]), solution["x"], solution["y"]


CALLS = {"CLARABEL": call_clarabel, "SCS": call_scs}


def serve() -> None:
    """Answer each pickled task on standard input with a reply, or the text of an error."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a solver's log must not mix with the replies
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:  # the parent is gone, even if a solve is under way
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        reply: Reply | str = READY
        try:
            if task := tasks.get():
                solver, data, cones, options = task
                reply = CALLS[solver](data, cones, options, np.zeros(1, dtype=bool))
        except BaseException as error:  # a panic in Clarabel is not an Exception
            reply = repr(error)
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    serve()
