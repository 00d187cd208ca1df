"""Series of fits: paths and cross-validation."""
