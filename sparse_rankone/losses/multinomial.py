"""The multinomial loss of three classes or more."""

import numpy as np
from scipy.special import entr, logsumexp, softmax

from .base import Loss


class Multinomial(Loss):
    """log Σ_k exp(s_k) - s_y, with a score for each class and y = 0, 1, 2, ..."""

    name = "multinomial"
    max_curvature = 0.5
    targets = "0, 1, 2, ..."
    several_scores = True
    can_separate = True

    def value(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return np.asarray(logsumexp(score - score[_own(y)][:, None], axis=1))

    def slope(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        slope = softmax(score, axis=1)
        slope[_own(y)] -= 1
        return np.asarray(slope)

    def curvature(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        """The trace of each row's Hessian."""
        return np.asarray(1 - np.sum(softmax(score, axis=1) ** 2, axis=1))

    def conjugate(self, y: np.ndarray, slope: np.ndarray) -> np.ndarray:
        chances = slope.copy()
        chances[_own(y)] += 1
        return np.asarray(-entr(chances).sum(axis=1))

    def best_constant(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        logs = np.log(np.bincount(y.astype(int), weights))
        return np.asarray(logs - logs.mean())

    def takes(self, y: np.ndarray) -> np.ndarray:
        return np.asarray((y >= 0) & (y == np.floor(y)))

    def n_scores(self, y: np.ndarray) -> int:
        return int(y.max()) + 1

    def n_free_scores(self, y: np.ndarray) -> int:
        """Adding a constant to the scores of all classes changes nothing."""
        return self.n_scores(y) - 1


def _own(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(len(y)), y.astype(int)
