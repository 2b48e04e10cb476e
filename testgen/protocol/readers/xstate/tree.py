"""The states of an XState machine, and the ways in which its settings name them."""

from typing import Any

from testgen.errors import InputError
from testgen.formats.json import line_of
from testgen.protocol.readers.shapes import field, one_or_more, shaped
from testgen.protocol.statechart.actions import Guard
from testgen.protocol.statechart.chart import Chart, State, StateType
from testgen.protocol.statechart.expression import (
    UNKNOWN,
    Expression,
    Term,
    constant,
    joined,
)

_KINDS = {
    "parallel": StateType.PARALLEL,
    "final": StateType.FINAL,
    "history": StateType.SHALLOW_HISTORY,
}


class StateTree:
    """Each state with its settings, its children by their keys, and its id."""

    def __init__(self, chart: Chart) -> None:
        self.source, self.chart = chart.source, chart
        self.nodes: dict[State, dict[str, Any]] = {}
        self.children: dict[State, dict[str, State]] = {}
        self.by_id: dict[str, State] = {}

    def error(self, word: str, cause: str, remedy: str) -> InputError:
        return self.source.error(cause, remedy, line_of(self.source, word))

    def add_state(self, state: State, node: dict[str, Any]) -> None:
        root = self.chart.root
        kind = field(self.source, node, "type", "") or ("parallel" if node.get("parallel") else "")
        state.kind = _KINDS.get(kind, StateType.PLAIN)
        if state is root and state.kind is not StateType.PARALLEL:
            state.kind = StateType.PLAIN
        elif node.get("history"):
            state.kind = (
                StateType.DEEP_HISTORY if node["history"] == "deep" else StateType.SHALLOW_HISTORY
            )
        default_id = root.name if state is root else f"{root.name}.{state.name}"
        state.id = field(self.source, node, "id", "") or default_id
        self.nodes[state], self.children[state], self.by_id[state.id] = node, {}, state
        self.by_id.setdefault("(machine)", root)  # XState's id for a machine that has none
        for key, child in field(self.source, node, "states", {}).items():
            self.children[state][key] = state.add(key if state is root else f"{state.name}.{key}")
            self.add_state(self.children[state][key], shaped(self.source, child, key, {}))

    def targets(self, state: State, paths: Any) -> list[State]:
        return [
            self.find(state, shaped(self.source, p, "target", "")) for p in one_or_more(paths) if p
        ]

    def find(self, origin: State, path: str) -> State:
        """The state that "sibling.child", ".child" or "#id.child" names."""
        keys = path.split(".")
        state: State | None = origin.parent or origin
        if path.startswith("#"):
            ids = {
                ".".join(keys[:length])[1:]: length for length in range(min(len(keys), 200), 0, -1)
            }
            known = next((name for name in ids if name in self.by_id), None)
            state, keys = (self.by_id[known], keys[ids[known] :]) if known else (None, [])
        elif path.startswith("."):
            state, keys = origin, keys[1:] if path != "." else []
        if state and ".".join(keys) in self.children[state]:
            keys = [".".join(keys)]
        for key in keys:
            state = self.children[state].get(key) if state else None
        if state is None:
            cause = f'"{origin.name}" leads to "{path}", which names no state'
            raise self.error(path, cause, 'Write "sibling", ".child" or "#id".')
        return state

    def in_states(self, place: Any, base: State) -> Guard:
        """`place` is "#id", or a path or a state's value below `base`."""
        paths = _paths(place)
        tests: list[Expression] = []
        for path in paths:
            try:
                state = self.find(base, path if path.startswith("#") else f".{path}")
                tests.append((Term("in_state", state.id),))
            except InputError:
                tests.append(constant(UNKNOWN))
        return Guard(f"in {' & '.join(paths)}", joined("&&", *tests or [constant(True)]))


def _paths(value: Any) -> list[str]:
    """The dotted path of each innermost state in a state's value."""
    if not isinstance(value, dict):
        return [str(value)]
    return [f"{key}.{path}" for key, inner in value.items() for path in _paths(inner)]
