"""The cvxpy models and the outside solvers. Nothing here is imported until one is asked for."""
