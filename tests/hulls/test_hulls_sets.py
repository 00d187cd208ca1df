"""conv(Z), conv(Δ) and conv(Ω) against their listed points, and the paper's counterexamples."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from sparse_rankone import hulls


def binary(d, rule):
    return np.array([z for z in product((0, 1), repeat=d) if rule(np.array(z))])


def polytope(A, b):
    return hulls.Polytope(A, b), binary(np.shape(A)[1], lambda z: np.all(A @ z <= b))


def listed(points):
    return hulls.Listed(points), np.array(points)


SETS = {
    **{
        f"cardinality-{d}-{k}": (hulls.Cardinality(d, k), binary(d, lambda z, k=k: z.sum() <= k))
        for d, k in [(1, 1), (3, 1), (4, 2), (2, 5)]
    },
    **{
        f"weak-{d}": (hulls.WeakHierarchy(d), binary(d, lambda z: z[-1] <= z[:-1].sum()))
        for d in (2, 4)
    },
    **{
        f"strong-{d}": (hulls.StrongHierarchy(d), binary(d, lambda z: z[-1] <= z[:-1].min()))
        for d in (2, 3, 5)
    },
    "together": polytope(np.array([[1, -1], [-1, 1]]), [0, 0]),
    "exactly-one-of-two": polytope(sparse.csr_array([[1, 1, 0], [-1, -1, 0]]), [1, -1]),
    "never-on": polytope(np.array([[0, 1, 0]]), [0]),
    "interleaved": listed([[0, 0, 0, 0], [1, 0, 1, 0], [1, 0, 0, 0], [0, 1, 0, 1]]),
    "only-zero": listed([[0, 0]]),
}


def delta_points(points, labels):
    groups = np.eye(labels.max() + 1)[labels]
    choices = list(product((0, 1), repeat=groups.shape[1]))
    return np.array([[*w, *z] for z in points for w in choices if np.all(w <= z @ groups)])


def omega_points(points):
    d = points.shape[1]
    return np.array([[*w, *z] for z in points for w in np.eye(d + 1, d) if np.all(w <= z)])


def assert_hull_of(points, v, constraints):
    cost = cp.Parameter(v.size)
    problem = cp.Problem(cp.Minimize(cost @ v), constraints)
    rng = np.random.default_rng(0)
    for _ in range(25):
        # Rewarding w and charging z presses on the rows that link them.
        cost.value = rng.normal(size=v.size) + rng.uniform(0, 2) * np.linspace(-1, 0.5, v.size)
        best = (points @ cost.value).min()
        assert problem.solve(solver="CLARABEL") == pytest.approx(best, abs=1e-6)


def feasible(constraints):
    problem = cp.Problem(cp.Minimize(0), constraints)
    problem.solve(solver="CLARABEL")
    return {"optimal": True, "infeasible": False}[problem.status]


@pytest.mark.parametrize("name", SETS)
def test_polytopes_are_the_hulls_of_their_points(name):
    Z, points = SETS[name]
    v = cp.Variable(Z.d)
    assert_hull_of(points, v, Z.hull(v))
    v = cp.Variable(1 + Z.d)
    assert_hull_of(delta_points(points, np.zeros(Z.d, dtype=int)), v, Z.delta(v[0], v[1:]))
    if (p := Z.components.max() + 1) > 1:
        v = cp.Variable(p + Z.d)
        assert_hull_of(delta_points(points, Z.components), v, Z.delta(v[:p], v[p:]))
    v = cp.Variable(2 * Z.d)
    assert_hull_of(omega_points(points), v, Z.omega(v[: Z.d], v[Z.d :]))


def test_components():
    assert SETS["interleaved"][0].components.tolist() == [0, 1, 0, 1]
    assert SETS["never-on"][0].components.tolist() == [0, 1, 0]
    assert SETS["exactly-one-of-two"][0].components.tolist() == [0, 0, 0]
    assert hulls.Cardinality(3, 1).components.tolist() == [0, 1, 2]
    assert hulls.Polytope([[1, 1, 1]], [1.5]).components.tolist() == [0, 1, 2]


def test_strong_hierarchy_omega_has_the_value_of_the_lifted_description():
    d = 7
    rows = np.hstack([-np.eye(d - 1), np.ones((d - 1, 1))])
    w, z = cp.Variable(d), cp.Variable(d)
    at = cp.Parameter(d)
    gain = cp.Parameter(d)
    short, lifted = (
        cp.Problem(cp.Maximize(gain @ w), [z == at, *Z.omega(w, z)])
        for Z in (hulls.StrongHierarchy(d), hulls.Polytope(rows, np.zeros(d - 1)))
    )
    rng = np.random.default_rng(1)
    for _ in range(20):
        at.value = rng.uniform(0.05, 0.4) + np.append(rng.uniform(0, 0.2, d - 1), 0)
        gain.value = rng.normal(0.5, size=d)
        expected = lifted.solve(solver="CLARABEL")
        assert short.solve(solver="CLARABEL") == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("contains_zero", [True, False])
def test_lifted_delta(contains_zero):
    points = SETS["interleaved"][1][0 if contains_zero else 1 :]
    pieces = [([0, 2], [[-1, 0]], [-1]), ([1, 3], [[-1, -1]], [-2])]
    v = cp.Variable(6)
    constraints = hulls.lifted_delta(v[:2], v[2:], pieces, contains_zero=contains_zero)
    assert_hull_of(delta_points(points, np.array([0, 1, 0, 1])), v, constraints)


@pytest.mark.parametrize("contains_zero", [True, False])
def test_lifted_omega(contains_zero):
    points = SETS["weak-4"][1][0 if contains_zero else 1 :]
    A = np.vstack([np.hstack([np.eye(4), -np.eye(4)]), [1] * 4 + [0] * 4, [0] * 4 + [-1] * 3 + [0]])
    v = cp.Variable(8)
    b = [0, 0, 0, 0, 1, -1]
    constraints = hulls.lifted_omega(v[:4], v[4:], A, b, contains_zero=contains_zero)
    assert_hull_of(omega_points(points), v, constraints)


@pytest.mark.parametrize("w", [2, -1])
def test_lemma_8_needs_bounds_on_w(w):
    # Z = {0,1}², so f⁺ = (1, 1), and the f⁻ are the unit vectors.
    z = np.ones(2)
    assert z.sum() >= w
    assert np.all(z <= min(1, z.sum()))
    pieces = [([0, 1], [[-1, -1]], [-1])]
    assert not feasible(hulls.lifted_delta(w, z, pieces))
    assert feasible(hulls.lifted_delta(1, z, pieces))


def test_lemma_a1_needs_the_components_to_share_one_weight():
    # Z = {0, e₁, e₂}, so f⁺ = f⁻ = 1 in each component.
    w, z = np.zeros(2), np.ones(2)
    assert w.sum() <= 1
    assert np.all((w <= z) & (z <= 1))
    pieces = [([0], [[-1]], [-1]), ([1], [[-1]], [-1])]
    assert not feasible(hulls.lifted_delta(w, z, pieces))
    assert not feasible(hulls.Cardinality(2, 1).delta(w, z))
    assert feasible(hulls.lifted_delta(w, z / 2, pieces))


@pytest.mark.parametrize("contains_zero", [True, False])
def test_lemmas_8_a1_and_a2_assume_that_zero_is_allowed(contains_zero):
    # Z = {1}. The printed sets are those with contains_zero=True.
    delta = hulls.lifted_delta(0, 0, [([0], [[-1]], [-1])], contains_zero=contains_zero)
    omega = hulls.lifted_omega(0, 0, [[0, -1]], [-1], contains_zero=contains_zero)
    assert feasible(delta) == feasible(omega) == contains_zero


def test_lemma_15_needs_a_parent():
    # With d = 1 the rows over [d - 1] vanish, and these are left.
    w, z, rest, own = 0, 2, cp.Variable(), cp.Variable()
    assert feasible([rest >= 0, own == w, rest + own == z])
    assert not feasible(hulls.Cardinality(1, 1).omega(w, z))
    with pytest.raises(ValueError, match="d must be an integer of at least 2"):
        hulls.StrongHierarchy(1)


def test_lemma_a2_with_an_index_that_is_never_on():
    Z, w, z = hulls.Polytope([[0, 1]], [0]), cp.Variable(2), cp.Variable(2)
    assert feasible([*Z.omega(w, z), w[0] == 1])
    assert not feasible([*Z.omega(w, z), w[1] >= 0.01])


V = cp.Variable(2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hulls.Cardinality(3, 0), "k must be an integer of at least 1"),
        (lambda: hulls.Cardinality(2.5, 1), "d must be an integer"),
        (lambda: hulls.Listed([0, 1]), "points must be a matrix"),
        (lambda: hulls.Listed([[0, 2]]), "only 0 and 1"),
        (lambda: hulls.Polytope([1, 1], [1]), "A must be a matrix"),
        (lambda: hulls.Polytope([[1, 1]], [1, 1]), "b must have shape"),
        (lambda: hulls.Polytope([[1, np.nan]], [1]), "A must be finite"),
        (lambda: hulls.Polytope([[1, 1]], [-1]), "No binary z"),
        (lambda: hulls.Cardinality(3, 2).hull(V), "z must have length 3"),
        (lambda: hulls.Cardinality(2, 2).delta(V, V), "w must be a scalar or have length 1"),
        (lambda: hulls.lifted_delta(V[0], V, []), "pieces must be a list of triples"),
        (lambda: hulls.lifted_delta(V[0], V, [([0], [[1]], [1])]), "exactly once"),
        (lambda: hulls.lifted_omega(V, V, [[1, 1]], [1]), "A must have 4 columns"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
