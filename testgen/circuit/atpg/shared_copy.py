"""Prove faults redundant whose effect spreads far and still never shows.

Simulation tells which nodes a fault does change. Only those get a faulty copy, and a change at any
other node counts as observed. That admits too many vectors and never too few, so every proof
stands. Faults that change much the same nodes share one copy, and with it what the solver learns.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.logic import Bits, Condition, Word, to_words
from testgen.circuit.atpg.query import Query, gate_clauses
from testgen.core.engines.sat import Sat

TRIALS = 64  # vectors for each fault: one machine word
_MOST_NEW = 0.3  # a fault joins a group if no larger share of its nodes is new to that
_OPEN_GROUPS = 16  # a fault is compared with so many, those last joined


def changed_nodes(model: FaultModel, faults: Sequence[int], vectors: Bits) -> list[set[int]]:
    """For each fault, its stem and the nodes behind that it changes under its `TRIALS` vectors."""
    logic, ones = model.logic, (1 << len(vectors)) - 1
    inputs = to_words(vectors)
    sound = logic.evaluate_words(inputs, ones)
    flips: dict[int, Word] = {}
    stems = model.fault_stems[faults].tolist()
    for place, (fault, stem) in enumerate(zip(faults, stems, strict=True)):
        lanes = 2**TRIALS - 1 << place * TRIALS
        for literal in model.conditions[fault][:-1]:
            lanes &= sound[literal]
        flips[stem] = flips.get(stem, 0) | lanes
    changed, faulty = [{stem} for stem in stems], logic.evaluate_words(inputs, ones, flips)
    for node in range(min(stems), model.size):
        difference = faulty[2 * node] ^ sound[2 * node]
        if difference and model.is_live(node) and node not in logic.three_valued:
            blocks = np.frombuffer(difference.to_bytes(len(vectors) // 8, "little"), np.uint64)
            for place in np.flatnonzero(blocks).tolist():
                changed[place].add(node)
    return changed


def groups(changed: dict[int, set[int]]) -> list[tuple[list[int], set[int]]]:
    """The faults in groups, each with all the nodes that its faults change."""
    found: list[tuple[list[int], set[int]]] = []
    for fault, nodes in sorted(changed.items(), key=lambda item: -len(item[1])):
        for place, (faults, union) in enumerate(found[-_OPEN_GROUPS:]):
            if len(nodes - union) < _MOST_NEW * len(nodes):
                faults.append(fault)
                union |= nodes
                found.append(found.pop(place - min(len(found), _OPEN_GROUPS)))
                break
        else:
            found.append(([fault], set(nodes)))
    return found


class SharedCopyQuery(Query):
    """A query about single faults, each of which must first be in a group that is `copy`-ed."""

    def __init__(self, model: FaultModel, base: Bits, sat: Sat | None = None) -> None:
        self._model = model
        self._asked: dict[int, list[int]] = {}
        self._local: dict[int, Condition] = {}
        super().__init__(model.logic, self._local, base, sat)

    def copy(self, faults: Sequence[int], changed: set[int]) -> None:
        """Add a faulty copy of some nodes, in which one stem at a time can be inverted."""
        model, fresh = self._model, self._sat.variable
        stems = model.fault_stems[faults].tolist()
        inverted = {stem: fresh() for stem in sorted(set(stems))}
        clauses = self._at_most_one(list(inverted.values()))
        carriers = {node for node in changed if node not in model.outputs}
        faulty: dict[int, int] = {}
        active: dict[int, int] = {}
        for node in sorted(changed.union(*(model.fanouts[node] for node in carriers))):
            is_xor, inputs = model.logic.nodes[node]
            causes = [active[x >> 1] for x in inputs if x in faulty]
            active[node], value = fresh(), self._code(2 * node)
            clauses.append(
                (-active[node], *causes, *([inverted[node]] if node in inverted else []))
            )
            if node in model.logic.three_valued:
                continue  # whatever comes this far may be observed
            if causes:
                value = fresh()
                clauses += gate_clauses(
                    is_xor, value, [faulty.get(x) or self._code(x) for x in inputs]
                )
            if node in inverted:
                value, before = fresh(), value
                clauses += gate_clauses(True, value, [before, inverted[node]])
            sound = self._code(2 * node)
            clauses += (-active[node], value, sound), (-active[node], -value, -sound)
            if node in carriers:
                faulty[2 * node], faulty[2 * node + 1] = value, -value
        clauses += [
            (-active[n], *map(active.__getitem__, model.fanouts[n])) for n in sorted(carriers)
        ]
        self._sat.add_all(clauses)
        for fault, stem in zip(faults, stems, strict=True):
            self._local[fault] = model.conditions[fault][:-1]
            self._asked[fault] = [inverted[stem], active[stem]]

    def _select(self, targets: Sequence[int]) -> list[int]:
        return super()._select(targets) + [x for target in targets for x in self._asked[target]]

    def _at_most_one(self, variables: list[int]) -> list[tuple[int, ...]]:
        """Sinz's ladder."""
        rungs = [(variable, self._sat.variable()) for variable in variables]
        clauses: list[tuple[int, ...]] = [(-variable, rung) for variable, rung in rungs]
        for (_, below), (variable, rung) in pairwise(rungs):
            clauses += (-below, rung), (-below, -variable)
        return clauses
