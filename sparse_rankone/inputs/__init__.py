"""The caller's data and options, checked and turned into a problem."""
