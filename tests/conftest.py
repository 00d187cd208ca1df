"""SPARSE_RANKONE_EVERY=5 runs each test function on only every fifth of its parameter sets."""

import os
from collections import Counter


def pytest_collection_modifyitems(config, items):
    every, seen = int(os.environ.get("SPARSE_RANKONE_EVERY", "1")), Counter()
    kept, dropped = [], []
    for item in items:
        function = item.nodeid.partition("[")[0]
        (dropped if seen[function] % every else kept).append(item)
        seen[function] += 1
    config.hook.pytest_deselected(items=dropped)
    items[:] = kept
