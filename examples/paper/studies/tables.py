"""The results as Markdown tables."""

import numpy as np

from .plan import FACET_PAIR, Run, Size
from .results import Results

QUANTITIES = [
    ("root", "root_gap", "Root gap, against the best model (%)", ".1f"),
    ("root", "least_root_gap", "Root gap, against the best bound (%)", ".1f"),
    ("root", "cpu_seconds", "Root CPU time (s)", ".3f"),
    ("tree", "true_gap", "True gap (%)", ".1f"),
    ("tree", "reported_gap", "Reported gap (%)", ".1f"),
    ("tree", "nodes", "Nodes", ",.0f"),
    ("tree", "cpu_seconds", "Tree CPU time (s)", ".2f"),
]


def summary(results: Results) -> str:
    parts = [
        "# The paper's studies",
        f"`{results.plan}`",
        "Means over the seeds. A star marks a mean in which a run hit its limit. `solved` counts "
        "the instances whose optimum is proven, by any run.",
    ]
    for kind, quantity, title, form in QUANTITIES:
        parts += [f"## {title}", _by_size(results, kind, quantity, form)]
    parts += ["## rank1,w beside rank1,v at the root, on Clarabel", _facets(results)]
    return "\n\n".join(parts) + "\n"


def _by_size(results: Results, kind: str, quantity: str, form: str) -> str:
    plan, lines = results.plan, []
    variants = plan.variants(kind)
    for size in plan.all_sizes():
        points = [plan.repeats(kind, size, variant) for variant in variants]
        solved = sum(results.solved(size, run.seed) for run in points[0])
        cells = [_mean(results, quantity, runs, form) for runs in points]
        lines.append([_name(size), f"{solved}/{len(points[0])}", *cells])
    return _table(["N, p, π", "solved", *map(" = ".join, variants.values())], lines)


def _facets(results: Results) -> str:
    plan, lines = results.plan, []
    for size in plan.sizes("samples"):
        pair = [plan.repeats("root", size, variant, "CLARABEL") for variant in FACET_PAIR]
        times, bounds = (
            [results.values(quantity, runs) for runs in pair]
            for quantity in ("cpu_seconds", "root_bound")
        )
        ratios = times[1] / times[0]
        lines.append(
            [
                _name(size),
                *(_mean(results, "cpu_seconds", runs, ".3f") for runs in pair),
                f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})",
                f"{np.abs(bounds[1] - bounds[0]).max():.0e}",
            ]
        )
    seconds = [f"{variant} (CPU s)" for variant in FACET_PAIR]
    return _table(["N, p, π", *seconds, "median ratio (range)", "bounds differ by"], lines)


def _mean(results: Results, quantity: str, runs: list[Run], form: str) -> str:
    return format(results.values(quantity, runs).mean(), form) + "\\*" * (results.stopped(runs) > 0)


def _name(size: Size) -> str:
    return ", ".join(map(str, size))


def _table(header: list[str], lines: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in [header, ["---"] * len(header), *lines])
