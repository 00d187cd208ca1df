"""Monomials read from the order in which PolynomialFeatures writes its columns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate, combinations, combinations_with_replacement, islice, product
from math import comb, isqrt

import numpy as np

from .names import Term
from .products import ColumnSample, Grade

MAX_DEGREE = 32
MAX_COLUMNS_SEARCHED = 5000  # for expansions beside other columns; the work grows as d^1.5
_FEW_ROWS = 12  # with fewer, columns of few values often fit a product by chance
_FEW_ROWS_OF_TWO = 24  # the same for one or two inputs, whose few products show less
_FEW_VALUES = 5  # products of inputs with no more values than this often repeat one another
_MAX_CANDIDATES = 1000  # more blocks than this fit only if the columns are nearly all alike
_MAX_STRAY_CLAIMS = 100_000
_MAX_RIVAL_PAIRS = 500  # of terms, whose products a rival reading must get right
_ASK = "Pass powers, such as PolynomialFeatures.powers_, or a DataFrame with the terms' names."


@dataclass(frozen=True)
class Layout:
    """The columns of one PolynomialFeatures, bias aside, from column `start` of X onwards."""

    start: int
    n_inputs: int
    interaction_only: bool
    degree: int
    min_degree: int = 1

    def count(self, degree: int) -> int:
        return comb(self.n_inputs if self.interaction_only else self.n_inputs + degree - 1, degree)

    @property
    def stop(self) -> int:
        return self.start + sum(map(self.count, range(self.min_degree, self.degree + 1)))

    def terms(self) -> Iterator[Term]:
        choose = combinations if self.interaction_only else combinations_with_replacement
        for degree in range(self.min_degree, self.degree + 1):
            yield from choose(range(self.start, self.start + self.n_inputs), degree)

    def __str__(self) -> str:
        degree = self.degree if self.min_degree == 1 else (self.min_degree, self.degree)
        return (
            f"PolynomialFeatures(degree={degree}, interaction_only={self.interaction_only}) of "
            f"{self.n_inputs} input(s) in columns {self.start} to {self.stop - 1}"
        )


Fits = dict[Layout, np.ndarray]  # the grades of the products of each layout that is not refuted


def read_layouts(sample: ColumnSample, without_inputs: bool) -> list[Term]:
    """The term of each column. Columns outside any expansion are inputs of their own.

    `without_inputs` says that X is known to have no terms of degree 1.
    """
    whole = [k for k in _whole_layouts(sample) if k.min_degree > 1 or not without_inputs]
    fits = {layout: grades for layout in whole if len(grades := _grades(layout, sample))}
    layouts = _choose({k: g for k, g in fits.items() if _is_borne_out(k, g, sample)}, sample)
    if not layouts and sample.n_samples <= 4 and any(k.min_degree == 1 for k in fits):
        raise ValueError(
            f"hierarchy cannot tell from {sample.n_samples} sample(s) whether X is plain data or "
            f"{next(k for k in fits if k.min_degree == 1)}. {_ASK}"
        )
    # Among terms of degree (2, 2), the square of a 0/1 input would pass for an input.
    without_inputs = without_inputs or any(
        k.min_degree > 1 and (k.degree == 2 or g.max() >= Grade.SHOWN) for k, g in fits.items()
    )
    can_search = sample.n_samples > 4 and sample.n_features <= MAX_COLUMNS_SEARCHED
    if not layouts and not without_inputs and can_search:
        layouts = _choose(_blocks(sample), sample)
        _check_no_strays(layouts, sample)
    if layouts:
        _check_no_rival(layouts, whole, fits, sample)
    terms: list[Term] = [(column,) for column in range(sample.n_features)]
    for layout in layouts:
        if layout.start and not sample.varies[layout.start - 1]:
            terms[layout.start - 1] = ()
    for layout in layouts:
        terms[layout.start : layout.stop] = layout.terms()
    return terms


def _whole_layouts(sample: ColumnSample) -> Iterator[Layout]:
    """The layouts with products that fill X, but for a bias column."""
    starts = [0] if sample.varies[0] else [0, 1]
    # Four inputs can fill as few as five columns, with their interactions of degree 3 and 4.
    for n_inputs, interaction_only in _shapes(max(sample.n_features, 6)):
        shape = Layout(0, n_inputs, interaction_only, 1)
        # ends[k] is the number of terms of degree 1 to k.
        ends = list(accumulate(map(shape.count, range(1, MAX_DEGREE + 1)), initial=0))
        # Without x itself, x², x³, x⁴ cannot be told from a², a b, b².
        for start, min_degree in product(starts, range(1, MAX_DEGREE if n_inputs > 1 else 2)):
            end = ends[min_degree - 1] + sample.n_features - start
            degree = ends.index(end) if end in ends else 0
            if degree > min_degree or degree == min_degree == 2:
                yield Layout(start, n_inputs, interaction_only, degree, min_degree)


def _shapes(n_features: int) -> Iterator[tuple[int, bool]]:
    """Each n_inputs and interaction_only whose terms of degree 1 and 2 fit in so many columns."""
    for n_inputs, interaction_only in product(range(1, isqrt(2 * n_features) + 2), (False, True)):
        layout = Layout(0, n_inputs, interaction_only, 2)
        if n_inputs < layout.stop <= n_features + n_inputs:
            yield n_inputs, interaction_only


def _next_degree(layout: Layout, n_features: int) -> Layout | None:
    larger = replace(layout, degree=layout.degree + 1)
    fits = larger.degree <= MAX_DEGREE and layout.stop < larger.stop <= n_features
    return larger if fits else None


def _grades(layout: Layout, sample: ColumnSample) -> np.ndarray:
    """The grade of each product in the layout, or nothing if one is refuted."""
    claims = _claims(layout)
    grade = sample.grade if layout.min_degree == 1 else sample.grade_exchanges
    grades = [np.zeros(0, dtype=int)]
    # The first batch is small, as it is enough to refute nearly every wrong layout.
    while batch := list(islice(claims, 16 if len(grades) == 1 else 1024)):
        grades.append(grade(np.array(batch)))
        if grades[-1].min() == Grade.REFUTED:
            return grades[0]
    return np.concatenate(grades)


def _claims(layout: Layout) -> Iterator[tuple[int, ...]]:
    if layout.min_degree == 1:
        return _products(layout)
    return _exchanges(layout) if layout.degree > 2 else _swaps(layout)


def _products(layout: Layout) -> Iterator[tuple[int, ...]]:
    """The columns of each product, of a parent and of the input that completes it."""
    columns = {}
    for column, term in enumerate(layout.terms(), layout.start):
        columns[term] = column
        if len(term) > 1:
            yield column, columns[term[:-1]], term[-1]


def _exchanges(layout: Layout) -> Iterator[tuple[int, ...]]:
    """Columns with term * other = (term / input) * (other * input), for each term that has any."""
    columns = {term: column for column, term in enumerate(layout.terms(), layout.start)}
    lowest = list(islice(columns, layout.count(layout.min_degree)))
    for turn, term in enumerate(islice(columns, len(lowest), None)):
        # Partners take turns, since a constant one would make every claim hold.
        for other in (lowest[(turn + k) % len(lowest)] for k in range(len(lowest))):
            grown = tuple(sorted((*other, term[-1])))
            if grown != term and grown in columns:
                yield columns[term], columns[other], columns[term[:-1]], columns[grown]
                break


def _swaps(layout: Layout) -> Iterator[tuple[int, ...]]:
    """Columns with (a b) (c d) = (a c) (b d), for terms of degree 2 alone."""
    columns = {term: column for column, term in enumerate(layout.terms(), layout.start)}
    inputs = range(layout.start, layout.start + layout.n_inputs)
    if layout.interaction_only:
        for a, b in combinations(inputs[:-2], 2):
            c, d = b + 1, b + 2
            yield columns[a, b], columns[c, d], columns[a, c], columns[b, d]
    else:
        for a, b in combinations(inputs, 2):
            yield columns[a, a], columns[b, b], columns[a, b], columns[a, b]


def _is_borne_out(layout: Layout, grades: np.ndarray, sample: ColumnSample) -> bool:
    """Whether a layout that fills X gives a rule, on more evidence than plain data would show."""
    if layout.degree == layout.min_degree:
        return False
    if sample.n_samples < _FEW_ROWS and layout.min_degree == 1 and grades.max() < Grade.PROVEN:
        return bool(grades.max() == Grade.SHOWN) and _is_literal(layout, sample)
    return bool(grades.max() >= Grade.SHOWN or np.count_nonzero(grades == Grade.CONSISTENT) >= 3)


def _is_literal(layout: Layout, sample: ColumnSample) -> bool:
    return layout.min_degree == 1 and sample.are_literal(np.array(list(_products(layout))))


def _choose(fits: Fits, sample: ColumnSample) -> list[Layout]:
    """The layouts that no other explains better. Raises ValueError if two of them overlap."""

    @cache
    def merit(layout: Layout) -> tuple[int, bool]:
        # x, x², x³ is also a, b, a b, but that reading takes a proven product for an input.
        proven = int(np.count_nonzero(fits[layout] == Grade.PROVEN))
        return proven, _is_literal(layout, sample)

    def beats(first: Layout, second: Layout) -> bool:
        if first.stop == second.stop and abs(first.start - second.start) <= 1:
            return merit(first) > merit(second)
        return first.start <= second.start and second.stop <= first.stop

    best = [k for k in fits if not any(beats(other, k) for other in fits if other != k)]
    for first, second in combinations(best, 2):
        if first.start < second.stop and second.start < first.stop:
            raise _two_readings(first, second)
    return best


def _check_no_rival(
    layouts: list[Layout], whole: list[Layout], fits: Fits, sample: ColumnSample
) -> None:
    """Refuse a reading if the values also fit another expansion that fills X.

    Some rivals fit every expansion, so one of ordinary inputs, with its terms of degree 1, stands.
    """
    reading = layouts[0]
    is_usual = reading in fits and reading.min_degree == 1
    inputs = sample.rows_of(np.arange(reading.start, reading.start + reading.n_inputs))
    is_literal = _is_literal(reading, sample)
    are_measurements = reading.min_degree == 1 and _are_measurements(inputs, is_literal)
    if is_usual and are_measurements:
        return
    enough = _FEW_ROWS if reading.n_inputs > 2 else _FEW_ROWS_OF_TWO
    has_rows = is_usual and sample.n_samples >= enough
    if has_rows and _are_free(inputs, reading.degree):
        return
    for rival in whole:
        if rival == reading or not (
            rival in fits or _fits_without_claims(rival, sample, not is_literal)
        ):
            continue
        if are_measurements and rival.degree == rival.min_degree and rival not in fits:
            continue  # any three columns could be a b, a c, b c
        # The terms of degree 1 and 2 in a, b are always those of degree 2 in 1, a, b.
        is_twin = (
            rival.degree == rival.min_degree == reading.degree == 2
            and rival.n_inputs == reading.n_inputs + 1
            and rival.interaction_only == reading.interaction_only
        )
        if has_rows and is_twin and not _are_tied(inputs):
            continue
        if has_rows and is_literal and rival.min_degree == 1 and not _is_literal(rival, sample):
            continue
        if rival.min_degree == 1 or _survives_trades(rival, sample, has_rows and is_literal):
            raise _two_readings(reading, rival)


def _survives_trades(layout: Layout, sample: ColumnSample, literally: bool) -> bool:
    """Whether two terms keep their product when they trade factors, for many pairs of terms.

    Columns of few values may pass the one claim for each term that `_grades` makes.
    """
    columns = {term: column for column, term in enumerate(layout.terms(), layout.start)}
    terms, claims = list(columns), set()
    for i, j in np.random.default_rng(0).integers(len(terms), size=(_MAX_RIVAL_PAIRS, 2)).tolist():
        first, second = terms[i], terms[j]
        for given, taken in product(range(len(first)), (0, 1)):
            third = tuple(sorted(first[:given] + first[given + 1 :] + second[:taken]))
            fourth = tuple(sorted((*second[taken:], first[given])))
            if third in columns and fourth in columns and third not in (first, second):
                claims.add((columns[first], columns[second], columns[third], columns[fourth]))
    if not claims:
        return True
    quadruples = np.array(sorted(claims))
    if literally:
        return sample.are_literal_exchanges(quadruples)
    return bool(sample.grade_exchanges(quadruples).min() > Grade.REFUTED)


def _fits_without_claims(layout: Layout, sample: ColumnSample, shifted: bool) -> bool:
    """Whether a layout such as a b, a c, b c, in which no two products are equal, may be X."""
    if next(_claims(layout), None) is not None:
        return False
    columns = np.arange(layout.start, layout.stop)
    return layout.degree == layout.min_degree or sample.may_be_root(columns, shifted)


def _are_measurements(inputs: np.ndarray, is_literal: bool) -> bool:
    """Whether all these columns differ and have many values. Literal products need only a few."""
    counts = _count_values(inputs)
    if np.unique(inputs, axis=1).shape != inputs.shape:
        return False
    if counts.min() > _FEW_VALUES:
        return True
    return bool(
        is_literal and counts.min() == len(inputs) and not np.isin(inputs, (-1, 0, 1)).any()
    )


def _are_free(inputs: np.ndarray, degree: int) -> bool:
    """Whether no column is constant, a copy, nested in another, or alone with few values."""
    if _count_values(inputs).min() < (2 if inputs.shape[1] > 1 else max(degree, 3)):
        return False
    return np.unique(inputs, axis=1).shape == inputs.shape and not _nested_pairs(inputs).any()


def _are_tied(inputs: np.ndarray) -> bool:
    """Whether these columns all have few values, and at least half of their pairs are nested."""
    nested = _nested_pairs(inputs)
    return bool(_count_values(inputs).max() <= _FEW_VALUES and 2 * nested.sum() >= len(nested) > 0)


def _nested_pairs(inputs: np.ndarray) -> np.ndarray:
    """For each two columns that vary, whether one leaves its least value only where the other does.

    So it is with products of dummies that share a factor, and not with dummies of one category.
    Only a pair with a dummy counts, and not with a number that has its least value just once.
    """
    inputs = inputs[:, np.ptp(inputs, axis=0) > 0]
    high, is_dummy = 1.0 * (inputs > inputs.min(axis=0)), _count_values(inputs) == 2
    both = high.T @ high
    is_nested = both == np.minimum.outer(np.diag(both), np.diag(both))
    has_floor = is_dummy | (np.diag(both) < len(inputs) - 1)
    is_nested &= (is_dummy & has_floor[:, None]) | (has_floor & is_dummy[:, None])
    return np.asarray(is_nested[np.triu_indices_from(both, 1)])


def _count_values(columns: np.ndarray) -> np.ndarray:
    return np.array([len(np.unique(column)) for column in columns.T])


def _two_readings(first: Layout, second: Layout) -> ValueError:
    return ValueError(
        f"hierarchy cannot tell which columns of X are products: the values fit both {first} and "
        f"{second}. {_ASK}"
    )


def _blocks(sample: ColumnSample) -> Fits:
    """The expansions that fit some run of columns, each to the highest degree that does."""
    varying = np.flatnonzero(sample.varies)
    candidates = [
        Layout(start, n_inputs, interaction_only, 2)
        for n_inputs, interaction_only in _shapes(sample.n_features)
        for start in _likely_starts(Layout(0, n_inputs, interaction_only, 2), varying, sample)
    ]
    fits: Fits = {}
    for candidate in candidates if len(candidates) <= _MAX_CANDIDATES else []:
        layout, grades = candidate, _grades(candidate, sample)
        if not len(grades):
            continue
        while (larger := _next_degree(layout, sample.n_features)) is not None:
            if not len(more := _grades(larger, sample)):
                break
            layout, grades = larger, more
        # So many runs are tried that it takes more to rule out chance than for the whole of X.
        shown = np.count_nonzero(grades == Grade.SHOWN) if sample.n_samples >= _FEW_ROWS else 0
        if grades.max() == Grade.PROVEN or shown >= 3:
            fits[layout] = grades
    return fits


def _likely_starts(shape: Layout, varying: np.ndarray, sample: ColumnSample) -> list[int]:
    """Where a layout of degree 2 could start, going by three of its products that vary."""
    starts = np.arange(sample.n_features - shape.stop + 1)
    low = np.searchsorted(varying, starts + shape.n_inputs)
    high = np.searchsorted(varying, starts + shape.stop) - 1
    anchors = np.column_stack([low, high, (low + high) // 2])
    starts, anchors = starts[low <= high], anchors[low <= high]
    first, second = np.triu_indices(shape.n_inputs, int(shape.interaction_only))
    for which in range(3):
        columns = varying[anchors[:, which]]
        offsets = columns - starts - shape.n_inputs
        triples = np.column_stack([columns, starts + first[offsets], starts + second[offsets]])
        keep = _survivors(triples, sample, Grade.UNTESTED)
        starts, anchors = starts[keep], anchors[keep]
    return list(starts.tolist())


def _survivors(triples: np.ndarray, sample: ColumnSample, least: Grade) -> np.ndarray:
    """The indices of the claims, most of them false, that earn the grade `least` or better."""
    keep = np.flatnonzero(sample.plausible(triples))
    return np.asarray(keep[sample.grade(triples[keep]) >= least])


def _check_no_strays(layouts: list[Layout], sample: ColumnSample) -> None:
    """Refuse a reading that leaves products out, as it would with columns dropped or moved."""
    outside = sample.varies.copy()
    for layout in layouts:
        outside[layout.start : layout.stop] = False
    extras = np.flatnonzero(outside)
    others: list[int] = extras.tolist()
    for layout in layouts if len(extras) else []:
        count = max(1, _MAX_STRAY_CLAIMS // (2 * len(extras) * len(layouts)))
        inputs = range(layout.start, layout.start + layout.n_inputs)
        pairs = [*islice(_absent_products(layout), count), *islice(product(inputs, others), count)]
        triples = np.column_stack([np.repeat(extras, len(pairs)), np.tile(pairs, (len(extras), 1))])
        strays = triples[_survivors(triples, sample, Grade.PROVEN)]
        if len(strays):
            column, first, second = strays[0]
            raise ValueError(
                f"hierarchy found {layout}, but column {column} of X, outside it, is the product "
                f"of columns {first} and {second}. {_ASK}"
            )


def _absent_products(layout: Layout) -> Iterator[tuple[int, int]]:
    """The columns of a term and an input whose product the layout lacks, lowest degree first."""
    for column, term in enumerate(layout.terms(), layout.start):
        if len(term) == layout.degree:
            yield from ((column, k) for k in range(term[-1], layout.start + layout.n_inputs))
        elif layout.interaction_only:
            yield from ((column, k) for k in term)
