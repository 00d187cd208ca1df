"""Passes over the rows in blocks, between which they can be stopped."""

import numpy as np
import pytest
from states import StopAfter

from sparse_rankone.runtime.blocks import Stopped, row_blocks, weighted_gram


def test_each_block_of_rows_looks_at_the_flag():
    X = np.ones((20_000, 64))
    assert len(list(row_blocks(X.shape, [False]))) == 3
    assert (weighted_gram(X, np.ones(len(X)), StopAfter(3)) == len(X)).all()
    with pytest.raises(Stopped):
        weighted_gram(X, np.ones(len(X)), StopAfter(2))
