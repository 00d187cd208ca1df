"""Each perspective against w h(s / w), and against the recession function at w = 0."""

import cvxpy as cp
import numpy as np
import pytest

from sparse_rankone.hulls import CustomFunction, LogisticLoss, Quadratic

S = np.array([-1.5, 0.7, 0.0, 2.0])
W = np.array([0.5, 1.0, 0.3, 1.7])
A, B, Y = np.array([1, 0, 2, 0.5]), np.array([0, -1, 3, 1]), np.array([1, -1, -1, 1])


def lowest(h, s, w):
    t = cp.Variable(np.size(s))
    problem = cp.Problem(cp.Minimize(cp.sum(t)), h.perspective(s, w, t))
    problem.solve(solver="CLARABEL")
    return t.value if problem.status == "optimal" else problem.status


def power_cone(s):
    return cp.power(cp.abs(s), 1.5, approx=False)


@pytest.mark.parametrize(
    ("h", "value"),
    [
        (Quadratic(), np.square),
        (Quadratic(A, B), lambda s: A * s**2 + B * s),
        (LogisticLoss(Y), lambda s: np.logaddexp(0, -Y * s) - np.log(2)),
        (CustomFunction(cp.abs), np.abs),
        (CustomFunction(lambda s: 2 * s), lambda s: 2 * s),
        (CustomFunction(cp.huber), lambda s: np.where(abs(s) < 1, s**2, 2 * abs(s) - 1)),
        (CustomFunction(lambda s: cp.exp(s) - 1 + s**4 / 9), lambda s: np.expm1(s) + s**4 / 9),
        (CustomFunction(lambda s: -cp.log(1 + s / 4)), lambda s: -np.log1p(s / 4)),
    ],
)
def test_perspective(h, value):
    np.testing.assert_allclose(lowest(h, S, W), W * value(S / W), atol=1e-6)


def test_power_cone():
    pytest.importorskip("cvxpy", minversion="1.9")
    expected = W * np.abs(S / W) ** 1.5
    np.testing.assert_allclose(lowest(CustomFunction(power_cone), S, W), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("h", "recession"),
    [
        (Quadratic(0, B), B * S),
        (LogisticLoss(Y), np.maximum(0, -Y * S)),
        (CustomFunction(cp.huber), 2 * np.abs(S)),
    ],
)
def test_closure_at_zero(h, recession):
    np.testing.assert_allclose(lowest(h, S, np.zeros(4)), recession, atol=1e-6)


def test_logistic_cones_need_w_on_the_right():
    s, w = 0.0, 0.5
    t, u, v = cp.Variable(), cp.Variable(), cp.Variable()
    printed = [cp.ExpCone(-t, w, u), cp.ExpCone(-s - t, w, v), u + v <= 2]
    value = cp.Problem(cp.Minimize(t), printed).solve(solver="CLARABEL")
    assert value == pytest.approx(-np.log(2) / 2, abs=1e-6)
    assert lowest(LogisticLoss(), s, w) == pytest.approx([0], abs=1e-6)


def test_quadratic_at_zero_forces_zero():
    s = cp.Variable()
    problem = cp.Problem(cp.Maximize(s), Quadratic().perspective(s, 0, 1))
    # The cone bounds s², so a residual of 1e-8 is 1e-4 in s.
    assert problem.solve(solver="CLARABEL") ** 2 < 1e-7


@pytest.mark.parametrize("h", [Quadratic(), LogisticLoss(), CustomFunction(cp.abs)])
def test_negative_weight_is_infeasible(h):
    assert lowest(h, 0.0, -1.0) == "infeasible"


@pytest.mark.parametrize("h", [Quadratic(), LogisticLoss(), CustomFunction(cp.huber)])
def test_number_of_constraints_does_not_grow(h):
    few, many = (h.perspective(*(cp.Variable(n) for _ in "swt")) for n in (1, 5000))
    assert len(few) == len(many)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Quadratic(-1), "a must be nonnegative"),
        (lambda: Quadratic([1, 2], [1, 2, 3]), "a and b must be scalars or of one length"),
        (lambda: Quadratic(np.eye(2)), "a must be a scalar or a nonempty vector"),
        (lambda: Quadratic(cp.Parameter()), "a must be an array of numbers"),
        (lambda: LogisticLoss([0, 1]), r"pass 2 \* y - 1"),
        (lambda: LogisticLoss([1, -1]).perspective(S, W, S), "parameters of length 2"),
        (lambda: Quadratic().perspective(S, W[:2], S), "w must have length 4"),
        (lambda: Quadratic().perspective(cp.Variable((2, 2)), W, S), "s must be a vector"),
        (lambda: Quadratic().perspective(cp.abs(cp.Variable(4)), W, S), "s must be affine"),
        (lambda: CustomFunction(cp.exp), "Subtract that number"),
        (lambda: CustomFunction(lambda s: -cp.log(s)), "0 is in h's domain"),
        (lambda: CustomFunction(cp.sqrt), "h must be convex"),
        (lambda: CustomFunction(lambda s: 0.0), "h must map a scalar cvxpy expression"),
        (lambda: CustomFunction(lambda s: s + cp.Variable()), "its argument alone"),
        (lambda: CustomFunction(lambda s: cp.lambda_max(s * np.eye(3))), "semidefinite"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
