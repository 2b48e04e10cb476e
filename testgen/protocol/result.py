"""The result of `testgen protocol`: tests in the model's own words, and what they cover."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from testgen.core.result import Result
from testgen.protocol.conformance.mutation import MutationScore
from testgen.protocol.machine import Walk
from testgen.protocol.model import Model
from testgen.protocol.running.run import Run
from testgen.protocol.running.runner import Step
from testgen.protocol.suite import Suite


@dataclass(frozen=True)
class ProtocolTest:
    """Steps from the initial state, and why a correct system might stray from them, if it might."""

    steps: tuple[Step, ...]
    unverified: str = ""  # with a runner that neither arranges guards nor allows other outputs
    choice: str = ""  # with any runner: the first step at which the system may go elsewhere

    @property
    def inputs(self) -> list[str]:
        return [step.input for step in self.steps]

    @property
    def outputs(self) -> list[str]:
        return [step.output for step in self.steps]

    @property
    def given(self) -> list[dict[str, bool]]:
        return [dict(step.given) for step in self.steps]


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
    resets: bool = True
    run: Run | None = None  # against a system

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
            Step(machine.inputs[symbol], output, machine.states[target], str(why), (), why.given)
            for _, symbol, output, target, _, why in machine.transitions
        ]
        for group in machine.parallel:
            outputs = dict.fromkeys(steps[position].output for position in group)
            for position in group:
                also = tuple(output for output in outputs if output != steps[position].output)
                steps[position] = steps[position]._replace(also=also)
        free = {position for group in machine.choices for position in group}
        tests = []
        for walk in self.walks:
            own = [steps[position] for position in walk]
            if machine.branching or machine.guarded:
                own = list(_with_doubts(self.model, walk, own))
            choices = (n for n, position in enumerate(walk, 1) if position in free)
            choice = next((f"at step {n}, the system may go to another state" for n in choices), "")
            tests.append(ProtocolTest(tuple(own), _first_doubt(own), choice))
        return tuple(tests)

    @cached_property
    def allows_several(self) -> bool:
        """Whether some step allows several outputs with one next state."""
        steps = (step for test in self.tests for step in test.steps)
        return bool(self.model.machine.parallel) and any(step.also for step in steps)

    @cached_property
    def copies(self) -> tuple[int, int]:
        """The transitions of the expanded machine that the tests take, and how many it has."""
        machine = self.model.machine
        first = {position: group[0] for group in machine.parallel for position in group}
        taken = {first.get(position, position) for walk in self.walks for position in walk}
        return len(taken), len(machine.transitions) - len(first) + len(machine.parallel)

    def document(self) -> dict[str, Any]:
        """The fields of the JSON result."""
        model, several = self.model, self.allows_several
        return {
            "model": model.name,
            **self.verdict(),
            "reset_cost": self.reset_cost,
            "complete": self.complete,
            "max_states": self.max_states,
            "extra_states": self.extra_states,
            "states": model.state_count,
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
                    "given": test.given,
                    **({"also": [list(step.also) for step in test.steps]} if several else {}),
                    "unverified": bool(test.choice),
                }
                for test in self.tests
            ],
            "transitions": [arrow.fields() for arrow in model.arrows],
            **({"run": self.run.document()} if self.run else {}),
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


def _first_doubt(steps: list[Step]) -> str:
    for number, step in enumerate(steps, 1):
        if step.assumes or step.or_outputs:
            return f"at step {number}, {step.assumes or 'the model allows another output'}"
    return ""


def _with_doubts(model: Model, walk: Walk, steps: list[Step]) -> Iterator[Step]:
    """Follow every state that could have given the outputs so far, and note what they allow."""
    machine = model.machine
    possible, lingering = {machine.initial}, ""
    for number, (position, step) in enumerate(zip(walk, steps, strict=True), 1):
        taken = machine.transitions[position]
        groups = [machine.leaving[state].get(taken.input, []) for state in possible]
        moves = [machine.transitions[other] for group in groups for other in group]
        possible = {move.target for move in moves if move.output == step.output}
        ignoring = {model.silence(taken.source)} if taken[:2] in model.ignored else set()
        others = ({move.output for move in moves} | ignoring) - {step.output}
        if not all(groups):
            lingering = lingering or "an earlier choice must have gone the test's way"
        or_outputs = () if lingering else tuple(sorted(others))
        yield step._replace(assumes=step.assumes or lingering, or_outputs=or_outputs)
        # The expected output shows that a guard held, unless an ignored input gives the same.
        if step.output in ignoring:
            lingering = lingering or f"step {number} must have been taken"
