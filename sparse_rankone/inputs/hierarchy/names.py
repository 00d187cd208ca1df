"""Monomials read from column names such as ``poly__age^2 body mass``.

An input's own name may hold spaces, carets or double underscores, so a name is never cut into
words. Every way to write it as one column's name times another's is listed, and the values choose.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .products import ColumnSample, Grade

# The columns of the inputs that a column multiplies, sorted, with repeats. () is the bias.
Term = tuple[int, ...]

_EXPONENT = re.compile(r"(.*)\^([2-9]|[1-9][0-9]{1,2})", re.DOTALL)
_PREFIXES = re.compile(r"[^ ]*__")


def read_names(names: list[str], sample: ColumnSample) -> tuple[list[Term], list[int]]:
    """The term of each column, and the columns named as products that the values refute."""
    order = [_sort_key(name) for name in names]
    claims = [c for c in _claims(names) if max(order[c[1]], order[c[2]]) < order[c[0]]]
    grades = sample.grade(np.array(claims, dtype=int).reshape(-1, 4)[:, :3])
    options = defaultdict(list)
    for (column, parent, factor, is_local), grade in zip(claims, grades.tolist(), strict=True):
        if grade > Grade.REFUTED:
            options[column].append((is_local, grade, parent, factor))

    terms: list[Term] = [(column,) for column in range(len(names))]
    for column in sorted(options, key=order.__getitem__):
        # "a b^2" is a times b², not the square of the product a b, even if a is 0/1 and both fit.
        ranked = [
            (
                (is_local, len(terms[factor]) == 1, grade),
                tuple(sorted(terms[parent] + terms[factor])),
            )
            for is_local, grade, parent, factor in options[column]
        ]
        best = max(ranked)[0]
        readings = {term for rank, term in ranked if rank == best}
        if len(readings) > 1:
            first, second = ([names[k] for k in term] for term in sorted(readings)[:2])
            raise ValueError(
                f"hierarchy cannot tell whether column {names[column]!r} of X is the product of "
                f"{first} or of {second}. Pass powers, such as PolynomialFeatures.powers_."
            )
        terms[column] = readings.pop()

    factors = {factor for term in terms if len(term) > 1 for factor in term}
    for column, name in enumerate(names):
        is_bias = name.rpartition("__")[2] == "1" and not sample.varies[column]
        if is_bias and column not in factors:
            terms[column] = ()
    # An input of other products has such a name by accident, which is nothing to report.
    return terms, sorted({claim[0] for claim in claims} - set(options) - factors)


def lacks_inputs(names: list[str], terms: list[Term]) -> bool:
    """Whether every name but a bias's is written as a product, and some input is not there."""
    is_power = [_EXPONENT.fullmatch(name) is not None for name in names]
    plain = sum(not power and " " not in name for name, power in zip(names, is_power, strict=True))
    baseless = any(power and len(term) == 1 for term, power in zip(terms, is_power, strict=True))
    return plain <= terms.count(()) and (baseless or names_missing_input(names, terms))


def names_missing_input(names: list[str], terms: list[Term]) -> bool:
    """Whether columns with no parents are named ``a^2`` and ``a b``, or ``a b``, ``a c``, ``b c``.

    One such name may be an accident, as in ``area m^2``; several that share their words are not.
    """
    bodies = [_sort_key(name)[1] for name, term in zip(names, terms, strict=True) if len(term) == 1]
    partners = defaultdict(set)
    for first, *rest in map(str.split, filter(str.split, bodies)):
        if len(rest) == 1:
            partners[first].add(rest[0])
    if any(body.endswith("^2") and body[:-2] in partners for body in bodies):
        return True
    return any(later & partners.get(b, set()) for later in partners.values() for b in later)


def _claims(names: list[str]) -> Iterator[tuple[int, int, int, bool]]:
    """(column, parent, input, whether the three share a prefix) for each way to read a name."""
    by_name, by_ending = defaultdict(list), defaultdict(list)
    for column, name in enumerate(names):
        by_name[name].append(column)
        for prefix, body in _prefix_splits(name):
            if " " not in prefix:
                by_ending[body].append(column)
    for column, name in enumerate(names):
        for prefix, body in _prefix_splits(name):
            for parent, factor in _factor_splits(body):
                # The inputs may have come through another branch of a ColumnTransformer.
                parents, factors = by_name.get(prefix + parent), by_name.get(prefix + factor)
                for first in parents or by_ending.get(parent, []):
                    for second in factors or by_ending.get(factor, []):
                        yield column, first, second, bool(parents and factors)


def _prefix_splits(name: str) -> Iterator[tuple[str, str]]:
    yield "", name
    for match in re.finditer("(?=__)", name):
        yield name[: match.end() + 2], name[match.end() + 2 :]


def _factor_splits(name: str) -> Iterator[tuple[str, str]]:
    """The names of a parent and of the last input, for each way that `name` could end."""
    for space in re.finditer(" ", name):
        yield name[: space.start()], name[space.end() :]
    if match := _EXPONENT.fullmatch(name):
        base, exponent = match[1], int(match[2])
        parent = base if exponent == 2 else f"{base}^{exponent - 1}"
        yield parent, base
        for space in re.finditer(" ", base):
            yield parent, base[space.end() :]


def _sort_key(name: str) -> tuple[int, str]:
    """Factors sort before products: prefixes aside, they are shorter or end in a lower exponent."""
    body = name[match.end() :] if (match := _PREFIXES.match(name)) else name
    return len(body), body
