"""A good model, found off the clock, for the peers that need a warm start and a big M."""

import numpy as np

CANDIDATES = 5  # additions that are refitted, of those that a Newton step ranks first
BOX_FACTOR = 1.2


def local_search(case, support=()):
    """Add, drop and swap features while that lowers the objective; return the support's indices."""
    scores = {}

    def score(chosen):
        if chosen not in scores:
            mask = as_mask(case, chosen)
            coef = case.refit(mask)
            scores[chosen] = case.objective(coef, support=mask)
        return scores[chosen]

    current = frozenset(support)
    while True:
        best = min([current, *_additions(case, current)], key=score)
        if best == current:
            drops = [_without(case, current, i) for i in sorted(current)]
            swaps = [grown for rest in drops for grown in _additions(case, rest)]
            best = min([current, *drops, *swaps], key=score)
        if score(best) > score(current) - 1e-12:
            return sorted(current)
        current = best


def big_m(case, coef):
    """1.2 max|coef|; for an empty model, the bound that ridge |coef|² <= objective gives."""
    if coef.any():
        return BOX_FACTOR * float(np.abs(coef).max())
    return float(np.sqrt(case.objective(coef) / case.ridge))


def as_mask(case, indices):
    mask = np.zeros(case.X.shape[1], dtype=bool)
    mask[list(indices)] = True
    return mask


def _without(case, chosen, dropped):
    return frozenset(i for i in chosen if i != dropped and dropped not in case.parents[i])


def _additions(case, chosen):
    mask = as_mask(case, chosen)
    columns = case.X[:, mask]
    score = columns @ case.refit(mask)[mask]
    slope = case.slopes(score) @ case.X
    if case.nonneg:
        slope = np.minimum(slope, 0)

    # The curvature left to a new column once the chosen ones adjust is a Schur complement.
    weights = case.curvatures(score)
    cross = (columns.T * weights) @ case.X
    inner = cross[:, mask] + 2 * case.ridge * np.eye(len(chosen))
    curvature = np.einsum("j,ji,ji->i", weights, case.X, case.X) + 2 * case.ridge
    curvature -= (cross * np.linalg.solve(inner, cross)).sum(axis=0)

    free = np.flatnonzero(~mask)
    missing = np.array([len(set(case.parents[i]) - chosen) for i in free])
    gain = slope[free] ** 2 / (2 * curvature[free]) - case.penalty * missing
    ranked = free[np.argsort(-gain)[:CANDIDATES]].tolist()
    grown = [chosen | {i, *case.parents[i]} for i in ranked]
    return [s for s in grown if case.max_features is None or len(s) <= case.max_features]
