"""States that no test can tell apart."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TypeVar

from testgen.protocol.machine import Machine

Key = TypeVar("Key")


def equivalent_states(machine: Machine) -> list[list[int]]:
    """The groups of two or more states that accept the same inputs and answer them alike.

    >>> equivalent_states(Machine.of([("a", "x", "0", "b"), ("b", "x", "0", "a")]))
    [[0, 1]]
    """
    return [group for group in state_classes(machine) if len(group) > 1]


def state_classes(machine: Machine) -> list[list[int]]:
    """Partition the states of a deterministic machine by behaviour.

    Hopcroft's refinement (1971), in O(t log n) for t transitions and n states.
    """
    answers: list[set[tuple[int, str]]] = [set() for _ in machine.states]
    entering: list[list[tuple[int, int]]] = [[] for _ in machine.states]
    for move in machine.transitions:
        answers[move.source].add((move.input, move.output))
        entering[move.target].append((move.input, move.source))

    first_blocks = _grouped((frozenset(row), state) for state, row in enumerate(answers))
    blocks = list(first_blocks.values())
    block_of = {state: number for number, block in enumerate(blocks) for state in block}
    splitters = list(range(len(blocks)))
    while splitters and len(blocks) < len(machine.states):
        arrivals = _grouped(pair for state in blocks[splitters.pop()] for pair in entering[state])
        for sources in arrivals.values():
            for number, part in _grouped((block_of[state], state) for state in sources).items():
                if len(part) == len(blocks[number]):
                    continue
                blocks[number] -= part
                if len(part) > len(blocks[number]):  # only the smaller half is worked on again
                    part, blocks[number] = blocks[number], part
                block_of.update(dict.fromkeys(part, len(blocks)))
                splitters.append(len(blocks))
                blocks.append(part)
    return sorted(sorted(block) for block in blocks)


def _grouped(pairs: Iterable[tuple[Key, int]]) -> dict[Key, set[int]]:
    groups: dict[Key, set[int]] = defaultdict(set)
    for key, state in pairs:
        groups[key].add(state)
    return groups
