"""One small wrapper for each outside solver, which it imports only when called."""
