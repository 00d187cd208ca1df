"""The design of a frame without a formula: each column is a term."""

from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import column_label
from ..limits import check_design_size, sparse_pays
from .columns import columns_of, is_factor, read_labels, read_numbers
from .encoding import Encoding, Matrix
from .levels import Levels, learn_levels, level_codes


def learn_factors(X: Any, names: list[str], rows: np.ndarray | None) -> Encoding:
    """The encoding of a frame, from the `rows` that have weight, or from all."""
    factors: dict[int, Levels] = {}
    columns, widths = [], []
    for index, column in enumerate(columns_of(X, list(range(len(names))))):
        own, label = [names[index]], column_label(X, index)
        if is_factor(column):
            factors[index] = learn_levels(read_labels(column, label).at(rows), label)
            # A factor of one level keeps a column of zeros, so that rules can still name it.
            own = [f"{names[index]}[T.{level}]" for level in factors[index]["values"][1:]] or own
        columns += own
        widths.append(len(own))
    return {
        "terms": names,
        "columns": columns,
        "widths": widths,
        "inputs": [[index] for index in range(len(names))],
        "factors": factors,
        "formula": None,
    }


def encode_factors(
    encoding: Encoding, X: Any, rows: np.ndarray | None, selected: np.ndarray
) -> Matrix:
    """The design of `rows`, or of all. A new level is reported in the `selected` terms."""
    widths, factors = encoding["widths"], encoding["factors"]
    shape = X.shape[0] if rows is None else len(rows), sum(widths)
    is_sparse = sparse_pays(shape, len(widths))
    check_design_size(shape[0], widths, encoding["terms"], len(widths) if is_sparse else shape[1])
    dense, blocks = np.zeros((0, 0) if is_sparse else shape, order="F"), []
    start, every_row = 0, np.arange(shape[0])
    for index, column in enumerate(columns_of(X, list(range(len(widths))))):
        label = column_label(X, index)
        if index in factors:
            labels = read_labels(column, label).at(rows)
            codes = level_codes(labels, factors[index], label, selected[index])
            values, places = (codes > 0).astype(float), np.maximum(codes - 1, 0)
        else:
            values = read_numbers(column, label)
            values, places = values if rows is None else values[rows], np.zeros_like(every_row)
        if is_sparse:
            blocks.append(
                sparse.csc_array((values, (every_row, places)), (shape[0], widths[index]))
            )
            blocks[-1].eliminate_zeros()
        else:
            dense[every_row, start + places] = values
        start += widths[index]
    return sparse.csc_array(sparse.hstack(blocks, format="csc")) if is_sparse else dense
