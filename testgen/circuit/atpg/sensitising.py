"""Which wires lie on a sensitised path, and vectors for those that do not yet.

A vector *sensitises* a path when, at each gate on it, the other inputs hold values that let the
path's input decide the output (static sensitisation). "This wire is on some sensitised path" is
itself a logic function of the inputs. It is built here as one, so that the same graph serves
simulation and SAT, and SAT chooses the path together with the vector.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from testgen.circuit.atpg.constraints import rules
from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.faults import wires_of
from testgen.circuit.atpg.logic import TRUE, Bits, Literal, Logic, Word
from testgen.circuit.atpg.query import CONFLICT_GROWTH, Query
from testgen.circuit.coverage import Wire
from testgen.circuit.netlist import Gate, Netlist
from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat

_QUICK_CONFLICTS = 1000  # unless paths are the goal, a harder wire stays undecided
_PACKING_CONFLICTS = 200  # a target that takes longer is left for a later vector
_FAILURES = 24  # after so many, a vector is taken to be full
_BATCH = 32  # vectors between simulations, each of which evaluates all the logic


class Link(NamedTuple):
    """A wire is on a sensitised path when all three of these hold."""

    before: Literal  # a sensitised path leads from an input to the wire
    passes: Literal  # the gate that reads it lets it through; at an output, the vector is legal
    after: Literal  # a sensitised path leads from that gate to an output

    def lanes(self, words: Sequence[Word]) -> Word:
        return words[self.before] & words[self.passes] & words[self.after]


class Sensitivity:
    """The logic of a netlist: a literal for each net's value, and a link for each wire."""

    def __init__(self, netlist: Netlist) -> None:
        self.logic = Logic(len(netlist.inputs))
        self.values = [self.logic.input(net) for net in netlist.inputs]
        self._all, self._any = self.logic.all, self.logic.any
        before = [TRUE] * len(self.values)
        passes: list[Literal] = []
        for gate in netlist.gates:
            pins = self._add_gate(gate)
            passes += pins
            ways = zip(gate.inputs, pins, strict=True)
            before.append(self._any(self._all([before[net], pin]) for net, pin in ways))
        legal = self._all(rules(netlist, self.logic, dict(enumerate(self.values))))
        passes += [legal] * len(netlist.outputs)
        ways_on: list[list[Literal]] = [[] for _ in netlist.names]
        after: dict[int | None, Literal] = {None: TRUE}
        links = {}
        for wire, pin in zip(reversed(wires_of(netlist)), reversed(passes), strict=True):
            if wire.reader is not None and wire.reader not in after:
                after[wire.reader] = self._any(ways_on[wire.reader])
            links[wire] = Link(before[wire.net], pin, after[wire.reader])
            ways_on[wire.net].append(self._all([pin, after[wire.reader]]))
        self.links = dict(reversed(links.items()))

    def lanes(self, vectors: Bits, links: Iterable[Link]) -> list[Word]:
        """For each link, the word of the vectors under which it holds."""
        words = self.logic.evaluate(vectors)
        return [link.lanes(words) for link in links]

    def _add_gate(self, gate: Gate) -> list[Literal]:
        """Add a gate's value, and return what lets each of its inputs through."""
        is_or = gate.kind.controlling == 1
        inputs = [self.values[net] ^ is_or for net in gate.inputs]
        if gate.kind.controlling is None:
            self.values.append(self.logic.gate(gate.kind, inputs))
            return [self.logic.known(self.values[-1])] * len(inputs)
        earlier = list(accumulate(inputs, lambda a, b: self._all([a, b]), initial=TRUE))
        later = list(accumulate(inputs[:0:-1], lambda a, b: self._all([a, b]), initial=TRUE))
        self.values.append(earlier.pop() ^ is_or ^ gate.kind.inverts)
        return [self._all(sides) for sides in zip(earlier, reversed(later), strict=True)]


class WireSearch:
    """Looks for vectors that put some wires on sensitised paths, or proves that there are none."""

    def __init__(self, context: Context, sensitivity: Sensitivity, wires: Sequence[Wire]) -> None:
        self._context = context
        self._sensitivity = sensitivity
        self._wires = wires
        self._links = list(dict.fromkeys(sensitivity.links[wire] for wire in wires))
        self._witnesses: dict[int, Bits] = {}
        self._false: set[int] = set()

    def verdicts(self) -> dict[Wire, bool | None]:
        """For each wire, whether some vector puts it on a sensitised path."""
        known = {self._links[target]: True for target in self._witnesses}
        known |= {self._links[target]: False for target in self._false}
        return {wire: known.get(self._sensitivity.links[wire]) for wire in self._wires}

    def decide(self, deadline: Deadline, *, insist: bool) -> None:
        """Decide what comes easily or, to `insist`, all that the time allows."""
        conflicts = _QUICK_CONFLICTS
        self._try_each(self._query(), conflicts, deadline)
        while insist and self._undecided() and not deadline.expired:
            conflicts *= CONFLICT_GROWTH
            self._try_each(self._query(sat=Sat()), conflicts, deadline)

    def vectors(self, deadline: Deadline) -> list[Bits]:
        """Few vectors that sensitise all the wires that were found to allow it."""
        left = sorted(self._witnesses)
        found: list[Bits] = []
        while left and not deadline.expired:
            query = self._query(self._witnesses[left[0]])
            found.append(_pack(query, left, deadline))
            words = self._lanes(np.array(found[-1:]), left)
            if not words[0]:
                found.append(query.base)
            left = [target for target, word in zip(left[1:], words[1:], strict=True) if not word]
        return [*found, *{self._witnesses[t].tobytes(): self._witnesses[t] for t in left}.values()]

    def _try_each(self, query: Query, conflicts: int, deadline: Deadline) -> None:
        found: list[Bits] = []
        for target in self._context.random.permutation(self._undecided()).tolist():
            if deadline.expired:
                break
            if target in self._witnesses:
                continue
            verdict = query.solve([target], conflicts, deadline)
            if verdict:
                found.append(query.fill(self._context.random_vectors(1)[0]))
            elif verdict is False:
                self._false.add(target)
            if len(found) == _BATCH:
                self._credit(np.array(found))
                found = []
        if found:
            self._credit(np.array(found))

    def _credit(self, vectors: Bits) -> None:
        targets = self._undecided()
        for target, word in zip(targets, self._lanes(vectors, targets), strict=True):
            if word:
                self._witnesses[target] = vectors[word.bit_length() - 1]

    def _undecided(self) -> list[int]:
        return sorted(set(range(len(self._links))) - self._false - self._witnesses.keys())

    def _lanes(self, vectors: Bits, targets: Iterable[int]) -> list[Word]:
        return self._sensitivity.lanes(vectors, [self._links[target] for target in targets])

    def _query(self, base: Bits | None = None, sat: Sat | None = None) -> Query:
        base = self._context.random_vectors(1)[0] if base is None else base
        return Query(self._sensitivity.logic, self._links, base, sat)


def _pack(query: Query, targets: list[int], deadline: Deadline) -> Bits:
    """A vector that meets as many targets as come cheaply, the earlier ones first."""
    vector, met, failures = query.base, list[int](), 0
    for target in targets:
        if failures == _FAILURES or deadline.expired:
            break
        if query.solve([*met, target], _PACKING_CONFLICTS):
            vector = query.vector()
            met.append(target)
        else:
            failures += 1
    return vector
