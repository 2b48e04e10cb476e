"""What every vector must meet: held inputs, and levels that are forbidden together."""

import numpy as np

from testgen.circuit.atpg.logic import Bits, Literal, Logic, to_bits
from testgen.circuit.atpg.query import Query
from testgen.circuit.netlist import Level, Net, Netlist

_EXAMPLES = 128  # legal settings of the constrained inputs, from which random vectors draw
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
        self._examples, self._inputs = bases, np.zeros(0, np.intp)
        self.waived: list[int] = []
        if not literals:
            return
        query = Query(logic, [(literal,) for literal in literals], bases[0])
        kept = list(range(len(literals)))
        while not (verdict := query.solve(kept, _CONFLICTS)):
            culprit = kept[-1] if verdict is None else max(query.core())
            kept.remove(culprit)
            self.waived.append(culprit - len(netlist.held))
        self._examples = query.fill(bases.copy())
        self._inputs = np.array(query.inputs, np.intp)
        truths = to_bits(logic.evaluate(bases), len(bases))
        for example, base, truth in zip(self._examples, bases, truths, strict=True):
            query.rebase(base, truth)
            if query.solve(kept, _CONFLICTS // _EXAMPLES):
                query.fill(example)

    def legalise(self, vectors: Bits, random: np.random.Generator) -> Bits:
        if len(self._inputs):
            examples = self._examples[random.integers(_EXAMPLES, size=len(vectors))]
            vectors[:, self._inputs] = examples[:, self._inputs]
        return vectors
