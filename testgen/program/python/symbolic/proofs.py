"""Proofs that no run of a function takes a branch.

A proof rests on the function's own text alone. Globals, attributes and the results of calls are
unknown, and so is a parameter, unless it is annotated as a number: then the proof says so.
"""

import ast
from functools import cached_property

from testgen.core.deadline import Deadline
from testgen.program.flowgraph import Arc
from testgen.program.python.symbolic.execution import Execution, Globals
from testgen.program.python.symbolic.names import declared_numbers
from testgen.program.readers.python import Function
from testgen.prose import listing


class Prover:
    """Proofs about one function, whose flowgraph must be the cautious one."""

    def __init__(self, function: Function, names: Globals) -> None:
        self._function = function
        self._names = names

    def infeasible(self, arc: Arc, deadline: Deadline) -> str | None:
        """Why no run takes the arc, if that can be proved."""
        graph = self._function.flowgraph
        taking = [position for position, edge in enumerate(graph.edges) if arc in edge.arcs]
        for block, arriving in enumerate(graph.arriving):
            if arc in self._function.arcs_within(block):
                taking += arriving
        if not taking:
            return None
        for premise, execution in self._executions:
            if not deadline.expired and execution.refutes(execution.taking(taking), deadline):
                return f"the code before it rules this out{premise}"
        return None

    @cached_property
    def _executions(self) -> list[tuple[str, Execution]]:
        """With no premise first, so that annotations are only named where they are needed."""
        definition = self._function.definition
        if any(isinstance(node, ast.TryStar) for node in ast.walk(definition)):
            return []  # an `except*` clause that raises still lets the next one run
        executions = [("", Execution(self._function, self._names, {}, ideal=False))]
        declared = declared_numbers(definition).items()
        if types := {name: of for name, of in declared if of in self._names.builtins}:
            premise = f", given {listing(f'{name}: {of}' for name, of in types.items())}"
            executions.append((premise, Execution(self._function, self._names, types, ideal=False)))
        return executions
