"""A model as matrices. cvxpy compiles it once; nodes and solvers work on the result."""

from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from .model import ConicModel


@dataclass(frozen=True, eq=False)
class Form:
    """Minimise ``cost @ v + offset`` with ``limits - matrix @ v`` in a product of cones.

    The rows are equalities, then inequalities, then second-order cones (each with its bound
    first), then exponential cones: triples (a, b, c) with b exp(a / b) <= c.
    """

    cost: np.ndarray
    offset: float
    matrix: sparse.csr_array
    limits: np.ndarray
    n_equalities: int
    n_linear: int  # equalities and inequalities
    second_order: list[int]  # the length of each cone
    n_exponential: int

    def with_inequalities(self, matrix: sparse.csr_array, limits: np.ndarray) -> "Form":
        """The form with ``matrix @ v <= limits`` too."""
        end = self.n_linear
        return replace(
            self,
            matrix=sparse.csr_array(sparse.vstack([self.matrix[:end], matrix, self.matrix[end:]])),
            limits=np.concatenate([self.limits[:end], limits, self.limits[end:]]),
            n_linear=end + len(limits),
        )

    def substituted(self, values: np.ndarray) -> tuple["Form", np.ndarray]:
        """The form in the variables whose `values` are NaN, and the rows that it keeps."""
        free, known = np.flatnonzero(np.isnan(values)), np.nan_to_num(values)
        matrix = self.matrix[:, free]
        kept = np.diff(matrix.indptr) > 0
        kept[self.n_linear :] = True
        rows = np.flatnonzero(kept)
        form = replace(
            self,
            cost=self.cost[free],
            offset=self.offset + float(self.cost @ known),
            matrix=matrix[rows],
            limits=(self.limits - self.matrix @ known)[rows],
            n_equalities=int(kept[: self.n_equalities].sum()),
            n_linear=int(kept[: self.n_linear].sum()),
        )
        return form, rows


class CompiledModel:
    """A model's `form`, and where its variables and linear constraints lie in it."""

    def __init__(self, model: ConicModel) -> None:
        relaxation = model.relaxation()
        if relaxation.is_mixed_integer():
            raise ValueError(
                "The relaxation's conic_model declares Boolean or integer cvxpy variables. Make "
                "them with ConicModel.indicators instead."
            )
        # SCS is named for its layout of the cones alone; nothing is solved here.
        data, _, _ = relaxation.get_problem_data(cp.SCS, solver_opts={"use_quad_obj": False})
        cones, program = data["dims"], data["param_prob"]
        n_linear = cones.zero + cones.nonneg
        if n_linear + sum(cones.soc) + 3 * cones.exp != len(data["b"]):
            raise ValueError(
                "The relaxation's conic_model uses semidefinite or power cones. Use only linear "
                "constraints, second-order cones and exponential cones."
            )
        matrix = sparse.csr_array(data["A"])
        matrix.eliminate_zeros()
        offset = float(program.apply_parameters()[1])
        self.form = Form(
            data["c"], offset, matrix, data["b"], cones.zero, n_linear, list(cones.soc), cones.exp
        )
        self.model = model
        self._first_column = program.var_id_to_col
        starts = np.cumsum([0, *(constraint.size for constraint in program.constraints)])
        self._first_row = dict(zip((c.id for c in program.constraints), starts, strict=False))
        self.x, self.z = self.columns(model.x), self.columns(model.z)

    def columns(self, variable: cp.Variable) -> np.ndarray:
        return self._first_column[variable.id] + np.arange(variable.size)

    def multipliers(self, constraint: cp.Constraint | None, dual: np.ndarray) -> np.ndarray:
        """The part of `dual` that belongs to a linear constraint; empty for None."""
        if constraint is None:
            return np.empty(0)
        return dual[self._first_row[constraint.id] :][: constraint.size]
