"""Path conditions in z3: arguments that follow a path, and proofs that none takes a branch."""
