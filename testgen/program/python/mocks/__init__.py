"""What is replaced at the boundary, and what it answers."""
