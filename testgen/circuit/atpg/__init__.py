"""Test generation: vectors that detect stuck-at faults and sensitise covering paths.

`fault_list` classifies each fault, `compaction` shortens the set and bounds it, and `paths` and
`sensitising` cover the wires. They work through `simulator` and `encoding`, which share the view of
a fault in `fault_model`.
"""

from testgen.circuit.atpg.check import responses
from testgen.circuit.atpg.jobs import generate, grade, plan

__all__ = ["generate", "grade", "plan", "responses"]
