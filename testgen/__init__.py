"""The smallest test suites and ring plans that cover everything, with the proof beside them."""

__version__ = "0.1.0"
