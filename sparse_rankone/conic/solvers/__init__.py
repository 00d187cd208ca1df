"""One outside solver per file. Each takes a `Form` and a `Request`, and returns an `Answer`."""
