"""From a table with factors, and perhaps a formula, to a design of numbers."""
