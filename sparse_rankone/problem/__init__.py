"""What is solved, its scaling, and what a search answers."""
