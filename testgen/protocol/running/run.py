"""One run of a suite against a system: the verdicts, the faults, and what was never seen."""

import sys
import time
from collections.abc import Sequence
from contextlib import closing, redirect_stdout
from dataclasses import dataclass, field
from typing import Any

from testgen.core.deadline import Deadline
from testgen.protocol.machine import Walk
from testgen.protocol.model import Model
from testgen.protocol.running.connection import Connection
from testgen.protocol.running.faults import Fault, FaultFinder
from testgen.protocol.running.follower import Move, WrongAnswer
from testgen.protocol.running.runner import Mismatch
from testgen.protocol.running.steering import Steering
from testgen.termination import cleaning_up_on_sigterm

VERDICTS = ("passed", "failed", "inconclusive", "not_run")
# Experiments may take the longest of: so many seconds, so many timeouts, so many runs of the suite.
_EXPERIMENT_SECONDS, _EXPERIMENT_TIMEOUTS, _EXPERIMENT_RUNS = 10, 6, 3


@dataclass
class Run:
    """`verdicts` has one for each test. `failures` and `strays` go by the number of the test."""

    model: Model
    verdicts: list[str]
    unseen: set[int]  # arrows of the suite that the system was not seen to take or to fail
    failures: dict[int, Mismatch] = field(default_factory=dict)
    strays: dict[int, str] = field(default_factory=dict)  # where the system left the plan
    faults: list[Fault] = field(default_factory=list)
    arranges: bool = False
    interrupted: bool = False
    decided_nothing: bool = False

    def name(self, move: Move) -> str:
        """A move as its arrows are drawn."""
        drawn = (str(self.model.arrows[arrow]) for arrow in move.covers)
        return ", with ".join(drawn) or f"{move.state} -> {move.target} : {move.input}"

    def document(self) -> dict[str, Any]:
        return {
            **{verdict: self.verdicts.count(verdict) for verdict in VERDICTS},
            "interrupted": self.interrupted,
            "verdicts": self.verdicts,
            "failures": [{"test": n, "message": str(why)} for n, why in self.failures.items()],
            "faults": [
                {
                    "transition": next(iter(fault.suspect.covers), None),
                    "suspect": self.name(fault.suspect),
                    "goes_to": fault.goes_to,
                    "tests": fault.tests,
                    "inputs": [move.input for move in fault.shown_by.trace],
                    "given": [dict(move.given) for move in fault.shown_by.trace],
                    "confirmed": fault.confirmed,
                    "message": str(fault.shown_by),
                }
                for fault in self.faults
            ],
            "never_seen": sorted(self.unseen),
        }


@cleaning_up_on_sigterm()
def run_suite(
    model: Model,
    walks: Sequence[Walk],
    connection: Connection,
    *,
    reset_cost: float = 1,
    resets: bool = True,
    fail_fast: bool = False,
) -> Run:
    """Run the tests, then look for the causes of the failures. Ctrl-C keeps what is known."""
    run = Run(model, ["not_run"] * len(walks), set(model.covered_by(walks) - model.fired_by_reset))
    finder, start = None, time.monotonic()
    try:
        # What the system prints must not end up in the JSON document.
        with (
            redirect_stdout(sys.stderr),
            closing(connection.start(model, reset_cost, resets)) as system,
        ):
            run.arranges = system.arranges
            finder = FaultFinder(system, observes_states=model.observes_states)
            tests = [[system.moves[position] for position in walk] for walk in walks]
            for number, test in enumerate(tests):
                _run_test(run, number, test, system, finder)
                if fail_fast and run.failures:
                    break
            run.decided_nothing = system.decided_nothing
            if resets and not fail_fast:
                runs = _EXPERIMENT_RUNS * (time.monotonic() - start)
                timeouts = _EXPERIMENT_TIMEOUTS * connection.timeout
                finder.deadline = Deadline(max(_EXPERIMENT_SECONDS, timeouts, runs))
                _group_failures(run, finder)
                for number, wrong in _wrong_answers(run):
                    finder.run_the_rest(tests[number], wrong)
    except KeyboardInterrupt:
        run.interrupted = True
    if finder:
        finder.deadline.stop()
        _group_failures(run, finder)
        run.faults = sorted(finder.faults.values(), key=lambda fault: -len(fault.tests))
        run.unseen -= finder.seen.union(*(fault.suspect.covers for fault in run.faults))
    return run


def _run_test(
    run: Run, number: int, test: list[Move], system: Steering, finder: FaultFinder
) -> None:
    try:
        run.verdicts[number] = "inconclusive" if system.follow(test) else "passed"
        finder.evidence.add(() if system.strayed else test)
    except Mismatch as mismatch:
        run.verdicts[number], run.failures[number] = "failed", mismatch
        mismatch.__traceback__ = None  # it would keep every frame of every failed test
        if isinstance(mismatch, WrongAnswer):
            finder.evidence.add(mismatch.trace[:-1])
    finally:
        run.unseen -= system.seen
    if system.strayed:
        run.strays[number] = system.strayed


def _wrong_answers(run: Run) -> list[tuple[int, WrongAnswer]]:
    """Shortest first. A failed reset is none."""
    wrong = ((n, why) for n, why in run.failures.items() if isinstance(why, WrongAnswer))
    return sorted(wrong, key=lambda each: len(each[1].trace))


def _group_failures(run: Run, finder: FaultFinder) -> None:
    grouped = {number for fault in finder.faults.values() for number in fault.tests}
    for number, wrong in _wrong_answers(run):
        if number not in grouped:
            finder.blame(wrong).tests.append(number)
    for fault in finder.faults.values():
        fault.tests.sort()
