"""Each loss alone, by finite differences and the Fenchel-Young inequality."""

import numpy as np
import pytest

from sparse_rankone.losses.logistic import Logistic
from sparse_rankone.losses.poisson import Poisson
from sparse_rankone.losses.squared import Squared

SCORES = np.linspace(-6, 6, 50)
LABELS = np.tile([1.0, -1.0], 25)

each_loss = pytest.mark.parametrize(
    ("loss", "y"),
    [(Squared(), np.cos(SCORES) + 1), (Logistic(), LABELS), (Poisson(), np.arange(50.0) % 4)],
    ids=["squared", "logit", "poisson"],
)


@each_loss
def test_derivatives(loss, y):
    for function, derivative in ((loss.value, loss.slope), (loss.slope, loss.curvature)):
        difference = (function(y, SCORES + 1e-5) - function(y, SCORES - 1e-5)) / 2e-5
        np.testing.assert_allclose(derivative(y, SCORES), difference, atol=1e-8)
    assert loss.curvature(y, SCORES).max() <= loss.max_curvature
    assert loss.max_curvature in (loss.curvature(y, 0 * y).max(), np.inf)


@each_loss
def test_fenchel_young(loss, y):
    slope = loss.slope(y, SCORES)
    conjugate = loss.conjugate(y, slope)
    np.testing.assert_allclose(loss.value(y, SCORES) + conjugate, slope * SCORES, atol=1e-12)
    for other in (SCORES + 0.1, -SCORES, 0 * SCORES):
        assert (loss.value(y, other) + conjugate >= slope * other).all()


@each_loss
def test_the_best_constant_has_no_slope(loss, y):
    weights = np.random.default_rng(0).dirichlet(np.ones(len(y)))
    scores = np.full(len(y), loss.best_constant(y, weights))
    assert weights @ loss.slope(y, scores) == pytest.approx(0, abs=1e-14)


@each_loss
def test_the_best_shift_has_no_slope_and_others_rise_within_the_limit(loss, y):
    weights = np.random.default_rng(0).dirichlet(np.ones(len(y)))
    scores = SCORES + loss.best_shift(y, weights, SCORES)
    assert weights @ loss.slope(y, scores) == pytest.approx(0, abs=1e-11)
    for shift in (-2, -0.1, 0.1, 2):
        rise = weights @ (loss.value(y, scores + shift) - loss.value(y, scores))
        assert rise <= loss.intercept_rise(y, weights, abs(shift)) + 1e-10


def test_the_poisson_loss_keeps_its_digits_and_does_not_overflow():
    y = np.full(3, 1e9)
    with np.errstate(over="raise", invalid="raise"):
        values = Poisson().value(y, np.log(y) + np.array([1e-6, 1e4, -1e4]))
    assert values[0] == pytest.approx(5e-4, rel=1e-6)
    assert (values[1:] > 1e12).all()


def test_the_logistic_loss_does_not_overflow():
    y, scores = np.ones(2), np.array([1e4, -1e4])
    assert Logistic().value(y, scores).tolist() == [0, 1e4]
    assert Logistic().slope(y, scores).tolist() == [0, -1]
    assert Logistic().conjugate(y, np.array([0.0, -1.0])).tolist() == [0, 0]
