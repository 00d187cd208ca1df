"""Whether the values of one column are the product of two others.

Scaling and shifting each column keeps a product c = a b in the span of 1, a, b and a b, so that
is what is tested, on a few dozen rows. The same test serves every degree, with a the column of a
parent and b that of an input.
"""

from enum import IntEnum
from itertools import product

import numpy as np
from scipy import sparse

_COMMON_ROWS = 40  # rows on which every column is tested
_OWN_ROWS = 8  # further rows for each column, where it leaves its usual value
_BLOCK = 2**16  # entries of a temporary, few enough to stay in the cache

# The misfit allowed, relative to the column's spread. Centring hides how large the values were
# when they were rounded; in float32, rounding beyond this would drown the product term anyway.
_TOLERANCE = float(np.sqrt(np.finfo(np.float32).eps))
_ROUNDING = 1e-14  # what centring or projecting leaves of a unit vector that should vanish
_SPANNED = 1e-9  # a unit vector this close to a span would add a direction of mostly rounding
_LEAST_BEND = 1e-12  # a column nearer than this to a sum of its factors shows no product
_PLAINLY = 1e-2  # a share of a unit vector that no rounding explains, and that hides a product


class Grade(IntEnum):
    """How well the values bear out a product, from worst to best."""

    REFUTED = 0
    UNTESTED = 1  # anything would fit: too few rows, or a constant factor
    CONSISTENT = 2  # it fits, but so does a sum: as for two dummies that are never both 1
    SHOWN = 3  # it fits as a product, but the factors take few values
    PROVEN = 4  # it fits as a product, beyond coincidence


class ColumnSample:
    """A bounded number of rows for each column of X, and tests of products on them.

    Attributes
    ----------
    n_samples, n_features : int
    varies : ndarray of shape (n_features,)
        False for a constant column.
    """

    def __init__(self, X: np.ndarray | sparse.csc_array) -> None:
        self._X = X
        self.n_samples, self.n_features = map(int, X.shape)
        columns = np.arange(self.n_features)
        if not isinstance(X, np.ndarray):
            # Sorted, as X is canonical. The last key stops a search from running off the end.
            keys = np.repeat(columns * self.n_samples, np.diff(X.indptr)) + X.indices
            self._keys = np.append(keys, self.n_samples * self.n_features)
            self._entries = np.append(X.data, 0.0)
        # Drawn at random, because evenly spaced rows can fall in step with a designed experiment.
        count = min(self.n_samples, _COMMON_ROWS)
        self._rows = np.random.default_rng(0).choice(self.n_samples, count, replace=False)
        self._common = self._read(columns, self._rows[None, :])
        self._own_rows = self._unusual_rows(np.sort(self._common, axis=1)[:, count // 2])
        values = np.hstack([self._common, self._read(columns, self._own_rows)])
        self.varies = np.any(values != values[:, :1], axis=1)
        with np.errstate(over="ignore"):
            is_single = np.array_equal(values, values.astype(np.float32))
        self._rounding = 4 * float(np.finfo(np.float32 if is_single else np.float64).eps)

    def grade(self, triples: np.ndarray) -> np.ndarray:
        """A `Grade` for each row (c, a, b) of column indices, as the claim that c = a b."""
        grades = np.empty(len(triples), dtype=int)
        step = _BLOCK // (_COMMON_ROWS + 3 * _OWN_ROWS)
        for start in range(0, len(triples), step):
            batch = slice(start, start + step)
            grades[batch] = self._grade(*self._values(triples[batch]))
        return grades

    def plausible(self, triples: np.ndarray) -> np.ndarray:
        """Which of many claims c = a b survive a first look, at a tenth of the cost of `grade`."""
        keep = np.empty(len(triples), dtype=bool)
        common = self._common[:, :7]
        step = _BLOCK // 8
        for start in range(0, len(triples), step):
            batch = triples[start : start + step]
            row = self._own_rows[batch[:, 0], :1]
            c, a, b = (np.vstack([common[k].T, self._read(k, row).T]) for k in batch.T)
            c, a, b, noise = _standard(c), _standard(a), _standard(b), self._noise(c)
            misfit = _norm(_residual(c, _basis([a, b, _standard(a * b)])))
            keep[start : start + step] = misfit <= 30 * (_TOLERANCE + noise)
        return keep

    def are_literal(self, triples: np.ndarray) -> bool:
        """Whether every claim c = a b holds as it stands, with no scaling or shifting."""
        return bool(self._is_literal(*self._values(triples)).all())

    def rows_of(self, columns: np.ndarray) -> np.ndarray:
        """The values of these columns on the common rows and on rows of their own."""
        rows = np.union1d(self._rows, self._own_rows[columns[:_COMMON_ROWS]])
        return self._read(columns, rows[None, :]).T

    def are_literal_exchanges(self, quadruples: np.ndarray) -> bool:
        """Whether every claim a b = c d holds as it stands."""
        a, b, c, d = self._values(quadruples)
        with np.errstate(over="ignore", invalid="ignore"):
            return bool(np.allclose(a * b, c * d, rtol=_TOLERANCE, atol=0, equal_nan=True))

    def may_be_root(self, columns: np.ndarray, shifted: bool) -> bool:
        """Whether the last column to the power k - 1 may be the product of the k others.

        So it is with a b, a c, b c and a b c. Shifts add the lower products and powers.
        """
        values = self.rows_of(columns)
        values = _standard(values) if shifted else _bounded(values)
        others, last, k = values[:, :-1], values[:, -1], len(columns) - 1
        *lower, whole = [(others**chosen).prod(axis=1) for chosen in product((0, 1), repeat=k)]
        if not shifted:
            return _lies_in(whole, [last ** (k - 1)])
        if _lies_in(whole, lower):  # as with a dummy factor b, and then a b c = (a b) (b c)
            return _lies_in(last, lower)
        return _lies_in(whole, lower + [last**power for power in range(1, k)])

    def grade_exchanges(self, quadruples: np.ndarray) -> np.ndarray:
        """A `Grade` for each row (a, b, c, d), as the claim that a b = c d.

        This ties terms to their parents when the inputs themselves are not among the columns.
        """
        raw = [_bounded(values) for values in self._values(quadruples)]
        a, b, c, d = map(_standard, raw)
        product = _standard(a * b)
        basis = _basis([a, b, c, d, _standard(c * d)])
        misfit = _norm(_residual(product, basis))
        shown = _norm(_residual(product, basis[:-1])) > 30 * _TOLERANCE
        # The span has up to six dimensions, so anything fits on six distinct rows.
        is_rich = _count_distinct(a + np.pi * b + np.e * c + np.sqrt(2) * d) > 7
        exact = _norm(_unit(raw[0] * raw[1]) - _unit(raw[2] * raw[3])) <= self._rounding
        conditions = [misfit > _TOLERANCE, shown & (is_rich | exact)]
        return np.select(conditions, [Grade.REFUTED, Grade.SHOWN], Grade.UNTESTED)

    def _grade(self, raw_c: np.ndarray, raw_a: np.ndarray, raw_b: np.ndarray) -> np.ndarray:
        c, a, b = _standard(raw_c), _standard(raw_a), _standard(raw_b)
        noise = self._noise(raw_c)
        product = _standard(a * b)
        basis = _basis([a, b, product])
        rank = 1 + sum(vector.any(axis=0) for vector in basis)
        beyond_sum = _residual(c, basis[:2])
        curvature, misfit = _norm(beyond_sum), _norm(_residual(beyond_sum, basis[2:]))

        # Columns that were not shifted allow a sharper test, which needs only two rows.
        claimed, actual = _unit(_bounded(raw_a) * _bounded(raw_b)), _unit(_bounded(raw_c))
        exact = np.minimum(_norm(actual - claimed), _norm(actual + claimed)) <= self._rounding

        # A sum of a and b lies in the span too, but lacks the curvature that a product has.
        is_sum = (curvature <= noise + _ROUNDING) & (
            _norm(_residual(product, basis[:2])) > _PLAINLY
        )
        fits = exact | ((misfit <= _TOLERANCE + noise) & ~is_sum)
        factors_vary = a.any(axis=0) & b.any(axis=0)
        spare_rows = self.n_samples > rank
        curved = spare_rows & (curvature > 30 * misfit + noise + _LEAST_BEND)
        exact &= c.any(axis=0) & (noise < _PLAINLY)
        # Any function of two dummies fits, and so does any column with one nonzero where a b has.
        is_rich = (_count_distinct(a + np.pi * b) > rank) & (_count_distinct(c) > 2)
        grades = {
            Grade.REFUTED: ~fits,
            Grade.UNTESTED: ~factors_vary | ~(spare_rows | exact),
            Grade.PROVEN: curved & (is_rich | self._is_literal(raw_c, raw_a, raw_b)),
            Grade.SHOWN: curved | exact,
        }
        return np.select(list(grades.values()), list(grades), Grade.CONSISTENT)

    def _is_literal(self, c: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.asarray(np.all(np.abs(c - a * b) <= self._rounding * np.abs(c), axis=0))

    def _noise(self, values: np.ndarray) -> np.ndarray:
        """The rounding error of each column of `values` relative to its spread; 0 if constant."""
        values = _bounded(values)
        spread = _norm(_centred(values))
        return np.asarray(self._rounding * _norm(values) / np.where(spread > 0, spread, np.inf))

    def _values(self, claims: np.ndarray) -> list[np.ndarray]:
        """For each position in a claim, an array of shape (n_rows, n_claims)."""
        rows = self._own_rows[claims].reshape(len(claims), -1)
        return [np.vstack([self._common[k].T, self._read(k, rows).T]) for k in claims.T]

    def _read(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """X[rows[i, r], columns[i]] at [i, r]."""
        if isinstance(self._X, np.ndarray):
            return np.asarray(self._X[rows, columns[:, None]])
        wanted = columns[:, None] * self.n_samples + rows
        places = np.searchsorted(self._keys, wanted)
        return np.where(self._keys[places] == wanted, self._entries[places], 0.0)

    def _unusual_rows(self, usual: np.ndarray) -> np.ndarray:
        """For each column, rows where it differs from its `usual` value, then arbitrary ones.

        Without them a rare dummy would look constant, and pass for any product.
        """
        rows = np.tile(np.resize(self._rows, _OWN_ROWS), (self.n_features, 1))
        if isinstance(self._X, np.ndarray):
            _find_unusual_dense(self._X, usual, rows)
            return rows
        X = self._X
        # A column whose usual value is not zero is mostly stored, so it is cheap to expand.
        is_flat = np.count_nonzero(self._common != usual[:, None], axis=1) < _OWN_ROWS
        for column in np.flatnonzero(is_flat & (usual != 0)):
            found = np.flatnonzero(X[:, [column]].toarray() != usual[column])[:_OWN_ROWS]
            rows[column, : len(found)] = found
        counts = np.diff(X.indptr)
        rare = np.flatnonzero((usual == 0) & (counts > 0))
        offsets = np.arange(_OWN_ROWS) * counts[rare, None] // _OWN_ROWS
        rows[rare] = X.indices[X.indptr[rare, None] + offsets]
        return rows


def _lies_in(vector: np.ndarray, span: list[np.ndarray]) -> bool:
    basis = _basis([_unit(each[:, None]) for each in span])
    return bool(_norm(_residual(_unit(vector[:, None]), basis))[0] <= _TOLERANCE)


def _find_unusual_dense(X: np.ndarray, usual: np.ndarray, rows: np.ndarray) -> None:
    """Fill `rows` from the top of X, reading each column only until it has enough."""
    counts = np.zeros(X.shape[1], dtype=int)
    start = 0
    while start < len(X) and len(short := np.flatnonzero(counts < _OWN_ROWS)):
        stop = start + max(4 * _OWN_ROWS, _BLOCK // len(short))
        which, found = np.nonzero((X[start:stop, short] != usual[short]).T)
        columns = short[which]
        slots = counts[columns] + np.arange(len(which)) - np.searchsorted(which, which)
        keep = slots < _OWN_ROWS
        rows[columns[keep], slots[keep]] = start + found[keep]
        counts[short] += np.bincount(which, minlength=len(short))
        start = stop


# Each column of the arrays below belongs to one claim.


def _norm(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", vectors, vectors)))


def _count_distinct(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(1 + np.count_nonzero(np.diff(np.sort(vectors, axis=0), axis=0), axis=0))


def _unit(vectors: np.ndarray, negligible: float = 0.0) -> np.ndarray:
    norms = _norm(vectors)
    return np.asarray(vectors / np.where(norms > negligible, norms, np.inf))


def _bounded(vectors: np.ndarray) -> np.ndarray:
    """Scaled by a power of two, which is exact, so that squares neither overflow nor vanish."""
    return np.asarray(np.ldexp(vectors, -np.frexp(np.abs(vectors).max(axis=0))[1]))


def _centred(vectors: np.ndarray) -> np.ndarray:
    # Subtracting an entry first leaves exactly zero of a constant, which the mean would not.
    shifted = vectors - vectors[0]
    return np.asarray(shifted - shifted.mean(axis=0))


def _standard(vectors: np.ndarray) -> np.ndarray:
    return _unit(_centred(_bounded(vectors)), negligible=_ROUNDING)


def _residual(vectors: np.ndarray, basis: list[np.ndarray]) -> np.ndarray:
    for direction in basis:
        vectors = vectors - direction * np.einsum("ij,ij->j", direction, vectors)
    return vectors


def _basis(vectors: list[np.ndarray]) -> list[np.ndarray]:
    """Gram-Schmidt on unit vectors, with zeros in place of one that the others already span."""
    basis: list[np.ndarray] = []
    for vector in vectors:
        basis.append(_unit(_residual(vector, basis), negligible=_SPANNED))
    return basis
