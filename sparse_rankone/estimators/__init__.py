"""scikit-learn's side: validation, labels, fitted attributes and model selection."""
