"""What every vector must meet: held inputs, and levels that are forbidden together."""

from collections import Counter

import numpy as np

from testgen.circuit.atpg.logic import Bits, Literal, Logic, justify, to_bits
from testgen.circuit.atpg.query import Query
from testgen.circuit.netlist import Level, Net, Netlist

_EXAMPLES = 128  # legal vectors; random ones draw on the half that rely on the fewest inputs
_CONFLICTS = 20_000  # a constraint that takes longer to meet would stall every later search


def rules(netlist: Netlist, logic: Logic, literals: dict[Net, Literal]) -> list[Literal]:
    """A literal for each held input, then for each constraint, that holds where it is met.

    The gates that they depend on are added to `logic`, unless their nets have `literals`.
    """
    literals = dict(literals)
    needed = {net for levels in netlist.forbidden for net, _ in levels}
    for gate in reversed(netlist.gates if needed else ()):
        if gate.output in needed:
            needed.update(gate.inputs)
    for net in sorted(needed - literals.keys()):
        kind, inputs, _ = netlist.gates[net - len(netlist.inputs)]
        literals[net] = logic.gate(kind, [literals[source] for source in inputs])

    def has(level: Level) -> Literal:
        return literals[level.net] ^ level.value ^ 1

    return [*map(has, netlist.held), *(logic.all(map(has, ls)) ^ 1 for ls in netlist.forbidden)]


class Constraints:
    """Makes vectors legal. `waived` lists the constraints that cannot be met with the earlier."""

    def __init__(self, netlist: Netlist, random: np.random.Generator) -> None:
        logic = Logic(len(netlist.inputs))
        literals = rules(netlist, logic, {net: logic.input(net) for net in netlist.inputs})
        bases = random.integers(2, size=(_EXAMPLES * bool(literals), logic.input_count), dtype=bool)
        self._examples = self._is_fixed = bases
        self.waived: list[int] = []
        if not literals:
            return
        query = Query(logic, [(literal,) for literal in literals], bases[0])
        kept = list(range(len(literals)))
        while not (verdict := query.solve(kept, _CONFLICTS)):
            culprit = kept[-1] if verdict is None else max(query.core())
            kept.remove(culprit)
            self.waived.append(culprit - len(netlist.held))
        examples = query.fill(bases.copy())
        truths = to_bits(logic.evaluate(bases), len(bases))
        for example, base, truth in zip(examples, bases, truths, strict=True):
            query.rebase(base, truth)
            if query.solve(kept, _CONFLICTS // _EXAMPLES):
                query.fill(example)
        is_fixed = _relied_on(logic, [literals[rule] for rule in kept], examples)
        freest = np.argsort(is_fixed.sum(axis=1), kind="stable")[: _EXAMPLES // 2]
        self._examples, self._is_fixed = examples[freest], is_fixed[freest]

    def legalise(self, vectors: Bits, random: np.random.Generator) -> Bits:
        if len(self._examples):
            rows = random.integers(len(self._examples), size=len(vectors))
            vectors ^= (vectors ^ self._examples[rows]) & self._is_fixed[rows]
        return vectors


def _relied_on(logic: Logic, literals: list[Literal], vectors: Bits) -> Bits:
    """The inputs by which each vector meets the literals: one reset rather than all the state."""
    words = logic.evaluate(vectors)
    needs, readers = [0] * len(words), Counter(x for node in logic.nodes for x in node.inputs)
    for literal in literals:
        needs[literal] = words[literal]
    justify(logic.backwards(lambda literal: -readers[literal]), needs, words, words)
    return to_bits([needs[x] | needs[x + 1] for x in range(2, logic.x, 2)], len(vectors))
