"""What is solved: the data, the loss and the set of allowed supports."""
