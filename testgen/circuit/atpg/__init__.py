"""Test generation: vectors that detect stuck-at faults and sensitise covering paths.

`stages` puts the parts in order. `fault_list` classifies each fault, `compaction` shortens the set
and bounds it, and `paths` and `sensitising` cover the wires. They work through `simulator` and
`encoding`, which share the view of a fault in `fault_model`.
"""
