"""One branch-and-bound tree for every bound, with its heuristics and its limits."""
