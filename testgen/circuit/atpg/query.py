"""Ask SAT for one vector that meets many targets at once."""

from collections.abc import Sequence

from testgen.circuit.atpg.logic import FALSE, TRUE, Bits, Literal, Logic
from testgen.circuit.atpg.model import Condition
from testgen.core.deadline import Deadline
from testgen.core.engines.sat import QuickSat, Sat


class Query:
    """A solver that holds only the logic that the targets asked about so far depend on.

    A target is a position in `conditions`. Inputs that no target depends on keep their values
    in `base`.
    """

    def __init__(
        self, logic: Logic, conditions: Sequence[Condition], base: Bits, sat: Sat | None = None
    ) -> None:
        self.base = base
        self._logic = logic
        self._conditions = conditions
        self._sat = sat or QuickSat()
        true = self._sat.variable()
        self._sat.add([true])
        self._codes = {TRUE: true, FALSE: -true}  # the solver's literal for each of ours
        self._meanings: dict[int, Literal] = {}
        self._selectors: dict[int, int] = {}
        self._targets: dict[int, int] = {}
        self._inputs: list[tuple[int, int]] = []
        self._undefined: list[int] = []

    @property
    def size(self) -> int:
        return self._sat.variable_count

    def solve(
        self, targets: Sequence[int], conflicts: int | None, deadline: Deadline | None = None
    ) -> bool | None:
        """Whether one vector can meet these targets; None if the search gave up."""
        return self._sat.solve(self._select(targets), conflicts=conflicts, deadline=deadline)

    def load(self, targets: Sequence[int]) -> None:
        """Take in the logic of these targets before it is needed."""
        self._select(targets)

    def require(self, targets: Sequence[int]) -> None:
        """Meet these targets from now on. That costs less than asking for them each time."""
        self._sat.add_all([selector] for selector in self._select(targets))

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
        codes, meanings = self._sat.implied(self._select(targets)), self._meanings
        return None if codes is None else [meanings[code] for code in codes if code in meanings]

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
        if literal not in self._codes:
            node = literal >> 1
            code = self._sat.variable()
            if 0 < node <= self._logic.input_count and self.base[node - 1]:
                code = -code  # the solver tries false first, which is then the value in `base`
            self._codes[2 * node], self._codes[2 * node + 1] = code, -code
            self._undefined.append(node)
        return self._codes[literal]

    def _define_all(self) -> None:
        while self._undefined:
            self._define(self._undefined.pop())

    def _define(self, node: int) -> None:
        code = self._codes[2 * node]
        self._meanings[code], self._meanings[-code] = 2 * node, 2 * node + 1
        is_xor, inputs = self._logic.nodes[node]
        if inputs:
            self._sat.add_all(gate_clauses(is_xor, code, [self._code(x) for x in inputs]))
        else:
            self._inputs.append((node - 1, code))


def gate_clauses(is_xor: bool, output: int, inputs: list[int]) -> list[tuple[int, ...]]:
    """Tseitin's clauses for one node."""
    if is_xor:
        a, b = inputs
        return [(-output, a, b), (-output, -a, -b), (output, -a, b), (output, a, -b)]
    return [(output, *[-x for x in inputs]), *[(-output, x) for x in inputs]]
