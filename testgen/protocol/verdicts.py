"""Two judgements: of a system by a suite, and of a suite by the faults that it would find."""

import sys
from contextlib import closing, redirect_stdout
from dataclasses import asdict
from typing import Any, NamedTuple

from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.prose import counted, listing
from testgen.protocol.conformance import MutationScore, grade
from testgen.protocol.connection import Connection
from testgen.protocol.deterministic import comparable_machine
from testgen.protocol.machine import Word
from testgen.protocol.model import Model
from testgen.protocol.model_options import require_cost
from testgen.protocol.result import ProtocolSuite
from testgen.protocol.runner import Mismatch, Overdue, System

_FAILURES_SHOWN = 3
_FAULTS = ("output_faults", "transfer_faults", "extra_state_faults")


class Verdict(NamedTuple):
    fields: dict[str, Any]  # for the JSON document
    lines: list[str]  # for people


def run_suite(suite: ProtocolSuite, connection: Connection) -> Verdict:
    failures: list[dict[str, Any]] = []
    inconclusive = 0
    # What the system prints must not end up in the JSON document.
    with redirect_stdout(sys.stderr), closing(_started(suite, connection)) as system:
        for position, test in enumerate(suite.tests):
            try:
                inconclusive += bool(system.check(*test.steps))
            except Mismatch as mismatch:
                failures.append({"test": position, "message": str(mismatch)})
    passed = len(suite.tests) - len(failures) - inconclusive
    counts = {"passed": passed, "failed": len(failures), "inconclusive": inconclusive}
    shown = [f"\nTest {f['test'] + 1}: {f['message']}\n" for f in failures[:_FAILURES_SHOWN]]
    tally = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    return Verdict(
        {**counts, "failures": failures}, [*shown, f"Ran the suite: {tally or 'empty'}."]
    )


def _started(suite: ProtocolSuite, connection: Connection) -> System:
    name, folder, timeout = connection
    dont_care = suite.model.dont_care
    try:
        return System(
            name, folder=folder, initial=suite.initial, timeout=timeout, dont_care=dont_care
        )
    except (Exception, SystemExit, Overdue) as error:
        cause = f'the adapter "{name}" does not start: {type(error).__name__}: {error}'
        raise InputError(cause, "Check its name, and that it takes no arguments.") from error


def grade_suite(
    model: Model,
    words: list[Word],
    extra_states: int,
    reset_cost: float,
    deadline: Deadline,
    seed: int,
) -> Verdict:
    require_cost("the reset", reset_cost)
    machine = comparable_machine(model, "--grade")
    marks = grade(machine, words, extra_states=extra_states, deadline=deadline, seed=seed)
    walks = [model.machine.walk(word) for word in words]
    moves = [model.machine.transitions[position] for walk in walks for position in walk]
    covered = model.covered_by(walks)
    uncovered = [arrow for arrow in range(len(model.arrows)) if arrow not in covered]
    scores: dict[str, MutationScore] = {kind: getattr(marks, kind) for kind in _FAULTS}
    cost = round(sum(move.cost for move in moves) + reset_cost * len(words), 9)
    lines = [
        f"{counted(len(words), 'test')}, {counted(len(moves), 'input')}, cost {cost:.14g}.",
        f"It covers {len(covered):,} of {counted(len(model.arrows), 'transition')}.",
        *(
            [f"  It misses {listing((model.arrows[a] for a in uncovered), 4)}."]
            if uncovered
            else []
        ),
        *(line for kind, score in scores.items() for line in _score_lines(kind, score)),
    ]
    fields = {
        "model": model.name,
        "cost": cost,
        "coverage": {"covered": len(covered), "total": len(model.arrows)},
        "uncovered": uncovered,
        "extra_states": marks.extra_states,
        **{kind: asdict(score) for kind, score in scores.items()},
        "transitions": [arrow.fields() for arrow in model.arrows],
    }
    return Verdict(fields, lines)


def _score_lines(kind: str, score: MutationScore) -> list[str]:
    name = kind.removesuffix("_faults").replace("_", "-").capitalize()
    # Rounded down, so that 100% means all.
    share = f" ({1000 * score.killed // score.total / 10:g}%)" if score.total else ""
    sample = ", in a random sample" if score.sampled else ""
    return [
        f"{name} faults: it finds {score.killed:,} of {score.total:,}{share}{sample}.",
        *(f"  It misses: {survivor}" for survivor in score.survivors[:2]),
    ]
