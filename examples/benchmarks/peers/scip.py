"""A big-M model on SCIP at its defaults, given a warm start and M = 1.2 max|coef| free of charge.

Every convex term has its own epigraph variable, which suits SCIP's outer approximation and lets
it strengthen the ridge by perspective cuts. The objective is N times ours, to keep SCIP's absolute
tolerances small beside it. Building the model is not timed. The proof holds only inside the box.
"""

import numpy as np
from pyscipopt import Model, exp, quicksum

from .exchange import Answer
from .start import as_mask, big_m


def solve(case, settings, clock):
    support = as_mask(case, settings.start)
    model, x, z = _build(case, support)
    model.setParams({"limits/gap": settings.tol, "limits/time": settings.time_limit})
    with clock():
        model.optimize()
    support = np.array([model.getVal(variable) > 0.5 for variable in z])
    return Answer(
        np.array([model.getVal(variable) for variable in x]) * support,
        bound=model.getDualbound() / len(case.y),
        certified=model.getStatus() in ("optimal", "gaplimit"),
        nodes=model.getNTotalNodes(),
        support=support,
    )


def _build(case, support):
    model = Model()
    model.hideOutput()
    start = case.refit(support)
    box = big_m(case, start)
    start_values = []

    def variable(value, **options):
        start_values.append((model.addVar(**options), float(value)))
        return start_values[-1][0]

    def affine(row, offset=0.0):
        result = variable(row @ start + offset, lb=None)
        model.addCons(quicksum(row[i] * x[i] for i in np.flatnonzero(row)) + offset == result)
        return result, row @ start + offset

    def square(argument, value):
        result = variable(value**2)
        model.addCons(argument * argument <= result)
        return result

    def softplus(argument, value):
        # log(1 + exp(s)) <= t, in a form that SCIP recognises as convex.
        result = variable(np.logaddexp(0, value))
        model.addCons(exp(-result) + exp(argument - result) <= 1)
        return result

    x = [variable(value, lb=0 if case.nonneg else -box, ub=box) for value in start]
    z = [variable(value, vtype="B") for value in support]
    for i, parents in enumerate(case.parents):
        model.addCons(x[i] <= box * z[i])
        if not case.nonneg:
            model.addCons(-x[i] <= box * z[i])
        for parent in parents:
            model.addCons(z[i] <= z[parent])
    if case.max_features is not None:
        model.addCons(quicksum(z) <= case.max_features)

    if case.loss == "logistic":
        loss = quicksum(softplus(*affine(row)) for row in -case.y[:, None] * case.X)
    else:
        # |X x - y| is unchanged by a QR factorisation of [X, y], which leaves d + 1 rows at most.
        factor = np.linalg.qr(np.column_stack([case.X, case.y]), mode="r")
        loss = quicksum(square(*affine(row[:-1], -row[-1])) for row in factor)
    ridge = quicksum(square(*pair) for pair in zip(x, start, strict=True))
    model.setObjective(loss + len(case.y) * (case.penalty * quicksum(z) + case.ridge * ridge))

    solution = model.createSol()
    for unknown, value in start_values:
        model.setSolVal(solution, unknown, value)
    model.addSol(solution)
    return model, x, z
