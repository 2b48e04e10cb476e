"""What a coverage criterion requires of a flowgraph, and the fewest paths that meet it."""
