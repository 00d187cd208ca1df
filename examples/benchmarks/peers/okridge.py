"""OKRidge at its defaults, which include its own beam search for a first model.

Its objective is N times ours, less y·y. Forming the Gram matrix is timed, as it is for us.
"""

from okridge.tree import BNBTree

from .exchange import Answer
from .start import as_mask


def solve(case, settings, clock):
    n_samples, constant = len(case.y), case.y @ case.y
    # Its gap is relative to its own objective. A good model's value converts our tolerance.
    good = n_samples * case.objective(case.refit(as_mask(case, settings.start)))
    tol = settings.tol * good / (constant - good)
    with clock():
        tree = BNBTree(case.X, case.y, lambda2=n_samples * case.ridge)
        _, coef, gap, bound, _ = tree.solve(
            case.max_features, gap_tol=tol, time_limit=settings.time_limit
        )
    return Answer(
        coef,
        bound=(bound + constant) / n_samples,
        certified=gap <= tol,
        nodes=tree.number_of_nodes,
    )
