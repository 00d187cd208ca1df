"""How much do the hulls tighten the bound on a sparse portfolio?

Choose long-only weights x that add up to one, in at most three assets, to minimise

    Σ_k (f_k·x)² + Σ_i σ_i² x_i² - returns·x + fee Σ_i z_i,

which is factor risk, specific risk, expected return and a fee per asset held. Each factor's term
has rank one, and the specific risk is separable.
"""

from itertools import combinations

import cvxpy as cp
import numpy as np

from sparse_rankone.hulls import Cardinality, Quadratic, rank_one_hull, separable_hull

N_ASSETS, N_FACTORS, MAX_HELD, FEE = 12, 4, 3, 0.08

rng = np.random.default_rng(0)
sector = np.arange(N_ASSETS) % N_FACTORS
loadings = rng.uniform(0.8, 1.4, N_ASSETS) * (sector == np.arange(N_FACTORS)[:, None])
variances = rng.uniform(0.05, 0.2, N_ASSETS)
returns = rng.uniform(0.05, 0.25, N_ASSETS)

x, z = cp.Variable(N_ASSETS, nonneg=True), cp.Variable(N_ASSETS)
factor_risk, specific_risk = cp.Variable(N_FACTORS), cp.Variable()
Z = Cardinality(N_ASSETS, MAX_HELD)
objective = cp.Minimize(cp.sum(factor_risk) + specific_risk - returns @ x + FEE * cp.sum(z))

budget = [cp.sum(x) == 1, x <= z, *Z.hull(z)]
plain_factors = [(loadings @ x) ** 2 <= factor_risk]
plain_specific = [variances @ x**2 <= specific_risk]
hull_specific = separable_hull(Quadratic(variances), x, z, specific_risk, Z, nonneg=True)
hull_factors = []
for k in range(N_FACTORS):
    hull_factors += rank_one_hull(Quadratic(), loadings[k], x, z, factor_risk[k], Z, nonneg=True)

# The true optimum, from every allowed set of assets.
held = cp.Parameter(N_ASSETS)
fixed = cp.Problem(objective, [*budget, *plain_factors, *plain_specific, z == held])
values = {}
for count in range(1, MAX_HELD + 1):
    for assets in combinations(range(N_ASSETS), count):
        held.value = np.isin(np.arange(N_ASSETS), assets).astype(float)
        values[assets] = fixed.solve(solver="CLARABEL")
best = min(values, key=values.get)
print(f"optimum {values[best]:.4f}, holding assets {best}")

for name, risk in {
    "no hull": plain_factors + plain_specific,
    "separable hull": plain_factors + hull_specific,
    "separable and rank-one hulls": hull_factors + hull_specific,
}.items():
    bound = cp.Problem(objective, budget + risk).solve(solver="CLARABEL")
    print(f"{name:<29} bound {bound:.4f}, gap {abs(1 - bound / values[best]):.1%}")
