"""What a fitted model keeps in order to turn a table into its design. It is all plain data."""

from typing import Any, TypedDict

import numpy as np
from scipy import sparse

from .levels import Levels

Matrix = np.ndarray | sparse.csc_array


class Part(TypedDict):
    """One of the things that a formula's terms multiply, such as ``age`` or ``bs(age, df=4)``."""

    method: str  # formulaic's word: a "lookup" of a column, "python" to run, or a "literal"
    inputs: dict[str, int]  # the columns of X that it reads, by name
    state: dict[str, Any]  # what its transforms learned
    levels: Levels | None  # if it is a factor


class Formula(TypedDict):
    parts: dict[str, Part]  # by their text
    terms: list[list[str]]  # the parts of each
    intercept: bool
    kinds: dict[int, str]  # of the columns of X in use: "number", "boolean" or "labels"


class Encoding(TypedDict):
    terms: list[str]
    columns: list[str]  # of the design; those of a term lie together
    widths: list[int]  # of the terms; each has at least one column
    inputs: list[list[int]]  # the columns of X that each term uses
    factors: dict[int, Levels]  # by column of X; empty with a formula
    formula: Formula | None
