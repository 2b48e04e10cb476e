"""From the inputs that the search found to a small, checked pytest suite."""
