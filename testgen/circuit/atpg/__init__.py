"""Test generation: vectors that detect stuck-at faults and sensitise covering paths."""
