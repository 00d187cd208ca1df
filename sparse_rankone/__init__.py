"""Exact sparse linear and logistic models, with a proven gap."""
