"""One relaxation strategy per file: its mathematics, its native bound and its cvxpy model."""
