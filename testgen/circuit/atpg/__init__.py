"""Test generation: vectors that detect stuck-at faults and sensitise covering paths.

`stages` puts the parts in order.

- `fault_list` classifies each fault: by `screening` vectors that come from `breeding` and
  `justification`, then by rounds of SAT in `settling`. `untestable` says why a fault has no test.
- `compaction` shortens the set and bounds it: by `merging`, then by SAT and the exact `simulator`.
- `paths` and `sensitising` cover the wires.

All of them share the view of a fault in `fault_model`, which `encoding` turns into clauses.
"""
