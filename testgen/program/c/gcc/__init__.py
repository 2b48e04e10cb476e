"""Running gcc, and reading what it and gcov write."""
