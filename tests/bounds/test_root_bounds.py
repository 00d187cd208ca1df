"""Native root bounds on the paper's experiment, against the same relaxations on Clarabel."""

import pytest

import sparse_rankone as sr
from sparse_rankone.datasets import make_sparse_quadratic

STRATEGIES = [
    sr.Natural(),
    sr.Separable(),
    sr.RankOne(),
    sr.RankOne(cuts="pairwise"),
    sr.RankOnePlus(),
    sr.RankOnePlus(cuts="pairwise"),
    sr.RankOnePlus(cuts="star"),
]
# For rows, inputs and density: each strategy's value, or None where Clarabel failed.
VALUES = {
    (10, 50, 0.1): (0.09019, 0.18936, 0.20343, 0.20756, 0.21778, 0.21971, None),
    (100, 10, 0.1): (0.59651, 0.63599, 0.66340, 0.66461, 0.66487, 0.66487, 0.66487),
    (100, 20, 0.1): (0.44527, 0.58637, 0.62431, 0.63561, 0.66496, 0.67219, 0.67481),
    (50, 50, 0.1): (0.11249, 0.28754, 0.31816, 0.32676, 0.37250, None, None),
    (100, 50, 0.1): (0.13142, 0.40415, 0.45049, 0.46323, 0.53638, 0.54649, 0.55239),
    (200, 50, 0.1): (0.20558, 0.51059, 0.55857, None, None, 0.64604, None),
    (100, 20, 0.5): (0.06353, 0.25672, 0.25695, 0.25747, 0.28013, None, 0.30459),
}
# The value with star and pair cuts, which "full" includes, and the best objective known.
STRONGEST = {
    (10, 50, 0.1): (0.22230, 0.22230),
    (100, 10, 0.1): (0.66487, 0.66487),
    (50, 50, 0.1): (0.38172, 0.40326),
    (200, 50, 0.1): (0.64759, 0.68498),
}


def root_bound(shape, strategy):
    X, y, powers = make_sparse_quadratic(*shape, random_state=0)
    model = sr.SparseLogisticRegression(
        hierarchy="strong",
        powers=powers,
        nonneg=True,
        fit_intercept=False,
        relaxation=strategy,
        method="round",
        time_limit=None,
    )
    return model.fit(X, y).root_bound_


@pytest.mark.parametrize(
    ("shape", "strategy", "value"),
    [
        (shape, strategy, value)
        for shape, values in VALUES.items()
        for strategy, value in zip(STRATEGIES, values, strict=True)
        if value is not None
    ],
    ids=str,
)
def test_root_bounds_match_the_conic_values(shape, strategy, value):
    assert root_bound(shape, strategy) == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize("shape", STRONGEST, ids=str)
def test_all_cuts_give_at_least_the_star_and_pair_value(shape):
    value, best = STRONGEST[shape]
    assert value * (1 - 1e-3) <= root_bound(shape, sr.RankOnePlus(cuts="full")) <= best + 5e-6
