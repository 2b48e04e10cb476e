"""The optimisation core: paths, tours, covers and rings on plain graphs."""
