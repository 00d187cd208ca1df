"""The choice of the feature to branch on."""

import numpy as np

from ..kernels.nodes import Batch
from ..kernels.rules import FREE
from ..problem.problem import Problem
from .frontier import Node

PRIOR = 0.3  # the mean over all features counts for this many of a feature's own branchings


class PseudoCosts:
    """Learns, for each feature and side, how the rise of the bound compares with a forecast.

    Leaving a feature out is forecast to cost what hangs on it and on its children; taking it in,
    to cost what it and its parents have not yet been paid.
    """

    def __init__(self, problem: Problem) -> None:
        self._rises = np.zeros((2, problem.n_features))
        self._forecasts = np.zeros((2, problem.n_features))
        self._count = 0
        self._supports = problem.supports

    def record(self, nodes: list[Node], values: np.ndarray) -> None:
        rises, forecasts = self._rises.ravel(), self._forecasts.ravel()
        for node, value in zip(nodes, values.tolist(), strict=True):
            if node.branch >= 0:
                rises[node.branch] += max(value - node.parent_value, 0.0)
                forecasts[node.branch] += node.forecast
                self._count += 1

    def choose(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """For each node, the free feature whose children promise the most, and their forecasts."""
        down = batch.stakes if batch.stakes.any() else batch.z
        up = 1.001 - batch.z
        if self._supports.hierarchy is not None:
            down = down + (self._supports.children @ down.T).T
            up = up + (self._supports.parents @ up.T).T
        up = up**1.5
        weight = PRIOR * (self._forecasts.sum(axis=1, keepdims=True) + 1e-9) / (self._count / 2 + 1)
        mean = (self._rises.sum(axis=1, keepdims=True) + 1e-12) / (
            self._forecasts.sum(axis=1, keepdims=True) + 1e-9
        )
        rate = (self._rises + weight * mean) / (self._forecasts + weight)
        score = np.maximum(rate[0] * down, batch.rise_out)
        score *= np.maximum(rate[1] * up, batch.rise_in)
        features = np.argmax(np.where(batch.states == FREE, score, -1.0), axis=1)
        nodes = np.arange(len(features))
        return features, np.stack([down[nodes, features], up[nodes, features]])
