"""The expressions in a formula or in a column's name, read as syntax and never run."""

import ast
import re

MAX_LENGTH = 1000  # of a name worth reading; Python's parser is not safe on any length
MAX_DEGREE = 100

_QUOTED = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|`([^`]*)`""")
_TOKENS = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'|.""", re.DOTALL)


def syntax_tree(text: str) -> ast.expr | None:
    """The tree of an expression in which names may stand in backticks, or None if it has none."""
    names: dict[str, str] = {}

    def alias(match: re.Match) -> str:
        if match[1]:
            return str(match[1])
        names[key := f"_quoted_name_{len(names)}"] = match[2]
        return f" {key} "

    try:
        tree = ast.parse(_QUOTED.sub(alias, text).strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
    return tree


def split_term(name: str) -> list[str]:
    """The pieces of ``a:b``. A colon within brackets or quotes divides nothing."""
    pieces, depth = [""], 0
    for token in _TOKENS.findall(name):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == ":" and depth <= 0:
            pieces.append("")
        else:
            pieces[-1] += token
    return pieces


def monomial(text: str) -> list[str]:
    """What an expression multiplies, with repeats: a, a and b for ``I(a**2 * b)``."""
    tree = syntax_tree(text) if len(text) <= MAX_LENGTH else None
    try:
        return [text] if tree is None else _multiplied(tree)
    except RecursionError:
        return [text]


def _multiplied(node: ast.expr) -> list[str]:
    match node:
        case ast.Call(func=ast.Name(id="I" | "C"), args=[inner, *_]):
            found = _multiplied(inner)
            if len(found) == 1 or ast.unparse(node.func) == "I":
                return found
        case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))]):
            return [name]
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            sides = [side for side in (left, right) if not isinstance(side, ast.Constant)]
            return [atom for side in sides for atom in _multiplied(side)]
        case ast.BinOp(left=left, op=ast.Pow(), right=ast.Constant(value=int(power))):
            base = _multiplied(left)
            if 0 < power * len(base) <= MAX_DEGREE:
                return base * power
    return [ast.unparse(node)]
