"""The search for inputs, the shrinker, and mutation analysis."""
