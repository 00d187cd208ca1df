"""The quick start and the user guide run as they are printed."""

import re
import runpy
from pathlib import Path

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def test_the_quick_start_prints_what_the_readme_shows(capsys):
    model = runpy.run_path(str(ROOT / "examples" / "quickstart.py"))["model"]
    assert model.status_ == "optimal"
    printed, shown = capsys.readouterr().out, blocks("README.md", "text")[0]
    assert re.sub(r"gap \S+", "", printed) == re.sub(r"gap \S+", "", shown)


def test_the_code_of_the_user_guide_runs():
    names = {}
    for block in blocks("docs/guide.md", "python"):
        exec(block, names)
        assert names["model"].status_ == "optimal"
