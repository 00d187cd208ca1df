"""Which columns are products of which, read from their names and values."""
