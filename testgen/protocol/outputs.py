"""A suite in each form that people run or read."""

import inspect
import json
import logging
import re
from dataclasses import dataclass
from typing import Any

from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.prose import counted
from testgen.protocol import runner
from testgen.protocol.conformance import method_sizes
from testgen.protocol.connection import Connection
from testgen.protocol.deterministic import comparable_machine
from testgen.protocol.diagram import Diagram
from testgen.protocol.model import Element
from testgen.protocol.result import ProtocolSuite
from testgen.protocol.tour import transition_tour
from testgen.render.escape import gap, number
from testgen.render.templates import Templates

log = logging.getLogger(__name__)

_STEPS_IN_A_REPORT = 50_000
_TITLES = {
    "tour": "transition tour",
    "uio": "UIO tour",
    "w": "W-method suite",
    "wp": "Wp-method suite",
    "hsi": "HSI-method suite",
    "complete": "conformance suite",
}


def describe(suite: ProtocolSuite) -> list[str]:
    """What the suite is, what it costs, and what it guarantees, in a few lines."""
    cost, bound = suite.cost, suite.lower_bound
    verdict = "optimal" if suite.optimal else f"lower bound {number(bound)}, gap {gap(cost, bound)}"
    chosen = "" if len(suite.wanted) == len(suite.model.arrows) else "chosen "
    lines = [
        f"A {_TITLES[suite.method]} of {suite.model.name}: {counted(len(suite.walks), 'test')}, "
        f"{counted(suite.length, 'input')}, cost {number(cost)} ({verdict}).",
        f"It covers {len(suite.covered & suite.wanted):,} of "
        f"{counted(len(suite.wanted), chosen + 'transition')}."
        if suite.wanted
        else "No transition is new or changed.",
    ]
    if suite.max_states is not None:
        promise = f"every faulty implementation with at most {counted(suite.max_states, 'state')}"
        opening = "It is complete: it" if suite.complete else "It is not proved complete, but it"
        lines.append(f"{opening} detects {promise}.")
    elif suite.method not in ("tour", "uio"):
        lines.append("It is not proved complete.")
    if doubtful := sum(bool(test.unverified) for test in suite.tests):
        lines.append(
            f"Unverified: {counted(doubtful, 'test')} that a correct system might not follow."
        )
    return lines


def identifier(text: str) -> str:
    """Text as a part of a Python name."""
    return re.sub(r"[^a-z0-9]+", "_", text.lower())[:30].strip("_")


def altwalker_steps(suite: ProtocolSuite) -> str:
    """The path that `altwalker walk` reads. It has no resets, so tests follow one another."""
    model = suite.model
    if len(suite.walks) > 1:
        log.warning(
            "The path starts over %s, so the start element's code must reset the system. "
            "For one walk, pass --no-reset.",
            counted(len(suite.walks) - 1, "time"),
        )
    path: list[Element] = []
    for walk in suite.walks:
        here = None
        for arrow in (arrow for position in walk for arrow in model.fires[position]):
            source, edge, target = model.arrows[arrow].elements
            path += [edge, target] if source == here else [source, edge, target]
            here = target
    steps = ({"id": e.id, "name": e.name, "modelName": e.model} for e in path if e.name)
    return "[\n" + ",\n".join(f"  {json.dumps(step)}" for step in steps) + "\n]\n"


@dataclass(frozen=True)
class Outputs:
    suite: ProtocolSuite
    templates: Templates

    def _render(self, name: str, **context: Any) -> str:
        return self.templates.render(
            name, suite=self.suite, summary=describe(self.suite), **context
        )

    def pytest(self, connection: Connection) -> str:
        names = [
            "_".join(filter(None, ["test", str(count), *map(identifier, test.inputs[:3])]))[:72]
            for count, test in enumerate(self.suite.tests, 1)
        ]
        _, imports, code = re.split(r'"""\n\n|\n\n\n', inspect.getsource(runner), maxsplit=2)
        return self._render(
            "protocol_suite.py.j2", names=names, connection=connection, imports=imports, runner=code
        )

    def skeleton(self) -> str:
        machine = self.suite.model.machine
        outputs = list(dict.fromkeys(move.output for move in machine.transitions))
        return self._render("protocol_adapter.py.j2", inputs=machine.inputs, outputs=outputs)

    def csv(self) -> str:
        return self._render("protocol_suite.csv.j2")

    def gherkin(self) -> str:
        return self._render("protocol_suite.feature.j2")

    def html(self, deadline: Deadline) -> str:
        suite, machine = self.suite, self.suite.model.machine
        diagram = Diagram(suite.model, self.templates)
        shown: list[dict[str, Any]] = []
        room = _STEPS_IN_A_REPORT
        for walk, test in zip(suite.walks, suite.tests, strict=True):
            if room > 0:
                shown.append({"moves": walk[:room], "length": len(walk), "doubt": test.unverified})
                room -= len(walk) + 1
        moves = {p: machine.transitions[p][:4] for test in shown for p in test["moves"]}
        names = {"states": machine.states, "inputs": machine.inputs, "initial": machine.initial}
        return self._render(
            "protocol_report.html.j2",
            document=suite.verdict(),
            sizes=_sizes(suite, deadline),
            diagram=diagram.svg() if diagram.fits else None,
            player={**names, "moves": moves, "tests": shown},
        )


def _sizes(suite: ProtocolSuite, deadline: Deadline) -> dict[str, float]:
    """The cost of each method's suite, after a short search."""
    sizes = {}
    if suite.method != "tour":
        sizes["tour"] = transition_tour(
            suite.model, reset_cost=suite.reset_cost, deadline=deadline
        ).cost
    try:
        machine = comparable_machine(suite.model, "a comparison")
    except InputError:
        return {suite.method: suite.cost}
    sizes |= method_sizes(
        machine, extra_states=suite.extra_states, reset_cost=suite.reset_cost, deadline=deadline
    )
    return dict(sorted((sizes | {suite.method: suite.cost}).items(), key=lambda size: size[1]))
