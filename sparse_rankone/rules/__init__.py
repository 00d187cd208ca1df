"""The set of allowed supports, and the rules that make it."""
