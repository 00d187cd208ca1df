"""L0BnB at its defaults, given a warm start and M = 1.2 max|coef| free of charge.

With X and y divided by √N, its objective is half of ours. Its proof holds only inside the box.
"""

import numpy as np
from l0bnb import BNBTree

from .exchange import Answer
from .start import as_mask, big_m


def solve(case, settings, clock):
    root = np.sqrt(len(case.y))
    X, y = np.asfortranarray(case.X / root), case.y / root
    start = case.refit(as_mask(case, settings.start))
    box = big_m(case, start)
    with clock():
        tree = BNBTree(X, y)
        result = tree.solve(
            case.penalty / 2,
            case.ridge / 2,
            box,
            gap_tol=settings.tol,
            warm_start=start if start.any() else None,
            time_limit=settings.time_limit,
        )
    # It updates its gap once per level of the tree, and not when it runs out of nodes.
    exhausted = tree.bfs_queue.empty() and tree.dfs_queue.empty()
    gap = min(result.gap, settings.tol) if exhausted else result.gap
    return Answer(
        result.beta,
        bound=2 * result.cost * (1 - gap),
        certified=gap <= settings.tol,
        nodes=tree.number_of_nodes,
    )
