"""Path conditions of C in z3: runs through given edges, and proofs that there are none."""
