"""With counts and offsets: the claims that the search for false certificates cannot check."""

from functools import cache

import numpy as np
import pytest
from scipy import optimize

import sparse_rankone as sr
from sparse_rankone.bounds import probing
from sparse_rankone.bounds.perspective import PerspectiveBound
from sparse_rankone.kernels.nodes import Goal
from sparse_rankone.search.frontier import Node, as_batch

RUNNING = np.zeros(1, dtype=bool)
SUPPORTS = np.array(list(np.ndindex(2, 2, 2, 2)), dtype=bool)
KINDS = {"poisson": sr.SparsePoissonRegression, "logistic": sr.SparseLogisticRegression}
each_case = pytest.mark.parametrize(("loss", "seed"), [(k, s) for k in KINDS for s in range(3)])


class Spy(sr.Natural):
    def check(self, problem):
        self.problem = problem


def fit(loss, seed, **options):
    random = np.random.default_rng(seed)
    X = random.standard_normal((30, 5)) * (random.random((30, 5)) < [0.3, 0.3, 0.3, 0.3, 1])
    y = random.poisson(np.exp(X @ [1, 0.5, -1, 0.2, 1]))
    model = KINDS[loss](0.02, ridge=0.005, offset=4, nonneg=[0, 1], max_nodes=1, **options)
    return model.set_params(method="round").fit(X, y if loss == "poisson" else y > 0)


@cache
def enumerated(loss, seed):
    """The scaled problem, and the objective and the intercept of each support, by SciPy."""
    problem, found = fit(loss, seed, relaxation=Spy()).relaxation_.problem, []
    for support in SUPPORTS:
        limits = [
            (0 if s or not z else None, None if z else 0)
            for s, z in zip(problem.nonneg, support, strict=True)
        ]
        best = optimize.minimize(
            lambda x, z=support: problem.objective(z, x[:4], x[4]),
            np.zeros(5),
            bounds=[*limits, (None, None)],
            tol=1e-13,
        )
        found.append((best.fun, best.x[4]))
    return problem, *np.transpose(found)


def root_of(bound, low, high, cutoff):
    state, warm = np.full(4, -1, np.int8).tobytes(), bound.start.astype(np.float32).tobytes()
    batch = as_batch([Node(0.0, 0, state, warm, low, high)])
    bound.solve(batch, Goal(cutoff, False, RUNNING))
    return batch


@each_case
def test_an_interval_for_the_intercept_bounds_the_models_within_it(loss, seed):
    problem, values, intercepts = enumerated(loss, seed)
    bound, best = sr.RankOnePlus().native_bound(problem, RUNNING), values.argmin()
    for width in (1e-3, 0.05, 0.5):
        for low in intercepts[best] - width * np.array([0.01, 0.99]):
            within = (low <= intercepts) & (intercepts <= low + width)
            batch = root_of(bound, low, low + width, 1.1 * values[best])
            claimed = batch.values[0] + np.where(SUPPORTS, batch.rise_in, batch.rise_out).max(
                axis=1
            )
            assert (claimed <= values + 1e-9)[within].all()
            assert width > 0.1 or batch.values[0] > 0.9 * values[best]


@each_case
def test_probes_hold_for_every_model_with_the_feature(loss, seed, monkeypatch):
    monkeypatch.setattr(probing, "LEAST_CANDIDATES", 1)
    problem, values, _ = enumerated(loss, seed)
    bound = PerspectiveBound(problem, problem.design, problem.ridge)
    batch = root_of(bound, -np.inf, np.inf, np.inf)
    before = batch.rise_in.copy()
    probing.probe_in(problem, batch, 0, batch.values[0])
    assert (batch.rise_in > before).any()
    assert (batch.values[0] + (SUPPORTS * batch.rise_in).max(axis=1) <= values + 1e-9).all()


@pytest.mark.parametrize("loss", KINDS)
@pytest.mark.parametrize("relaxation", ["separable", "rank1", "rank1_plus"])
def test_native_and_conic_roots_agree(loss, relaxation):
    native, conic = (
        fit(loss, 0, relaxation=relaxation, solver=solver, fit_intercept=False).root_bound_
        for solver in ("native", "CLARABEL")
    )
    assert native == pytest.approx(conic, rel=1e-3)
