"""Import the user's module behind guards, run one case, and observe what it does."""
