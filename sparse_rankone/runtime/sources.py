"""A fingerprint of all the source that can go into the kernels of one folder."""

import ast
import hashlib
from functools import cache
from pathlib import Path


def fingerprint(folder: Path) -> str:
    """A hash of the Python files under `folder`, and of all that they reach by relative imports.

    It goes by content, so neither file times nor the place of the install matter.
    """
    waiting = {file for file in folder.rglob("*.py") if file.stem.isidentifier()}  # not backups
    texts: dict[Path, bytes] = {}
    if not waiting:
        raise FileNotFoundError(f"{folder} holds no source.")
    while waiting:
        file = waiting.pop()
        if file not in texts and file.is_file():
            texts[file] = file.read_bytes()
            waiting |= _imports(file, texts[file])
    hashes = sorted((file.name, hashlib.sha256(text).digest()) for file, text in texts.items())
    return short_hash(hashes)


def short_hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


@cache
def _imports(file: Path, text: bytes) -> set[Path]:
    """The files that the relative imports in `text` run."""
    targets = []
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            targets += [module, *(module / alias.name for alias in node.names)]
    files = [path for target in targets for path in (Path(f"{target}.py"), target / "__init__.py")]
    return {path for path in files if path.is_file()}
