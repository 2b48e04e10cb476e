"""Where a drawing starts, and each state that holds others, if nobody has marked it."""

from testgen.core.relations import reached
from testgen.prose import listing
from testgen.protocol.readers.drawings.sketch import Sketch
from testgen.protocol.statechart.chart import State, StateType


def settle_starts(sketch: Sketch) -> None:
    root = sketch.chart.root
    for state, role in sketch.roles.items():
        if role == "start" and state.parent:
            state.parent.initial = [state]
    following = _between_siblings(sketch)
    entered = {root, *(link.head for link in sketch.links if not link.internal)}
    entered |= {state.parent for state in entered if state.is_history and state.parent}
    for state in root.family():
        if state.kind is StateType.PARALLEL:
            entered.update(state.children)
        elif state in entered and not state.initial and (inside := following.get(state)):
            state.initial = [_first(inside)]
            if len(state.substates) > 1:
                _warn(sketch, state)
        entered.update(state.initial)
    crossed = {h for tail, heads in following.get(root, {}).items() for h in heads if h is not tail}
    apart = [s.name for s in root.children if s.initial and s not in crossed and s not in entered]
    if apart:
        advice = "Draw one, or give each machine a diagram of its own"
        sketch.chart.source.warn(f"no arrow leads into {listing(apart)}. {advice}.")


def _between_siblings(sketch: Sketch) -> dict[State, dict[State, list[State]]]:
    """For each state, those of its children that arrows leave, with the siblings they lead to."""
    following: dict[State, dict[State, list[State]]] = {}
    for link in sketch.links:
        towards = {state.parent: state for state in link.head.lineage()}
        for state in link.tail.lineage():
            if state.parent and not state.is_history:
                heads = following.setdefault(state.parent, {}).setdefault(state, [])
                heads += [towards[state.parent]] if state.parent in towards else []
    return following


def _first(following: dict[State, list[State]]) -> State:
    """Where the first arrow starts, unless only another state leads to all that is joined to it."""
    both_ways = {state: [*heads] for state, heads in following.items()}
    for state, heads in following.items():
        for head in heads:
            both_ways.setdefault(head, []).append(state)
    first = next(iter(following))
    joined = reached([first], both_ways.__getitem__)
    seen: set[State] = set()
    for state in following:
        if state in joined and state not in seen:
            last_root = state
            seen.update(reached([state], lambda tail: set(following.get(tail, ())) - seen))
    return last_root if reached([last_root], lambda s: following.get(s, ())) == joined else first


def _warn(sketch: Sketch, state: State) -> None:
    first, advice = state.initial[0].name, f"To choose another, {sketch.how_to_start}"
    sketch.chart.source.warn(
        f"no start is marked inside {state.name}, so it is entered at {first}. {advice} inside it."
        if state.parent
        else f"no start state is marked, so tests start in {first}. {advice}."
    )
