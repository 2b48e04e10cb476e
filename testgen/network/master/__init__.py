"""One ring through all nodes that keeps the order of every ring."""
