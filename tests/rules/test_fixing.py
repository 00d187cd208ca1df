"""Propagation and completion, against enumeration of supports."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse
from states import agree

from sparse_rankone.kernels.rules import FREE, IN, OUT
from sparse_rankone.rules.supports import SupportSet

SIZE = 6
EVERY = np.array(list(product([False, True], repeat=SIZE)))


def random_rules(seed):
    """A set of mixed signs and magnitudes, which may be empty, and its members."""
    random = np.random.default_rng(seed)
    A = random.integers(-3, 4, (4, SIZE)) * (random.random((4, SIZE)) < 0.6)
    b = random.integers(-2, 4, 4)
    rules = SupportSet.build(SIZE, rows=(sparse.csr_array(A / 10), b / 10))
    return rules, EVERY[(b >= EVERY @ A.T).all(axis=1)]


@pytest.mark.parametrize("seed", range(20))
def test_propagation_loses_no_allowed_support(seed):
    rules, allowed = random_rules(seed)
    before = np.array(list(product([FREE, OUT, IN], repeat=SIZE)), dtype=np.int8)
    after = before.copy()
    feasible = rules.propagate(after)
    for old, new, is_feasible in zip(before, after, feasible, strict=True):
        members = agree(allowed, old)
        if is_feasible:
            assert (agree(allowed, new) == members).all()
            assert members.any() or (new == FREE).any()
        else:
            assert not members.any()


@pytest.mark.parametrize("seed", range(20))
def test_completion_gives_an_allowed_support_and_keeps_one(seed):
    rules, allowed = random_rules(seed)
    members, random = set(map(tuple, allowed)), np.random.default_rng(seed)
    for wanted in EVERY:
        found = rules.nearest(wanted, random.permutation(SIZE))
        assert rules.allows(wanted) == (tuple(wanted) in members)
        assert found is None or tuple(found) in members
        if tuple(wanted) in members:
            np.testing.assert_array_equal(found, wanted)
    if members:
        assert tuple(rules.cheapest(random.random(SIZE))) in members
    else:
        with pytest.raises(ValueError, match="cannot all hold"):
            rules.cheapest(random.random(SIZE))
