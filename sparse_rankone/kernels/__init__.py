"""Compiled functions of arrays, scalars and named tuples. They import only each other."""
