"""Native lower bounds for the nodes of the tree. Strategies choose among them."""
