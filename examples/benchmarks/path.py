"""How much faster is a 20-point path than 20 lone fits, and how long is a default CV?

    python examples/benchmarks/path.py [problem ...]

The penalties fall geometrically from 30 times a problem's own down to it. Needs the extra
`benchmark`.
"""

import argparse
import time

import numpy as np
from problems import CASES
from sklearn.base import clone

from sparse_rankone import SparseLeastSquares, SparseLeastSquaresCV, SparseLogisticRegression

DEFAULT = ["paper-100x30", "cancer", "wide-easy", "diabetes", "diabetes-strong", "boston-strong"]
ESTIMATORS = {"squared": SparseLeastSquares, "logistic": SparseLogisticRegression}


def compare(name, n_points, time_limit):
    case = CASES[name]()
    if not case.penalty:
        raise SystemExit(f"{name} has no penalty to vary. Choose another problem.")
    model = ESTIMATORS[case.loss](**case.params, time_limit=time_limit)
    penalties = np.geomspace(30 * case.penalty, case.penalty, n_points)
    model.path(case.X, case.y, penalties[:3])  # loads or compiles the kernels

    start = time.perf_counter()
    lone = [clone(model).set_params(penalty=each).fit(case.X, case.y) for each in penalties]
    middle = time.perf_counter()
    path = model.path(case.X, case.y, penalties)
    lone_time, path_time = middle - start, time.perf_counter() - middle

    difference = np.abs(path.objectives / [fit.objective_ for fit in lone] - 1).max()
    proven = f"{sum(fit.status_ == 'optimal' for fit in lone)}, {sum(path.statuses == 'optimal')}"
    print(
        f"| {name} | {lone_time:.2f} | {path_time:.2f} | {path_time / lone_time:.2f} "
        f"| {proven} | {difference:.0e} |",
        flush=True,
    )


def cross_validate():
    case = CASES["diabetes-strong"]()
    model = SparseLeastSquaresCV(hierarchy="strong", powers=case.params["powers"])
    start = time.perf_counter()
    gap = model.fit(case.X, case.y).cv_results_["max_gap"].max()
    print(
        f"\nDefault CV on diabetes-strong: {time.perf_counter() - start:.1f} s, gaps to {gap:.2%}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", default=DEFAULT, help=", ".join(CASES))
    parser.add_argument("--points", type=int, default=20)
    parser.add_argument("--time-limit", type=float, default=60.0, help="seconds for each fit")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.problems if name not in CASES]:
        parser.error(f"{unknown} are not known. Choose from {', '.join(CASES)}.")
    print(
        "| problem | lone fits (s) | path (s) | ratio | proven: lone, path | largest difference |"
    )
    print("|---|---|---|---|---|---|")
    for name in arguments.problems:
        compare(name, arguments.points, arguments.time_limit)
    cross_validate()
