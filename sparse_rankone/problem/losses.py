"""The losses ℓ(y, s) of a score s, with their derivatives and conjugates, row by row."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import entr, expit


class Loss(ABC):
    """A convex, nonnegative loss."""

    name: str
    max_curvature: float  # no second derivative in the score is larger

    @abstractmethod
    def value(self, y: np.ndarray, score: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def slope(self, y: np.ndarray, score: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def curvature(self, y: np.ndarray, score: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def conjugate(self, y: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """The supremum over s of slope·s - ℓ(y, s)."""

    @abstractmethod
    def best_constant(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The intercept of the model without features."""

    def noise(self, y: np.ndarray) -> float:
        """The mean loss that a perfect fit may show through rounding alone."""
        return 1e-12


class Squared(Loss):
    """(y - s)²."""

    name = "squared"
    max_curvature = 2.0

    def value(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return (y - score) ** 2

    def slope(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return 2 * (score - y)

    def curvature(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return np.full(len(y), 2.0)

    def conjugate(self, y: np.ndarray, slope: np.ndarray) -> np.ndarray:
        return slope * y + slope**2 / 4

    def best_constant(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.asarray(weights @ y)

    def noise(self, y: np.ndarray) -> float:
        return float(1e-13 * np.abs(y).max()) ** 2


class Logistic(Loss):
    """log(1 + exp(-y s)), with y = ±1."""

    name = "logistic"
    max_curvature = 0.25

    def value(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return np.logaddexp(0, -y * score)

    def slope(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return -y * expit(-y * score)

    def curvature(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return expit(score) * expit(-score)

    def conjugate(self, y: np.ndarray, slope: np.ndarray) -> np.ndarray:
        return -entr(-y * slope) - entr(1 + y * slope)

    def best_constant(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(weights[y > 0].sum() / weights[y < 0].sum()))
