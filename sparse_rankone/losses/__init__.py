"""One file to a loss."""

from .squared import Squared

STAND_IN = Squared()  # kernels serve all losses, so any one of them will do to compile with
