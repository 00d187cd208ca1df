"""For a linear objective, the optimum over a hull is the optimum over the mixed-binary set."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
from test_hulls_sets import SETS, feasible, listed

from sparse_rankone import hulls

# Each function as the hulls take it, as cvxpy states it, and a range of slopes that it attains.
FUNCTIONS = [
    (hulls.Quadratic(0.7, -0.4), lambda s: 0.7 * s**2 - 0.4 * s, (-3, 3)),
    (hulls.LogisticLoss(-1), lambda s: cp.logistic(s) - np.log(2), (0.05, 0.95)),
    (cp.huber, cp.huber, (-1.9, 1.9)),
]
PATH = listed([[0, 0, 0], [1, 1, 0], [0, 1, 1], [0, 0, 1]])
BANK = {**SETS, "path": PATH}


def enumerated(value, points, signed, x_cost, z_cost):
    """The least of value(x) + x_cost·x + z_cost·z, with a row of X for each z in `points`."""
    X = cp.Variable(points.shape)
    totals = value(X) + X @ x_cost + points @ z_cost
    constraints = [cp.multiply(1 - points, X) == 0]
    if signed.any():
        constraints.append(X[:, signed] >= 0)
    problem = cp.Problem(cp.Minimize(cp.sum(totals)), constraints)
    problem.solve(solver="CLARABEL", canon_backend="SCIPY")
    assert problem.status == "optimal"
    return totals.value.min()


def relaxed(hull, x_cost, z_cost):
    x, z, tau = cp.Variable(len(x_cost)), cp.Variable(len(x_cost)), cp.Variable()
    problem = cp.Problem(cp.Minimize(tau + x_cost @ x + z_cost @ z), hull(x, z, tau))
    return problem.solve(solver="CLARABEL")


def assert_rank_one_exact(function, Z, points, a, signed, x_cost, z_cost):
    h, value, _ = function
    best = enumerated(lambda X: value(X @ a), points, signed, x_cost, z_cost)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message=".*Theorem 5")
        bound = relaxed(lambda *v: hulls.rank_one_hull(h, a, *v, Z, nonneg=signed), x_cost, z_cost)
    assert bound == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("name", BANK)
def test_theorem_2(name):
    Z, points = BANK[name]
    rng = np.random.default_rng(list(name.encode()))
    for h, value, slopes in FUNCTIONS:
        signed = rng.random(Z.d) < 0.5
        costs = -rng.uniform(*slopes, Z.d), rng.uniform(-0.1, 0.4, Z.d)
        best = enumerated(lambda X, f=value: cp.sum(f(X), axis=1), points, signed, *costs)
        bound = relaxed(lambda *v, h=h, i=signed: hulls.separable_hull(h, *v, Z, nonneg=i), *costs)
        assert bound == pytest.approx(best, abs=1e-6)


def test_theorem_2_with_a_function_per_variable():
    x_cost, z_cost = np.array([2.0, -1.0]), np.array([0.5, 0.1])
    expected = (0.5 - 2**2 / 4) + (0.1 - 1 / 8)
    for h in ([cp.square, hulls.Quadratic(2)], hulls.Quadratic([1, 2])):
        bound = relaxed(lambda *v, h=h: hulls.separable_hull(h, *v), x_cost, z_cost)
        assert bound == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("signs", ["none", "some", "all", "zero-in-a"])
@pytest.mark.parametrize("name", SETS)
def test_theorems_3_4_and_5(name, signs):
    Z, points = SETS[name]
    rng = np.random.default_rng(list((name + signs).encode()))
    for function in FUNCTIONS:
        a = rng.uniform(0.5, 2, Z.d) * rng.choice([-1, 1], Z.d)
        signed = rng.random(Z.d) < {"none": 0, "all": 1}.get(signs, 0.5)
        if signs == "zero-in-a":
            a[0] = 0
        if name == "exactly-one-of-two":
            signed[2] = False  # the other two cancel only through this one
        # The bounded objectives: a multiple of a in each component, plus any charge on x_i >= 0.
        slopes = rng.uniform(*function[2], Z.d)[Z.components]
        x_cost = -slopes * a + signed * rng.uniform(0, 0.2, Z.d)
        z_cost = rng.uniform(-0.05, 0.3, Z.d)
        assert_rank_one_exact(function, Z, points, a, signed, x_cost, z_cost)


@pytest.mark.parametrize(
    ("a", "signed", "x_cost"),
    [
        ([1, 2, -1], [False] * 3, [-2, -4, 2]),
        ([1, 2, -1], [True, False, True], [-1.5, -4, 2.5]),  # joined through a free variable
        ([1, 2, 1], [True] * 3, [-3, -1, -2]),  # one sign: nothing cancels
        ([1, 0, -1], [False] * 3, [-3, 0, -2]),  # the zero splits the graph
    ],
)
def test_theorem_5_without_every_pair(a, signed, x_cost):
    arrays = map(np.array, (a, signed, x_cost, [0.3, 0.2, 0.1]))
    assert_rank_one_exact(FUNCTIONS[0], *PATH, *arrays)


def test_theorem_5_warns_where_it_is_only_a_relaxation():
    Z, points = PATH
    a, signed = np.array([1, 1, -1]), np.ones(3, dtype=bool)
    costs = np.array([-1, 1, 0]), np.zeros(3)
    assert enumerated(lambda X: (X @ a) ** 2, points, signed, *costs) == pytest.approx(-0.25)
    with pytest.warns(UserWarning, match=r"z\[0\] and z\[2\]"):
        bound = relaxed(lambda *v: hulls.rank_one_hull(cp.square, a, *v, Z, nonneg=True), *costs)
    assert bound == -np.inf


def test_rank_one_hull_is_unbounded_where_the_set_is():
    costs = np.array([1, 0]), np.ones(2)
    assert relaxed(lambda *v: hulls.rank_one_hull(cp.square, [1, 1], *v), *costs) == -np.inf


def test_remark_on_unimodular_sets_needs_the_closure():
    # A mixture with z = 0 has x = 0, so (τ, x, z) = (1, 1, 0) is outside conv(H).
    assert feasible(hulls.separable_hull(cp.abs, 1, 0, 1))
    assert not feasible(hulls.separable_hull(cp.abs, 1, 0, 1, hulls.Listed([[0]])))


def test_binary_z_in_a_mixed_integer_solver():
    x, z, tau = cp.Variable(3), cp.Variable(3, boolean=True), cp.Variable()
    constraints = hulls.separable_hull(cp.abs, x, z, tau, hulls.Cardinality(3, 1), nonneg=[0, 2])
    problem = cp.Problem(cp.Minimize(tau - [2, 4, 3] @ x), [*constraints, cp.abs(x) <= z])
    assert problem.solve(solver="SCIPY") == pytest.approx(-3)
    assert z.value.round().tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"h": 3}, "h must be a ConvexFunction"),
        ({"h": hulls.Quadratic}, "h must be an instance"),
        ({"h": hulls.Quadratic([1, 2])}, "h must be one function"),
        ({"a": [1, 2, 3]}, "a must have shape"),
        ({"a": [1, np.inf]}, "a must be finite"),
        ({"z": cp.Variable(3)}, "z must have length 2"),
        ({"tau": cp.Variable(2)}, "tau must have length 1"),
        ({"Z": [[0, 1]]}, r"Use Listed\(points\)"),
        ({"Z": hulls.Cardinality(3, 1)}, "Z holds vectors of length 3"),
        ({"nonneg": [2]}, "nonneg must be"),
        ({"nonneg": [True]}, "nonneg must be"),
        ({"nonneg": [1, 1]}, "give it dtype bool"),
    ],
)
def test_bad_input(change, message):
    good = {"h": cp.square, "a": [1, 2], "x": cp.Variable(2), "z": cp.Variable(2), "tau": 1}
    with pytest.raises((TypeError, ValueError), match=message):
        hulls.rank_one_hull(**good | change)
