"""The memory of the tree's open nodes."""

import numpy as np
import pytest

import sparse_rankone as sr
from sparse_rankone.search import tree


def test_open_nodes_keep_to_the_memory_that_is_left(monkeypatch):
    monkeypatch.setattr(tree, "available_memory", lambda: 1)
    X = np.random.default_rng(0).standard_normal((30, 13))
    with pytest.warns(Warning, match="memory_limit.*free some memory"):
        sr.SparseLeastSquares(relaxation="natural").fit(X[:, 1:], X[:, 0])
