"""One task for each target, and where the tasks run: here, side by side, or on a cluster."""
