"""The result of `testgen protocol`: tests in the model's own words, and what they cover."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from testgen.core.result import Result
from testgen.protocol.conformance.mutation import MutationScore
from testgen.protocol.machine import Walk
from testgen.protocol.model import DETAILS, Model
from testgen.protocol.running.runner import Step
from testgen.protocol.suite import Suite


@dataclass(frozen=True)
class ProtocolTest:
    """Steps from the initial state. `unverified` says why a correct system might stray, if so."""

    steps: tuple[Step, ...]
    unverified: str = ""

    @property
    def inputs(self) -> list[str]:
        return [step.input for step in self.steps]

    @property
    def outputs(self) -> list[str]:
        return [step.output for step in self.steps]


@dataclass(frozen=True, kw_only=True)
class ProtocolSuite(Result):
    """`cost` is that of all inputs, and of one reset for each test."""

    model: Model
    walks: tuple[Walk, ...]
    reset_cost: float
    extra_states: int
    complete: bool
    max_states: int | None  # every faulty system with no more states than this is detected
    wanted: frozenset[int]  # the arrows that were asked for
    covered: frozenset[int]
    equivalent_states: list[list[str]]

    @property
    def initial(self) -> str:
        return self.model.machine.states[self.model.machine.initial]

    @property
    def length(self) -> int:
        """The number of inputs in all tests."""
        return sum(map(len, self.walks))

    @cached_property
    def tests(self) -> tuple[ProtocolTest, ...]:
        machine = self.model.machine
        steps = [
            Step(machine.inputs[move.input], move.output, machine.states[move.target], move.doubt)
            for move in machine.transitions
        ]
        uncertain = machine.choices or any(move.doubt for move in machine.transitions)
        tests = []
        for walk in self.walks:
            own = [steps[position] for position in walk]
            tests.append(_test(tuple(_with_doubts(self.model, walk, own) if uncertain else own)))
        return tuple(tests)

    def document(self) -> dict[str, Any]:
        """The fields of the JSON result."""
        model = self.model
        return {
            "model": model.name,
            **self.verdict(),
            "reset_cost": self.reset_cost,
            "complete": self.complete,
            "max_states": self.max_states,
            "extra_states": self.extra_states,
            "states": len(model.machine.states),
            "initial": self.initial,
            "coverage": {"covered": len(self.covered & self.wanted), "total": len(self.wanted)},
            "uncoverable": model.uncoverable,
            "unreachable_states": list(model.unreachable),
            "dead_ends": model.dead_ends,
            "equivalent_states": self.equivalent_states,
            "tests": [
                {
                    "inputs": test.inputs,
                    "outputs": test.outputs,
                    "states": [step.state for step in test.steps],
                    "unverified": bool(test.unverified),
                }
                for test in self.tests
            ],
            "transitions": [arrow.fields() for arrow in model.arrows],
        }


@dataclass(frozen=True)
class SuiteGrade:
    """The arrows that any suite covers, and its score for each kind of fault."""

    model: Model
    suite: Suite
    covered: frozenset[int]
    extra_states: int
    scores: dict[str, MutationScore]

    @property
    def uncovered(self) -> list[int]:
        return [arrow for arrow in range(len(self.model.arrows)) if arrow not in self.covered]

    def document(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "cost": self.suite.cost,
            "coverage": {"covered": len(self.covered), "total": len(self.model.arrows)},
            "uncovered": self.uncovered,
            "extra_states": self.extra_states,
            **{kind: asdict(score) for kind, score in self.scores.items()},
            "transitions": [arrow.fields() for arrow in self.model.arrows],
        }


def _test(steps: tuple[Step, ...]) -> ProtocolTest:
    for number, step in enumerate(steps, 1):
        if step.assumes or step.or_outputs:
            why = step.assumes or "the model allows another output"
            return ProtocolTest(steps, f"at step {number}, {why}")
    return ProtocolTest(steps)


def _with_doubts(model: Model, walk: Walk, steps: list[Step]) -> Iterator[Step]:
    """Follow every state that could have given the outputs so far, and note what they allow."""
    machine = model.machine
    possible, lingering = {machine.initial}, ""
    for number, (position, step) in enumerate(zip(walk, steps, strict=True), 1):
        taken = machine.transitions[position]
        groups = [machine.leaving[state].get(taken.input, []) for state in possible]
        moves = [machine.transitions[other] for group in groups for other in group]
        possible = {move.target for move in moves if move.output == step.output}
        others = tuple(sorted({move.output for move in moves} - {step.output}))
        if not all(groups):
            lingering = lingering or "an earlier choice must have gone the test's way"
        yield step._replace(assumes=step.assumes or lingering, or_outputs=others)
        # The expected output shows that a guard held, unless an ignored input gives the same.
        unmoved = machine.states[taken.source].partition(DETAILS)[0]
        if step.assumes and step.output == (unmoved if model.observes_states else ""):
            lingering = lingering or f"step {number} must have been taken"
