"""Redraw the pictures of examples.md: ``python docs/draw_examples.py``."""

import re
import runpy
from pathlib import Path

from matplotlib import pyplot

DOCS = Path(__file__).parent

pyplot.switch_backend("agg")
for name in re.findall(r"\(images/(\w+)\.png\)", (DOCS / "examples.md").read_text("utf-8")):
    runpy.run_path(str(DOCS.parent / "examples" / f"{name}.py"))
    pyplot.savefig(DOCS / "images" / f"{name}.png", dpi=90)
    pyplot.close()
