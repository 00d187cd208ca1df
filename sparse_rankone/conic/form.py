"""A model as matrices. cvxpy compiles it once; nodes and solvers work on the result."""

from dataclasses import dataclass, replace
from typing import Any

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
        data, *way_back = relaxation.get_problem_data(cp.SCS, solver_opts={"use_quad_obj": False})
        cones = data["dims"]
        n_linear = cones.zero + cones.nonneg
        if n_linear + sum(cones.soc) + 3 * cones.exp != len(data["b"]):
            raise ValueError(
                "The relaxation's conic_model uses semidefinite or power cones. Use only linear "
                "constraints, second-order cones and exponential cones."
            )
        matrix = sparse.csr_array(data["A"])
        matrix.eliminate_zeros()
        offset = _number_entries(relaxation, matrix.shape, way_back)
        self.form = Form(
            data["c"], offset, matrix, data["b"], cones.zero, n_linear, list(cones.soc), cones.exp
        )
        self.model = model
        self.x, self.z = self.columns(model.x), self.columns(model.z)

    def columns(self, variable: cp.Variable) -> np.ndarray:
        return _places(variable.value, variable.size, len(self.form.cost))

    def multipliers(self, constraint: cp.Constraint | None, dual: np.ndarray) -> np.ndarray:
        """The part of `dual` that belongs to a linear constraint; empty for None."""
        if constraint is None:
            return np.empty(0)
        return dual[_places(constraint.dual_value, constraint.size, self.form.n_linear)]


def _number_entries(relaxation: cp.Problem, shape: tuple[int, int], way_back: list[Any]) -> float:
    """Have cvxpy unpack a solution whose entries count from one; return the objective's constant.

    Each variable's value then names its columns, and each constraint's dual value its rows.
    """
    rows, columns = (np.arange(1.0, size + 1) for size in shape)
    info = {"status_val": 1, "pobj": 0.0, "iter": 0, "solve_time": 0.0, "setup_time": 0.0}
    try:
        with np.errstate(all="ignore"):
            relaxation.unpack_results({"x": columns, "y": rows, "s": rows, "info": info}, *way_back)
        return float(relaxation.solution.opt_val)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise _unknown_layout() from error


def _places(numbers: Any, size: int, end: int) -> np.ndarray:
    """The indices that `_number_entries` has left, which must be one run that stops by `end`."""
    if not size:
        return np.empty(0, dtype=int)
    found = np.ravel(np.asarray(numbers, dtype=float), order="F") - 1
    if not (0 <= found[0] <= end - size and np.array_equal(found, int(found[0]) + np.arange(size))):
        raise _unknown_layout()
    return found.astype(int)


def _unknown_layout() -> RuntimeError:
    return RuntimeError(
        f"cvxpy {cp.__version__} lays out a model in a way that sparse_rankone does not know. "
        'Install an earlier cvxpy, or use solver="native".'
    )
