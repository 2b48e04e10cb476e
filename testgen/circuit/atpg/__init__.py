"""Test generation: vectors that detect stuck-at faults and sensitise covering paths.

`jobs` runs the stages. `survey` settles each fault, `packing` and `compaction` shorten the set,
`bound` says how short it can be, and `paths` and `sensitising` cover the wires. They work through
`simulator` and `encoding`, which share the view of a fault in `model`. `check` trusts none of them.
"""

from testgen.circuit.atpg.check import responses
from testgen.circuit.atpg.jobs import generate, grade, plan

__all__ = ["generate", "grade", "plan", "responses"]
