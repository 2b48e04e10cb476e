"""Ask SAT for one vector that meets many targets at once."""

from collections.abc import Mapping, Sequence
from itertools import islice

from testgen.circuit.atpg.logic import FALSE, TRUE, Bits, Condition, Literal, Logic
from testgen.core.deadline import Deadline
from testgen.core.engines.sat import QuickSat, Sat

Rails = tuple[int, int]
"""The solver's literals for "known to be 1" and "known to be 0"."""

CONFLICT_GROWTH = 8  # of the limit from round to round: steep, since each round starts afresh
_SLACK = 1000  # variables; loading so few again would save nothing


class Query:
    """A solver that holds only the logic that the targets asked about so far depend on.

    A target is a position in `conditions`. Inputs that no target depends on keep their values
    in `base`.
    """

    def __init__(
        self,
        logic: Logic,
        conditions: Sequence[Condition] | Mapping[int, Condition],
        base: Bits,
        sat: Sat | None = None,
    ) -> None:
        self.base = base
        self._logic = logic
        self._conditions = conditions
        self._sat = sat or QuickSat()
        true = self._sat.variable()
        self._sat.add([true])
        # The solver's literal for each of ours.
        self._codes = {logic.x: -true, logic.x ^ 1: -true, TRUE: true, FALSE: -true}
        self._meanings: dict[int, Literal] = {}  # the other way round, made only when needed
        self._meant = len(self._codes)
        self._selectors: dict[int, int] = {}
        self._targets: dict[int, int] = {}
        self._inputs: list[tuple[int, int]] = []
        self._normal_size = 0
        self._undefined: list[int] = []  # nodes that have a code, but no clauses yet

    @property
    def size(self) -> int:
        return self._sat.variable_count

    def is_bloated(self, slack: int = _SLACK) -> bool:
        """Whether so much logic of past targets has piled up that a new query would pay."""
        return self.size > 2 * self._normal_size + slack

    def solve(
        self, targets: Sequence[int], conflicts: int | None, deadline: Deadline | None = None
    ) -> bool | None:
        """Whether one vector can meet these targets; None if the search gave up."""
        return self._sat.solve(self._select(targets), conflicts=conflicts, deadline=deadline)

    def load(self, targets: Sequence[int]) -> None:
        """Take in the logic of these targets. The first call sets the size that is normal."""
        self._select(targets)
        self._normal_size = self._normal_size or self.size

    def rebase(self, base: Bits, truth: Bits) -> None:
        """Lean towards another vector, under which `truth` tells each literal's value."""
        self.base = base
        holds, count = truth.tolist(), 2 * len(self._logic.nodes)
        self._sat.prefer(range(-self.size, 0))
        self._sat.prefer([code for x, code in self._codes.items() if x < count and holds[x]])

    def vector(self) -> Bits:
        """After True: the vector found."""
        return self.fill(self.base.copy())

    def fill(self, vectors: Bits) -> Bits:
        """After True: overwrite the inputs that matter in one vector or several."""
        model = self._sat.model()
        model += [0] * (self.size - len(model))
        vectors[..., [position for position, _ in self._inputs]] = [
            (model[abs(code) - 1] > 0) == (code > 0) for _, code in self._inputs
        ]
        return vectors

    def core(self) -> list[int]:
        """After False: some of the targets that no vector meets together."""
        return [self._targets[selector] for selector in self._sat.core()]

    def implied(self, targets: Sequence[int]) -> list[Literal] | None:
        """Literals that hold in every vector that meets the targets; None if plainly none does."""
        assert isinstance(self._sat, QuickSat)
        codes = self._sat.implied(self._select(targets))
        news = islice(reversed(self._codes.items()), len(self._codes) - self._meant)
        self._meanings.update((code, literal) for literal, code in news)
        self._meant = len(self._codes)
        return None if codes is None else list(filter(None, map(self._meanings.get, codes)))

    def _select(self, targets: Sequence[int]) -> list[int]:
        """The variables that switch these targets on."""
        for target in targets:
            if target not in self._selectors:
                selector = self._selectors[target] = self._sat.variable()
                self._targets[selector] = target
                self._sat.add_all([(-selector, self._code(x)) for x in self._conditions[target]])
        self._define_all()
        return [self._selectors[target] for target in targets]

    def _code(self, literal: Literal) -> int:
        """The solver's literal for one of ours. A new one is defined before the next search."""
        return self._codes.get(literal) or self._new_code(literal)

    def _new_code(self, literal: Literal) -> int:
        node, code = literal >> 1, self._sat.variable()
        if node <= self._logic.input_count:
            code = -code if self.base[node - 1] else code  # the solver tries false first
            self._inputs.append((node - 1, code))
        else:
            self._undefined.append(node)
        inverse = self._sat.variable() if node in self._logic.three_valued else -code
        self._codes[2 * node], self._codes[2 * node + 1] = code, inverse
        return inverse if literal & 1 else code

    def _define_all(self) -> None:
        # Most of the time of a large circuit is spent here, hence the short cut for plain gates.
        nodes, known, new = self._logic.nodes, self._codes.get, self._new_code
        clauses: list[tuple[int, ...]] = []
        while self._undefined:
            node = self._undefined.pop()
            if node >= len(nodes):
                self._define_extra(node)
                continue
            (is_xor, inputs), code = nodes[node], self._codes[2 * node]
            if node in self._logic.three_valued:
                rails = [(self._code(x), self._code(x ^ 1)) for x in inputs]
                clauses += rail_clauses(is_xor, (code, self._codes[2 * node + 1]), rails)
            elif len(inputs) == 2 and not is_xor:
                a = known(inputs[0]) or new(inputs[0])
                b = known(inputs[1]) or new(inputs[1])
                clauses += (code, -a, -b), (-code, a), (-code, b)
            else:
                clauses += gate_clauses(is_xor, code, [known(x) or new(x) for x in inputs])
        self._sat.add_all(clauses)

    def _define_extra(self, node: int) -> None:
        """Define a variable that is numbered after the nodes of the logic."""
        raise NotImplementedError


def gate_clauses(is_xor: bool, output: int, inputs: list[int]) -> list[tuple[int, ...]]:
    """Tseitin's clauses for one node."""
    if is_xor:
        a, b = inputs
        return [(-output, a, b), (-output, -a, -b), (output, -a, b), (output, a, -b)]
    return [(output, *[-x for x in inputs]), *[(-output, x) for x in inputs]]


def rail_clauses(is_xor: bool, output: Rails, inputs: list[Rails]) -> list[tuple[int, ...]]:
    """The clauses for a node that an x reaches."""
    high, low = output
    if not is_xor:
        highs = gate_clauses(False, high, [one for one, _ in inputs])
        return highs + gate_clauses(False, -low, [-zero for _, zero in inputs])
    (a1, a0), (b1, b0) = inputs
    clauses: list[tuple[int, ...]] = []
    for rail, (c, d) in (high, (b0, b1)), (low, (b1, b0)):  # rail = a1 and c, or a0 and d
        clauses += (rail, -a1, -c), (rail, -a0, -d)
        clauses += (-rail, a1, a0), (-rail, a1, d), (-rail, c, a0), (-rail, c, d)
    return clauses
