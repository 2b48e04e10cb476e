"""The core on any graph: edge lists, street maps and networkx graphs to routes and flows."""
