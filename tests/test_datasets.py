"""The generator of the paper's experiment."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import PolynomialFeatures

from sparse_rankone.datasets import make_sparse_quadratic


@pytest.mark.parametrize("n_inputs", [1, 2, 7])
def test_columns_are_the_monomials_that_powers_names(n_inputs):
    X, y, powers = make_sparse_quadratic(30, n_inputs, 0.6, random_state=0)
    inputs = X[:, :n_inputs]
    assert X.shape == (30, n_inputs * (n_inputs + 3) // 2)
    assert y.shape == (30,)
    assert_allclose(X, np.prod(inputs[:, None, :] ** powers, axis=2))
    every_term = PolynomialFeatures(2, include_bias=False).fit(inputs).powers_
    assert sorted(powers.tolist()) == sorted(every_term.tolist())


def test_columns_are_inputs_then_squares_then_products():
    X, _, _ = make_sparse_quadratic(5, 3, 1, random_state=0)
    a, b, c = X[:, :3].T
    assert_array_equal(X[:, 3:].T, [a * a, b * b, c * c, a * b, a * c, b * c])


@pytest.mark.parametrize("density", [0.1, 0.5, 1.0])
def test_inputs_are_sparse_and_standard_normal(density):
    inputs = make_sparse_quadratic(10_000, 4, density, random_state=1)[0][:, :4]
    nonzero = inputs[inputs != 0]
    assert nonzero.size / inputs.size == pytest.approx(density, abs=0.01)
    assert nonzero.mean() == pytest.approx(0, abs=0.06)
    assert nonzero.std() == pytest.approx(1, abs=0.06)


def test_a_seed_fixes_the_draws_and_labels_follow_the_logistic_model():
    # The benchmarks' best known objectives hold only while the draws come in this order.
    X, y, _ = make_sparse_quadratic(20_000, 2, 0.7, random_state=3)
    rng = np.random.default_rng(3)
    values, kept = rng.standard_normal((20_000, 2)), rng.random((20_000, 2)) < 0.7
    truth = rng.uniform(-1, 1, 5)
    assert_array_equal(X[:, :2], np.where(kept, values, 0))
    assert_array_equal(y, np.where(rng.random(20_000) < 1 / (1 + np.exp(-X @ truth)), 1, -1))
    assert_allclose(LogisticRegression(fit_intercept=False).fit(X, y).coef_[0], truth, atol=0.1)


@pytest.mark.parametrize("seeded", [int, np.int64, np.random.default_rng, np.random.RandomState])
def test_equal_states_give_equal_data(seeded):
    first, again, other = (
        make_sparse_quadratic(20, 3, 0.5, random_state=seeded(seed)) for seed in (5, 5, 6)
    )
    assert_array_equal(first[0], again[0])
    assert_array_equal(first[1], again[1])
    assert not np.array_equal(first[0], other[0])


@pytest.mark.parametrize("state", [None, np.random.default_rng(0), np.random.RandomState(0)])
def test_a_shared_state_moves_on(state):
    first, second = (make_sparse_quadratic(20, 3, 1.0, random_state=state)[0] for _ in range(2))
    assert not np.array_equal(first, second)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("n_samples", 0, ValueError),
        ("n_samples", 10.0, TypeError),
        ("n_inputs", -1, ValueError),
        ("n_inputs", True, TypeError),
        ("density", 0, ValueError),
        ("density", 1.5, ValueError),
        ("density", np.nan, ValueError),
        ("density", "0.1", TypeError),
        ("random_state", -1, ValueError),
        ("random_state", 0.5, TypeError),
    ],
)
def test_a_bad_argument_is_named(name, value, error):
    with pytest.raises(error, match=name):
        make_sparse_quadratic(**{"n_samples": 10, "n_inputs": 3, name: value})
