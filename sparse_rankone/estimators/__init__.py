"""The public estimators: parameters, labels and fitted attributes."""
