"""Starting another Python that finds libraries where we do, but none in the working directory."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any


def has_interpreter() -> bool:
    """A program that embeds Python is not an interpreter to start."""
    return Path(sys.executable or "").name.lower().startswith("python")


def start_python(
    code: str, *arguments: str, variables: dict[str, str] | None = None, **options: Any
) -> subprocess.Popen:
    """Run `code` with these further environment variables and Popen's options. Raises OSError."""
    here = Path.cwd().resolve()
    folders = [entry for entry in map(str, sys.path) if os.path.isabs(entry)]
    folders = [entry for entry in folders if Path(entry).resolve() != here]
    flags = ["-P"] + ["-E"] * sys.flags.ignore_environment + ["-s"] * sys.flags.no_user_site
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    script = f"import sys\nsys.path[:] = {folders!a}\n{code}"
    command = [sys.executable, *flags, "-c", script, *arguments]
    return subprocess.Popen(command, env=environment | (variables or {}), **options)
