"""The data with which the report steps through tests and failures."""

from collections.abc import Sequence
from typing import Any

from testgen.protocol.machine import Conditions
from testgen.protocol.result import ProtocolSuite
from testgen.protocol.running.follower import Move, WrongAnswer
from testgen.protocol.running.moves import model_moves

_MOST_STEPS = 50_000  # keeps the page light


def player(suite: ProtocolSuite) -> dict[str, Any]:
    """Tests and faults list keys of `moves`: each a source, input, outputs, target and guards."""
    machine, run, moves = suite.model.machine, suite.run, model_moves(suite.model)
    position = {move: at for at, move in enumerate(moves)}

    def trace(wrong: WrongAnswer) -> dict[str, Any]:
        walk = [position[move] for move in wrong.trace]
        return {"moves": walk, "length": len(walk), "wrong": len(walk), "actual": wrong.actual}

    tests: list[dict[str, Any]] = []
    room = _MOST_STEPS
    for number, (walk, test) in enumerate(zip(suite.walks, suite.tests, strict=True)):
        if room <= 0:
            break
        shown: dict[str, Any] = {"moves": walk, "length": len(walk), "doubt": test.choice}
        if run:
            shown["verdict"] = run.verdicts[number].replace("_", " ")
        if run and isinstance(wrong := run.failures.get(number), WrongAnswer):
            # Unless it had left its plan, the steps that it never got to are shown too.
            shown |= trace(wrong) | (
                {} if number in run.strays else {"moves": walk, "length": len(walk)}
            )
        tests.append(shown | {"moves": shown["moves"][:room]})
        room -= len(shown["moves"]) + 1
    faults = (
        [trace(f.shown_by) | {"suspect": position[f.suspect]} for f in run.faults] if run else []
    )
    used = (at for each in (*tests, *faults) for at in (*each["moves"], each.get("suspect", 0)))
    return {
        "states": machine.states,
        "inputs": machine.inputs,
        "initial": machine.initial,
        "moves": _rows(moves, set(used), machine.states, machine.inputs),
        "tests": tests,
        "faults": faults,
    }


def _rows(
    moves: list[Move], used: set[int], states: Sequence[str], inputs: Sequence[str]
) -> dict[int, tuple[int, int, str, int, str]]:
    state, symbol = ({name: at for at, name in enumerate(names)} for names in (states, inputs))
    return {
        at: (
            state[m.state],
            symbol[m.input],
            " or ".join(m.outputs),
            state[m.target],
            Conditions(dict(m.given)),
        )
        for at, m in enumerate(moves)
        if at in used
    }
