"""An oracle that shares no code with the package: every support, each fitted by SciPy."""

from itertools import product

import numpy as np
from scipy import linalg, optimize
from scipy.special import expit


def objective(loss, X, y, weights, coef, intercept, support, penalty, ridge):
    score = X @ np.ravel(coef) + intercept
    rows = (y - score) ** 2 if loss == "squared" else np.logaddexp(0, -y * score)
    price = np.sum(np.broadcast_to(penalty, len(support))[support])
    return np.average(rows, weights=weights) + price + ridge * np.sum(np.square(coef))


def _least_squares(A, b, nonneg):
    norms = np.maximum(np.linalg.norm(A, axis=0), 1e-150)
    if not nonneg.any():
        return linalg.lstsq(A / norms, b, cond=1e-13)[0] / norms
    signed = np.hstack([A / norms, -(A / norms)[:, ~nonneg]])
    signed = np.vstack([signed, 1e-11 * np.eye(signed.shape[1])])  # keeps dependent columns tame
    b = np.append(b, np.zeros(signed.shape[1]))
    try:
        x = optimize.nnls(signed, b, maxiter=2000)[0]
    except (RuntimeError, linalg.LinAlgError):  # before SciPy 1.15 it fails on dependent columns
        x = optimize.lsq_linear(signed, b, (0, np.inf), "bvls", 1e-15).x
    x[: len(norms)][~nonneg] -= x[len(norms) :]
    return x[: len(norms)] / norms


def best_value(loss, X, y, weights, ridge, nonneg, fit_intercept):
    """The least loss plus ridge on the columns of X."""
    weights, ridge = weights / weights.sum(), np.full(X.shape[1], float(ridge))
    if fit_intercept:
        X = X - X[:1]
        X = np.column_stack([X - weights @ X, np.ones(len(y))])
        ridge, nonneg = np.append(ridge, 0.0), np.append(nonneg, False)
        y = y - y[0] if loss == "squared" else y

    def value(x):
        return objective(loss, X, y, weights, x, 0, np.zeros(len(x), bool), 0, 0) + ridge @ x**2

    x = np.zeros(X.shape[1])
    for _ in range(0 if not len(x) else 1 if loss == "squared" else 100):
        root, target = np.sqrt(weights), y
        if loss != "squared":
            score = X @ x
            curvature = np.maximum(expit(score) * expit(-score), 1e-30)
            root, target = (
                np.sqrt(weights * curvature / 2),
                score + y * expit(-y * score) / curvature,
            )
        system = np.vstack([X * root[:, None], np.diag(np.sqrt(ridge))])
        step = _least_squares(system, np.append(root * target, np.zeros(len(x))), nonneg) - x
        length = next((t for t in 0.5 ** np.arange(30) if value(x + t * step) <= value(x)), 0.0)
        x, before = x + length * step, value(x)
        if before - value(x) < 1e-15:
            break
    return value(x)


def obeys_hierarchy(support, powers, hierarchy):
    index = {tuple(row): i for i, row in enumerate(powers)} if hierarchy else {}
    for row, i in index.items():
        if support[i] and sum(row) > 1:
            lowered = [tuple(row - unit) for unit in np.eye(len(row), dtype=int) if row @ unit]
            present = [support[index[parent]] for parent in lowered]
            if not (all(present) if hierarchy == "strong" else any(present)):
                return False
    return True


def enumerate_supports(loss, X, y, weights=None, rule=lambda support: True, **params):
    """The objective of every allowed support, as a dict from tuples of Booleans.

    `params` are the estimator's, with `nonneg` as a bool or mask; `rule` stands for `constraints`.
    """
    size = X.shape[1]
    weights = np.ones(len(y)) if weights is None else np.asarray(weights, float)
    X, y, weights = X[weights > 0], y[weights > 0], weights[weights > 0]
    penalty = np.broadcast_to(params.get("penalty", 0.01), size)
    nonneg = np.broadcast_to(params.get("nonneg", False), size)
    limit = size if params.get("max_features") is None else params["max_features"]
    ridge, fit_intercept = params.get("ridge", 1e-4), params.get("fit_intercept", True)
    values = {}
    for flags in product([False, True], repeat=size):
        z = np.array(flags)
        hierarchical = obeys_hierarchy(z, params.get("powers"), params.get("hierarchy"))
        if z.sum() <= limit and hierarchical and rule(z):
            fitted = best_value(loss, X[:, z], y, weights, ridge, nonneg[z], fit_intercept)
            values[flags] = fitted + penalty[z].sum()
    return values
