"""The best coefficients on one support; dependence and separation."""
