"""Closed convex hulls of epigraphs with indicators: Theorems 2 to 5.

In both sets z lies in Z, x_i = 0 where z_i = 0, and x_i >= 0 for i in I. With h^π the closed
perspective, the hulls are

    Theorem 2   Σ_i h_i^π(x_i, z_i) <= τ,        z in conv(Z)
    Theorem 3   h^π(a·x, w) <= τ,                (w, z) in conv(Δ₁)
    Theorem 4   Σ_c h^π(a_c·x_c, w_c) <= τ,      (w, z) in conv(Δ_p)
    Theorem 5   Σ_i h^π(a_i s_i, w_i) <= τ,      (w, z) in conv(Ω),  a·s = a·x,  0 <= s <= x on I
"""

import warnings
from collections.abc import Callable, Sequence

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .checks import affine_vector, finite_array, sign_mask
from .custom import as_function
from .families import Cardinality
from .functions import ConvexFunction
from .indicators import IndicatorSet, component_labels, membership

Function = ConvexFunction | Callable[[cp.Expression], cp.Expression]


def separable_hull(
    h: Function | Sequence[Function],
    x: cp.Expression,
    z: cp.Expression,
    tau: cp.Expression,
    Z: IndicatorSet | None = None,
    *,
    nonneg: ArrayLike = False,
) -> list[cp.Constraint]:
    """The closed convex hull of ``Σ_i h_i(x_i) <= tau``, z in Z, ``x_i = 0`` where ``z_i = 0``.

    This is Theorem 2.

    Parameters
    ----------
    h : ConvexFunction, callable, or a list of d of them
        Convex with h(0) = 0. A callable is wrapped in `CustomFunction`.
    x, z : affine expressions of shape (d,)
    tau : affine scalar expression
    Z : IndicatorSet, optional
        By default every binary z is allowed.
    nonneg : bool, Boolean mask or list of indices, default=False
        The entries of x that are nonnegative.

    Returns
    -------
    list of cvxpy.Constraint
    """
    x, z, tau, Z, signed = _checked(x, z, tau, Z, nonneg)
    t = cp.Variable(Z.d)
    if isinstance(h, Sequence):
        if len(h) != Z.d:
            raise ValueError(f"h must be one function or a list of {Z.d}, but lists {len(h)}.")
        cones = [c for i in range(Z.d) for c in as_function(h[i]).perspective(x[i], z[i], t[i])]
    else:
        cones = as_function(h).perspective(x, z, t)
    return [*cones, cp.sum(t) <= tau, *Z.hull(z), *_domain(x, Z, signed)]


def rank_one_hull(
    h: Function,
    a: ArrayLike,
    x: cp.Expression,
    z: cp.Expression,
    tau: cp.Expression,
    Z: IndicatorSet | None = None,
    *,
    nonneg: ArrayLike = False,
) -> list[cp.Constraint]:
    """The closed convex hull of ``h(a·x) <= tau``, z in Z, ``x_i = 0`` where ``z_i = 0``.

    This is Theorem 3 if the graph of Z is connected, Theorem 4 if it has several components, and
    Theorem 5, in each component, if some of x is nonnegative or some of a is zero.

    The hull holds every direction of x along which a·x is constant, so a binary z does not by
    itself force ``x_i = 0``. An exact mixed-integer model needs that rule too.

    Parameters
    ----------
    h : ConvexFunction or callable
        One convex function with h(0) = 0. A callable is wrapped in `CustomFunction`.
    a : array of shape (d,)
    x, z : affine expressions of shape (d,)
    tau : affine scalar expression
    Z : IndicatorSet, optional
        By default every binary z is allowed.
    nonneg : bool, Boolean mask or list of indices, default=False
        The entries of x that are nonnegative.

    Returns
    -------
    list of cvxpy.Constraint

    Warns
    -----
    UserWarning
        If Z breaks the assumption of Theorem 5. The constraints are then a valid relaxation.
    """
    x, z, tau, Z, signed = _checked(x, z, tau, Z, nonneg)
    h, a = as_function(h), np.atleast_1d(finite_array("a", a))
    if h.size != 1:
        raise ValueError(f"h must be one function, but has {h.size}. Give it scalar parameters.")
    if a.shape != (Z.d,):
        raise ValueError(f"a must have shape ({Z.d},), as x does, but has shape {a.shape}.")
    if signed.any() or not a.all():
        s, w, links = _split_by_variable(a, x, z, Z, signed)
    else:
        s = membership(Z.components) @ cp.multiply(a, x)
        w = cp.Variable(s.size)
        links = Z.delta(w, z)
    t = cp.Variable(s.size)
    return [*h.perspective(s, w, t), cp.sum(t) <= tau, *links, *_domain(x, Z, signed)]


def _split_by_variable(
    a: np.ndarray, x: cp.Expression, z: cp.Expression, Z: IndicatorSet, signed: np.ndarray
) -> tuple[cp.Expression, cp.Expression, list[cp.Constraint]]:
    """The two arguments of the perspective in Theorem 5, and the constraints on them."""
    # An index with a_i = 0 cannot cancel another's share of a·x, so it joins nothing.
    cliques = sparse.csr_array(Z._cliques.multiply(a != 0))
    cliques.eliminate_zeros()
    labels = component_labels(cliques)
    pair = _uncancelled_pair(cliques, labels, a, signed)
    if pair is not None:
        warnings.warn(
            f"Z never has z[{pair[0]}] and z[{pair[1]}] on together, which Theorem 5 assumes. The "
            "constraints are valid, but may be weaker than the convex hull.",
            UserWarning,
            stacklevel=3,
        )
    s, w = cp.Variable(Z.d), cp.Variable(Z.d)
    links = [membership(labels) @ cp.multiply(a, x - s) == 0, *Z.omega(w, z)]
    if signed.any():
        links += [s[signed] >= 0, s[signed] <= x[signed]]
    return cp.multiply(a, s), w, links


def _uncancelled_pair(
    cliques: sparse.csr_array, labels: np.ndarray, a: np.ndarray, signed: np.ndarray
) -> tuple[int, int] | None:
    """Two indices for which the proof of Theorem 5 fails, or None.

    The proof needs every direction that raises a_i x_i and lowers a_j x_j as much, within one
    component, to be a recession direction of the hull. It is one if the graph joins i to j
    directly or along a path of free variables, each of which cancels with both its neighbours.
    """
    if np.diff(cliques.indptr).max() == np.count_nonzero(a):
        return None
    free = np.flatnonzero(~signed)
    if len(free):
        # All neighbours of one connected set of free variables are joined through it.
        touched = membership(component_labels(cliques[:, free])) @ cliques[:, free].T
        cliques = sparse.csr_array(sparse.vstack([cliques, touched @ cliques]))
    rises, falls = (np.flatnonzero(signed & (sign * a > 0) | ~signed) for sign in (1, -1))
    joined = sparse.csr_array(cliques[:, rises].T @ cliques[:, falls])
    needed = np.bincount(labels[falls], minlength=len(a))[labels[rises]]
    on = cliques.sum(axis=0)[rises] > 0
    short = np.flatnonzero(on & (np.diff(joined.indptr) < needed))
    if not len(short):
        return None
    i = rises[short[0]]
    apart = (labels[falls] == labels[i]) & (joined[short[:1]].toarray()[0] == 0)
    return int(i), int(falls[apart][0])


def _domain(x: cp.Expression, Z: IndicatorSet, signed: np.ndarray) -> list[cp.Constraint]:
    """The signs of x, and x_i = 0 if z_i is never on, which the closure at 0 would not force."""
    never = Z._cliques.sum(axis=0) == 0
    return ([x[signed] >= 0] if signed.any() else []) + ([x[never] == 0] if never.any() else [])


def _checked(
    x: cp.Expression,
    z: cp.Expression,
    tau: cp.Expression,
    Z: IndicatorSet | None,
    nonneg: ArrayLike,
) -> tuple[cp.Expression, cp.Expression, cp.Expression, IndicatorSet, np.ndarray]:
    x = affine_vector("x", x)
    if Z is None:
        Z = Cardinality(x.size, x.size)
    if not isinstance(Z, IndicatorSet):
        raise TypeError(
            f"Z must be an IndicatorSet, not {type(Z).__name__}. Use Listed(points) for a list of "
            "binary vectors, or Polytope(A, b) for inequalities."
        )
    if Z.d != x.size:
        raise ValueError(f"Z holds vectors of length {Z.d}, but x has {x.size}. Make them agree.")
    return x, affine_vector("z", z, Z.d), affine_vector("tau", tau, 1), Z, sign_mask(nonneg, Z.d)
