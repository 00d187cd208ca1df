"""Good allowed models, with no claim to be the best."""
