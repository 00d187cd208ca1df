"""The text of a formula, read by formulaic into terms and the columns of X that they use."""

import ast
import difflib
import re
from math import prod
from typing import Any

from formulaic import SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.transforms import TRANSFORMS

from ..expressions import syntax_tree
from ..limits import MAX_FORMULA_PRODUCTS
from .encoding import Formula, Part

_TYPES = ("bool", "float", "int", "str")  # as in a.astype(int)
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


def parse_formula(
    text: str, names: list[str], offset: int | None = None
) -> tuple[Formula, list[str]]:
    """The formula, with nothing learned yet, and the names of its terms. No code is run.

    A dot stands for all the columns but the `offset`.
    """
    dotted = [name for place, name in enumerate(names) if place != offset]
    parser, context = DefaultFormulaParser(), {"__formulaic_variables_available__": dotted}
    try:
        _check_products(parser.get_ast(text, context=dict(context)), len(names))
        found = parser.get_terms(text, context=dict(context))._simplify()
    except (FormulaicError, SyntaxError) as error:
        raise ValueError(
            f"formula={text!r} cannot be read. Write it as 'a + b + a:b', with backticks around a "
            f"name that has spaces or signs. {_COLOURS.sub('', str(error))}"
        ) from error
    except RecursionError as error:
        raise ValueError("formula is nested too deeply. Write '.' for all columns.") from error
    if isinstance(found, tuple) or hasattr(found, "_structure"):
        raise ValueError(
            f"formula={text!r} has several sides or parts. Give the right side alone, such as "
            "'a + b', and pass the target as y."
        )
    everything = list(SimpleFormula(list(found)))
    terms = [term for term in everything if term.degree > 0]
    if not terms:
        raise ValueError(f"formula={text!r} has no terms. Name some columns of X, or use None.")
    places = {name: place for place, name in enumerate(names)}
    parts: dict[str, Part] = {}
    for factor in (factor for term in terms for factor in term.factors):
        if factor.expr not in parts:
            method = factor.eval_method.value
            inputs = _inputs(factor.expr, method, places)
            parts[factor.expr] = {"method": method, "inputs": inputs, "state": {}, "levels": None}
    formula: Formula = {
        "parts": parts,
        "terms": [[factor.expr for factor in term.factors] for term in terms],
        "intercept": len(terms) < len(everything),
        "kinds": {},
    }
    return formula, [str(term) for term in terms]


def _check_products(tree: Any, n_columns: int) -> None:
    """Count the terms that formulaic would write out, before it drops the repeats."""
    nodes = [tree]
    counts: dict[int, int] = {}
    for node in nodes:  # not by recursion, as a long sum is a deep tree
        nodes.extend(getattr(node, "args", ()))
    for node in reversed(nodes):
        sizes = [counts[id(arg)] for arg in getattr(node, "args", ())]
        counts[id(node)] = count = _count_products(node, sizes, n_columns)
        if count > MAX_FORMULA_PRODUCTS:
            raise ValueError(
                f"formula multiplies out to {count:,} products, and the limit is "
                f"{MAX_FORMULA_PRODUCTS:,}. Use a lower power, or fewer columns under it."
            )


def _count_products(node: Any, sizes: list[int], n_columns: int) -> int:
    if not hasattr(node, "operator"):
        return 1
    if node.operator.symbol in ("**", "^"):
        power = str(getattr(node.args[1], "token", ""))
        return int(max(sizes[0], 2) ** min(int(power), 64)) if power.isdecimal() else sizes[0]
    counts = {".": n_columns, ":": prod(sizes), "*": prod(sizes) + sum(sizes)}
    return counts.get(node.operator.symbol, sum(sizes))


def _inputs(text: str, method: str, places: dict[str, int]) -> dict[str, int]:
    if method == "literal":
        return {}
    used = [text] if method == "lookup" else _variables(text)
    for name in used:
        is_code = method == "python" and (name in TRANSFORMS or name in _TYPES)
        if name not in places and not is_code:
            near = difflib.get_close_matches(name, places) or list(places)[:5]
            raise ValueError(
                f"formula refers to {name!r}, which is not a column of X. Use its names, such as "
                f"{near}, with backticks around one that has spaces or signs."
            )
    inputs = {name: places[name] for name in used if name in places}
    if not inputs:
        raise ValueError(f"formula has {text!r}, which uses no column of X. Remove it.")
    return inputs


def _variables(text: str) -> list[str]:
    """The names whose values an expression reads. A column may share its name with a function."""
    if (tree := syntax_tree(text)) is None:
        raise ValueError(f"formula has {text!r}, which is not a Python expression. Correct it.")
    nodes, quoted = list(ast.walk(tree)), []
    functions = [node.func for node in nodes if isinstance(node, ast.Call)]
    for node in nodes:
        match node:
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))]):
                quoted.append(name)
    names = [node for node in nodes if isinstance(node, ast.Name) and node not in functions]
    bound = {node.id for node in names if not isinstance(node.ctx, ast.Load)}
    bound |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    return quoted + [node.id for node in names if node.id not in bound]
