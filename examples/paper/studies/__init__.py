"""The paper's experiments: what is run, how it is measured and saved, and what is made of it."""
