"""Finished runs on disk, one file each, so that a study resumes where it stopped."""

import json
from pathlib import Path

from .measure import Outcome
from .plan import Run


def _path(folder: Path, run: Run) -> Path:
    """The name holds every setting, so that a run is never taken for one made under others."""
    return folder / "runs" / ("_".join(map(str, [*run.size, *run[1:]])) + ".json")


def save(folder: Path, run: Run, outcome: Outcome) -> None:
    path = _path(folder, run)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(outcome._asdict()), encoding="utf-8")


def load(folder: Path, runs: list[Run]) -> dict[Run, Outcome]:
    """Those of `runs` that are done. One whose file was cut short is not."""
    done = {}
    for run in runs:
        try:
            done[run] = Outcome(**json.loads(_path(folder, run).read_text(encoding="utf-8")))
        except (FileNotFoundError, json.JSONDecodeError):
            continue
    return done
