"""The design of a formula. This is imported, with formulaic and pandas, only if there is one.

Each part of the formula is evaluated first, so that its levels and width can be checked. formulaic
then codes the factors and multiplies the parts.
"""

from copy import deepcopy
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues, ModelSpec, SimpleFormula
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS
from formulaic.utils.layered_mapping import LayeredMapping
from formulaic.utils.stateful_transforms import stateful_eval
from scipy import sparse

from ..arrays import as_floats, as_matrix, column_label, first_not_finite, is_frame
from ..limits import check_design_size, sparse_pays
from ..warn import warn
from .columns import Labels, columns_of, is_boolean, is_factor, read_labels, read_numbers
from .encoding import Encoding, Formula, Matrix, Part
from .levels import learn_levels, level_codes
from .parsing import parse_formula

SHIELD = "\ue000"  # put before a level that starts with "__", which formulaic would leave out
TRIAL_ROWS = 5  # evaluated apart from the others, to see that they come out the same
SAME = 1e-6  # of a column's largest value; more than the rounding of any transform


def learn_formula(
    text: str, X: Any, names: list[str], rows: np.ndarray | None, offset: int | None = None
) -> tuple[Encoding, Matrix]:
    """The encoding and the design, from the `rows` that have weight, or from all."""
    formula, terms = parse_formula(text, names, offset)
    parts = formula["parts"]
    used = sorted({index for part in parts.values() for index in part["inputs"].values()})
    for index, column in zip(used, columns_of(X, used), strict=True):
        is_labels = is_frame(X) and is_factor(column)
        formula["kinds"][index] = (
            "labels" if is_labels else "boolean" if is_boolean(column) else "number"
        )
    data, values = _read_inputs(formula, X, rows), {}
    for name, part in parts.items():
        values[name] = _evaluate(name, part, data, part["state"])
        if _is_categorical(values[name]):
            label = _label(name, part, X)
            labels = _labels(values[name], label)
            if part["method"] == "python":  # C(zip) says that these are levels
                labels = labels._replace(declared=True)
            part["levels"] = learn_levels(labels, label)
        part["state"] = _plain(part["state"])
    design, columns = _multiply(formula, terms, X, rows, values, set())
    for name, part in parts.items():
        if part["method"] == "python":
            _check_row_by_row(name, part, data, values[name])
    encoding: Encoding = {
        "terms": terms,
        "columns": [name for own in columns for name in own],
        "widths": list(map(len, columns)),
        "inputs": [
            sorted({index for name in term for index in parts[name]["inputs"].values()})
            for term in formula["terms"]
        ],
        "factors": {},
        "formula": formula,
    }
    return encoding, design


def encode_formula(
    formula: Formula, terms: list[str], X: Any, rows: np.ndarray | None, selected: np.ndarray
) -> Matrix:
    """The design of `rows`, or of all. A new level is reported in the `selected` terms."""
    data = _read_inputs(formula, X, rows)
    values = {
        name: _evaluate(name, part, data, deepcopy(part["state"]))
        for name, part in formula["parts"].items()
    }
    in_use = {name for term in np.flatnonzero(selected) for name in formula["terms"][term]}
    return _multiply(formula, terms, X, rows, values, in_use)[0]


def _read_inputs(formula: Formula, X: Any, rows: np.ndarray | None) -> dict[int, pd.Series]:
    """The columns in use. Integers become floats, whose powers do not wrap around."""
    kinds, data = formula["kinds"], {}
    for (index, kind), column in zip(kinds.items(), columns_of(X, list(kinds)), strict=True):
        if kind == "labels":
            data[index] = _series(read_labels(column, column_label(X, index)).at(rows))
        else:
            numbers = read_numbers(column, column_label(X, index))
            numbers = numbers if rows is None else numbers[rows]
            is_flag = kind == "boolean" and np.isin(numbers, (0, 1)).all()
            data[index] = pd.Series(numbers > 0 if is_flag else numbers)
    return data


def _series(labels: Labels) -> pd.Series:
    values = np.array(labels.values, dtype=object)
    if not labels.declared:
        return pd.Series(values[labels.codes], dtype=object)
    order = list(dict.fromkeys(labels.values))
    if not labels.ordered:
        order.sort(key=str)
    return pd.Series(pd.Categorical(values[labels.codes], order))


def _evaluate(name: str, part: Part, data: dict[int, pd.Series], state: dict) -> Any:
    """A part's values. Its code sees only the columns that it names."""
    if part["method"] != "python":
        return data[part["inputs"][name]] if part["inputs"] else None
    own = {column: data[index] for column, index in part["inputs"].items()}
    scope = LayeredMapping(LayeredMapping(own, name="data"), TRANSFORMS)
    try:
        with np.errstate(all="ignore"):
            value = stateful_eval(name, scope, {}, state, ModelSpec(formula=[]))
    except Exception as error:
        raise ValueError(
            f"formula cannot evaluate {name!r} ({type(error).__name__}: {error}). Correct it, or "
            f"the values or type of {' and '.join(map(repr, own))} in X."
        ) from error
    count = len(next(iter(own.values())))
    if any(np.shape(column)[:1] != (count,) for column in _pieces(value)):
        raise ValueError(f"formula has {name!r}, which gives no value for each row. Correct it.")
    return value


def _bare(value: Any) -> Any:
    return value.__wrapped__ if isinstance(value, FactorValues) else value


def _pieces(value: Any) -> list[Any]:
    value = _bare(value)
    if isinstance(value, dict):
        return [piece for key, piece in value.items() if not str(key).startswith("__")]
    return [value]


def _numbers(value: Any, label: str) -> np.ndarray:
    return np.column_stack([as_floats(piece, label) for piece in _pieces(value)])


def _is_categorical(value: Any) -> bool:
    if isinstance(value, FactorValues):
        return bool(value.__formulaic_metadata__.kind is Factor.Kind.CATEGORICAL)
    return np.ndim(value) == 1 and is_factor(pd.Series(value))


def _labels(value: Any, label: str) -> Labels:
    return read_labels(pd.Series(_bare(value)), label)


def _label(name: str, part: Part, X: Any) -> str:
    if part["method"] == "lookup":
        return column_label(X, part["inputs"][name])
    return f"{name!r} in formula"


def _multiply(
    formula: Formula,
    terms: list[str],
    X: Any,
    rows: np.ndarray | None,
    values: dict[str, Any],
    in_use: set[str],
) -> tuple[Matrix, list[list[str]]]:
    """The design, and the names of each term's columns."""
    ready, widths, filled = {}, dict.fromkeys(values, 1), dict.fromkeys(values, 1)
    for name, part in formula["parts"].items():
        value, label = values[name], _label(name, part, X)
        if part["levels"] is not None:
            codes = level_codes(_labels(value, label), part["levels"], label, name in in_use)
            levels = [SHIELD + v if str(v)[:2] == "__" else v for v in part["levels"]["values"]]
            ready[name] = pd.Series(pd.Categorical.from_codes(codes, pd.Index(levels, object)))
            if isinstance(value, FactorValues):  # which knows its contrasts
                ready[name] = FactorValues(ready[name], value.__formulaic_metadata__)
            widths[name], n_rows = len(levels), len(codes)
        elif value is not None:
            numbers = _numbers(value, label)
            _check_finite(numbers, [label] * numbers.shape[1], rows)
            is_vector = not isinstance(value, dict) and np.ndim(value) == 1
            ready[name] = numbers[:, 0] if is_vector else value
            n_rows, widths[name] = numbers.shape
            filled[name] = widths[name]
    # Before the factors are coded, each counts with all its levels.
    most = [prod(widths[name] for name in term) for term in formula["terms"]]
    entries = sum(prod(filled[name] for name in term) for term in formula["terms"])
    is_sparse = sparse_pays((n_rows, sum(most)), entries)
    check_design_size(n_rows, most, terms, entries if is_sparse else sum(most))

    factors = {
        name: Factor(name, eval_method="lookup" if name in ready else "literal") for name in values
    }
    products = [Term([factors[name] for name in term]) for term in formula["terms"]]
    spec = ModelSpec(
        SimpleFormula(
            [Term([Factor("1", eval_method="literal")])] * formula["intercept"] + products
        ),
        na_action="ignore",
        output="sparse" if is_sparse else "numpy",
    )
    try:
        with np.errstate(all="ignore"):
            matrix = spec.get_model_matrix(pd.DataFrame(index=range(n_rows)), context=ready)
    except Exception as error:
        raise ValueError(
            f"formula cannot be coded ({type(error).__name__}: {error}). Check the contrasts and "
            "levels that it gives to C."
        ) from error
    design, columns = _columns(matrix, terms, formula["intercept"])
    _check_finite(design, [f"{name!r} in formula" for own in columns for name in own], rows)
    return design, columns


def _columns(matrix: Any, terms: list[str], intercept: bool) -> tuple[Matrix, list[list[str]]]:
    """Without the intercept, and with a column of zeros for a term that has none."""
    found = [term.columns for term in matrix.model_spec.structure][intercept:]
    design = matrix.__wrapped__[:, int(intercept) :]
    starts = np.cumsum([0, *map(len, found)])
    if empty := [starts[term] for term, own in enumerate(found) if not own]:
        stack = sparse.hstack if sparse.issparse(design) else np.hstack
        design = stack([design, np.zeros((design.shape[0], 1))])
        design = sparse.csc_array(design) if sparse.issparse(design) else design
        design = design[:, np.insert(np.arange(starts[-1]), empty, starts[-1])]
    names = [[name.replace(SHIELD, "") for name in own] for own in found]
    design = design if sparse.issparse(design) else design.astype(float, copy=False)
    return as_matrix(design), [own or [term] for own, term in zip(names, terms, strict=True)]


def _check_finite(matrix: Matrix, labels: list[str], rows: np.ndarray | None) -> None:
    if (place := first_not_finite(matrix)) is not None:
        row, column = place
        raise ValueError(
            f"{labels[column]} is NaN or infinite in row {row if rows is None else rows[row]}. "
            "Drop such rows, or use a transform that is defined on them."
        )


def _check_row_by_row(name: str, part: Part, data: dict[int, pd.Series], value: Any) -> None:
    """Warn if a row's value depends on the other rows in a way that is not remembered."""
    count = len(next(iter(data.values())))
    rows = np.arange(count)[:: -max(count // TRIAL_ROWS, 2)]
    few = {
        index: data[index].iloc[rows].reset_index(drop=True) for index in part["inputs"].values()
    }
    try:
        again = _evaluate(name, part, few, deepcopy(part["state"]))
        if part["levels"] is not None:
            same = np.array_equal(np.asarray(_bare(value))[rows], np.asarray(_bare(again)))
        else:
            numbers = _numbers(value, name)
            errors = np.abs(numbers[rows] - _numbers(again, name))
            same = bool(np.all(errors <= SAME * np.abs(numbers).max(axis=0)))
    except ValueError:
        same = False
    if not same:
        warn(
            f"{name!r} in formula depends on which other rows there are, so predict will compute "
            "it differently. Use center, scale, poly or bs, which remember what they learned, each "
            "once in an expression, or compute the column before fit."
        )


def _plain(state: Any) -> Any:
    """The state of transforms, in containers, numbers and arrays alone."""
    if isinstance(state, dict):
        return {key: _plain(value) for key, value in state.items()}
    if isinstance(state, list | tuple):
        return [_plain(value) for value in state]
    state = _bare(state)
    return np.array(state) if isinstance(state, pd.Series | pd.DataFrame | pd.Index) else state
