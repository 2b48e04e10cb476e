"""Suites that identify states: UIO tours, complete suites with their proof, and grading."""

from testgen.protocol.conformance.equivalence import equivalent_states
from testgen.protocol.conformance.grading import Grade, MutationScore, grade
from testgen.protocol.conformance.methods import conformance_suite, method_sizes

__all__ = [
    "Grade",
    "MutationScore",
    "conformance_suite",
    "equivalent_states",
    "grade",
    "method_sizes",
]
