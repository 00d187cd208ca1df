"""Features as a user refers to them: by index, by column name or by mask."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np


def feature_indices(
    features: Any, n_features: int, names: np.ndarray | None, argument: str
) -> np.ndarray:
    """The sorted distinct column indices that `features` refers to.

    `features` is an index (negative ones count from the end), a column name, a collection of
    these, or a Boolean mask. `argument` names it in an error.
    """
    if isinstance(features, np.ndarray):
        features = features.tolist()
    if isinstance(features, Iterator | Mapping):
        # An iterator would be empty by the second fit.
        raise ValueError(
            f"{argument} got a {type(features).__name__}. Pass a list of indices or column names."
        )
    is_many = isinstance(features, Iterable) and not isinstance(features, str | bytes)
    items = list(features) if is_many else [features]
    if is_many and items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != n_features:
            raise ValueError(
                f"{argument} got a Boolean mask of length {len(items)}, but X has {n_features} "
                "features. Give one entry for each feature, or list indices or column names."
            )
        return np.flatnonzero(items)
    if len(items) == n_features > 2 and all(type(item) is int and item in (0, 1) for item in items):
        raise ValueError(
            f"{argument} got one 0 or 1 for each feature, which as indices would mean only the "
            "first two columns. Pass a mask as True and False, or list each index once."
        )
    columns: dict[str, list[int]] = {}
    if names is not None and any(isinstance(item, str) for item in items):
        for index, name in enumerate(names):
            columns.setdefault(str(name), []).append(index)
    indices = [
        _by_name(str(item), columns, argument)
        if isinstance(item, str)
        else _by_position(item, n_features, argument)
        for item in items
    ]
    return np.unique(np.array(indices, dtype=np.intp))


def _by_position(item: Any, n_features: int, argument: str) -> int:
    if isinstance(item, bool) or not isinstance(item, int | np.integer):
        raise ValueError(
            f"{argument} got {item!r} as a feature. Refer to features by integer index or by "
            "column name, in one flat list."
        )
    if not -n_features <= item < n_features:
        raise ValueError(
            f"{argument} refers to feature {item}, but X has {n_features} features. Use an index "
            f"from 0 to {n_features - 1}."
        )
    return int(item) % n_features


def _by_name(name: str, columns: dict[str, list[int]], argument: str) -> int:
    if not columns:
        raise ValueError(
            f"{argument} refers to the column {name!r}, but X has no column names. Use indices, "
            'or pass a DataFrame; in a pipeline, call set_output(transform="pandas").'
        )
    if name not in columns:
        prefixed = [column for column in columns if column.endswith(f"__{name}")]
        recased = [column for column in columns if column.casefold() == name.casefold()]
        near = list(dict.fromkeys(prefixed + recased + difflib.get_close_matches(name, columns)))
        hint = (
            f"Did you mean {' or '.join(map(repr, near[:3]))}?"
            if near
            else f"Use one of its names, which start with {list(columns)[:5]}."
        )
        raise ValueError(f"{argument} refers to {name!r}, which is not a column of X. {hint}")
    if len(columns[name]) > 1:
        raise ValueError(
            f"{argument} refers to {name!r}, the name of columns {columns[name]} of X. Use an "
            "index, or rename the columns."
        )
    return columns[name][0]
