"""What passes between the benchmark and a solver's process, and the files that carry it."""

import json
from dataclasses import asdict, dataclass

import numpy as np

from .case import Case

TASK, ANSWER, RUNNING = "task.npz", "answer.json", "running"


@dataclass(frozen=True)
class Settings:
    tol: float
    time_limit: float
    start: list[int]  # the support of a good model, found off the clock


@dataclass(frozen=True)
class Answer:
    coef: np.ndarray
    bound: float | None = None  # on our objective; None if the solver proves nothing
    certified: bool = False  # by the solver's own account
    nodes: int | None = None
    support: np.ndarray | None = None  # a mask, if not that of the nonzero coefficients


def write_task(folder, case, settings):
    params = {key: value for key, value in case.params.items() if value is not None}
    arrays = {"powers": params.pop("powers")} if "powers" in params else {}
    text = json.dumps({"loss": case.loss, "params": params, "settings": asdict(settings)})
    np.savez(folder / TASK, X=case.X, y=case.y, text=text, **arrays)


def read_task(folder):
    with np.load(folder / TASK) as saved:
        fields = json.loads(saved["text"].item())
        if "powers" in saved:
            fields["params"]["powers"] = saved["powers"]
        case = Case(fields["loss"], saved["X"], saved["y"], fields["params"])
    return case, Settings(**fields["settings"])


def write_answer(folder, answer, times, versions):
    support = np.flatnonzero(answer.coef if answer.support is None else answer.support)
    used = np.flatnonzero(answer.coef)
    has_bound = answer.bound is not None and np.isfinite(answer.bound)
    fields = {
        "support": support.tolist(),
        "nonzero": used.tolist(),
        "values": answer.coef[used].tolist(),
        "bound": float(answer.bound) if has_bound else None,
        "certified": bool(answer.certified),
        "nodes": None if answer.nodes is None else int(answer.nodes),
        "times": times,
        "versions": versions,
    }
    (folder / ANSWER).write_text(json.dumps(fields))


def read_answer(folder):
    return json.loads((folder / ANSWER).read_text())
