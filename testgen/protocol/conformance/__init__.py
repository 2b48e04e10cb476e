"""Suites that identify states: UIO tours, complete suites with their proof, and mutants."""
