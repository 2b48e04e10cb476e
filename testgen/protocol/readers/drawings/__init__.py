"""Machines that people draw or tabulate. Each becomes a `Sketch`, and all mean the same by it."""
