"""The closed perspective of a function written in cvxpy.

cvxpy states the epigraph h(s) <= t as b - A v in K, for a cone K and a vector v that holds s, t and
helper variables. The perspective's epigraph is then w b - A v in K with w >= 0. The function is
compiled once, and each element gets its own row of a matrix of variables.
"""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

from .functions import ConvexFunction

# Room for the rounding in a shift such as log(1 + exp(0)) - log 2.
ZERO_TOLERANCE = 1e-9


class CustomFunction(ConvexFunction):
    """Your own convex function h with h(0) = 0.

    Parameters
    ----------
    function : callable
        Maps a scalar cvxpy expression s to h(s), convex by cvxpy's rules: ``cvxpy.huber``, or
        ``lambda s: cvxpy.exp(s) - 1``. It may use linear, second-order, exponential and
        three-dimensional power cones, and no other variable or parameter.
    """

    def __init__(self, function: Callable[[cp.Expression], cp.Expression]) -> None:
        self.function = function
        s, t = cp.Variable(), cp.Variable()
        # The costs 1 and 2 mark the columns of s and t in the compiled problem, never solved.
        epigraph = cp.Problem(cp.Minimize(s + 2 * t), [_checked_value(function, s) <= t])
        data = epigraph.get_problem_data(solver=cp.SCS)[0]
        self._matrix, self._offset, self._dims = data["A"], data["b"], data["dims"]
        self._s_column, self._t_column = (int(np.argmax(data["c"] == cost)) for cost in (1, 2))
        if self._dims.psd:
            raise ValueError("h needs a semidefinite cone. Write it without matrix atoms.")

    def _cones(self, s: cp.Expression, w: cp.Expression, t: cp.Expression) -> list[cp.Constraint]:
        n, dims = s.size, self._dims
        v = cp.Variable((self._matrix.shape[1], n))
        w_row = cp.reshape(w, (1, n), order="C")
        constraints = [w >= 0, v[self._s_column] == s, v[self._t_column] == t]
        start = 0

        def take(count: int) -> cp.Expression:
            """The next `count` rows of w b - A v, of shape (count, n)."""
            nonlocal start
            rows = slice(start, start + count)
            start += count
            return self._offset[rows, None] @ w_row - self._matrix.tocsr()[rows] @ v

        # The rows come in the order that SCS fixes for its cones.
        if dims.zero:
            constraints.append(take(dims.zero) == 0)
        if dims.nonneg:
            constraints.append(take(dims.nonneg) >= 0)
        for length in dims.soc:
            constraints.append(cp.SOC(take(1)[0], take(length - 1), axis=0))
        for _ in range(dims.exp):
            constraints.append(cp.ExpCone(take(1)[0], take(1)[0], take(1)[0]))
        for exponent in dims.p3d:
            constraints.append(
                cp.PowCone3D(take(1)[0], take(1)[0], take(1)[0], np.full(n, exponent))
            )
        return constraints


def as_function(h: object) -> ConvexFunction:
    """`h` itself if it is a `ConvexFunction`, or the callable `h` wrapped as one."""
    if isinstance(h, ConvexFunction):
        return h
    if isinstance(h, type) and issubclass(h, ConvexFunction):
        raise TypeError(f"h must be an instance: write {h.__name__}(...), not {h.__name__}.")
    if not callable(h):
        raise TypeError(
            "h must be a ConvexFunction such as Quadratic(), or a callable on a cvxpy expression, "
            f"not {h!r}."
        )
    return CustomFunction(h)


def _checked_value(
    function: Callable[[cp.Expression], cp.Expression], s: cp.Variable
) -> cp.Expression:
    """h(s), once it is known to be a convex scalar that depends on s alone and is 0 at 0."""
    value = function(s)
    if not isinstance(value, cp.Expression) or value.size != 1:
        raise TypeError(f"h must map a scalar cvxpy expression to another, but gave {value!r}.")
    if value.parameters() or any(variable.id != s.id for variable in value.variables()):
        raise ValueError(
            "h must depend on its argument alone. Replace its other cvxpy variables and "
            "parameters by numbers."
        )
    if not value.is_convex():
        raise ValueError("h must be convex by cvxpy's rules (DCP). Rewrite it with convex atoms.")
    s.value = 0.0
    with np.errstate(all="ignore"):
        at_zero = np.asarray(value.value, dtype=float).item()
    if not np.isfinite(at_zero):
        raise ValueError(f"h(0) must be 0, but is {at_zero}. Shift s so that 0 is in h's domain.")
    if abs(at_zero) > ZERO_TOLERANCE:
        raise ValueError(f"h(0) must be 0, but is {at_zero!r}. Subtract that number from h.")
    return value
