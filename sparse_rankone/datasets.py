"""Synthetic data for examples and benchmarks."""

from numbers import Integral, Real

import numpy as np
from scipy.special import expit

__all__ = ["make_sparse_quadratic"]


def make_sparse_quadratic(
    n_samples: int,
    n_inputs: int,
    density: float = 0.1,
    *,
    random_state: int | np.random.Generator | np.random.RandomState | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Draw a two-class problem on all terms of degree one and two of sparse inputs.

    Each input is standard normal with probability `density`, and zero otherwise. The true
    coefficients x are uniform on [-1, 1], and row a has the label +1 with probability
    1 / (1 + exp(-a·x)). This is the experiment of section 4 of [1]_.

    Parameters
    ----------
    n_samples : int
        Number of rows, at least 1.
    n_inputs : int
        Number of inputs, at least 1. They give ``n_inputs * (n_inputs + 3) / 2`` features.
    density : float, default=0.1
        Probability that an input is nonzero, in (0, 1].
    random_state : int, Generator, RandomState or None, default=None
        An integer seeds `numpy.random.default_rng`, and gives the same data on every call.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The inputs, then their squares, then the products of inputs k < l, ordered by k and then l.
    y : ndarray of shape (n_samples,)
        The labels, -1.0 or +1.0.
    powers : ndarray of shape (n_features, n_inputs)
        The exponent of each input in each feature. The columns of X are not in the order of
        `PolynomialFeatures`, so pass this as the estimator's `powers`.

    References
    ----------
    .. [1] S. Shafiee and F. Kılınç-Karzan, "Constrained Optimization of Rank-One Functions with
       Indicator Variables".

    Examples
    --------
    >>> from sparse_rankone.datasets import make_sparse_quadratic
    >>> X, y, powers = make_sparse_quadratic(100, 2, random_state=0)
    >>> X.shape
    (100, 5)
    >>> powers.tolist()
    [[1, 0], [0, 1], [2, 0], [0, 2], [1, 1]]
    """
    _check_count("n_samples", n_samples)
    _check_count("n_inputs", n_inputs)
    if isinstance(density, bool) or not isinstance(density, Real):
        raise TypeError(f"density must be a number in (0, 1]; got {density!r}.")
    if not 0 < float(density) <= 1:
        raise ValueError(f"density must be in (0, 1]; got {density!r}.")
    rng = _generator(random_state)

    shape = (n_samples, n_inputs)
    inputs = rng.standard_normal(shape) * (rng.random(shape) < density)
    first, second = np.triu_indices(n_inputs, 1)
    X = np.hstack([inputs, inputs**2, inputs[:, first] * inputs[:, second]])
    linear = np.eye(n_inputs, dtype=int)
    powers = np.vstack([linear, 2 * linear, linear[first] + linear[second]])
    truth = rng.uniform(-1, 1, X.shape[1])
    y = np.where(rng.random(n_samples) < expit(X @ truth), 1.0, -1.0)
    return X, y, powers


def _check_count(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer; got {value!r}.")
    if int(value) < 1:
        raise ValueError(f"{name} must be at least 1; got {value!r}.")


def _generator(random_state: object) -> np.random.Generator:
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**32, size=4, dtype=np.uint32))
    if isinstance(random_state, bool) or not isinstance(random_state, Integral):
        raise TypeError(
            "random_state must be an integer, a Generator, a RandomState or None; "
            f"got {random_state!r}."
        )
    if int(random_state) < 0:
        raise ValueError(f"random_state must not be negative; got {random_state!r}.")
    return np.random.default_rng(int(random_state))
