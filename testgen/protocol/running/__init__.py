"""What takes a system through a suite: the runner, and the adapters that reach the system."""
