"""Run one case under the guards, and say how it ended and what can be asserted about it."""

from __future__ import annotations

import asyncio
import contextlib
import inspect
import io
import sys
import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, islice
from types import SimpleNamespace
from typing import Any, Protocol

from testgen.program.python.model.assertions import FIRST_FEW, Consumer, Observation, Raised
from testgen.program.python.model.cases import Case, Ending, Given
from testgen.program.python.model.conduct import ENDLESS
from testgen.program.python.model.mocks import Patch
from testgen.program.python.model.values import Call, Name, Route, Value, builtin
from testgen.program.python.runtime import helpers
from testgen.program.python.runtime.doubles import Supplier, Unscripted, is_double_object
from testgen.program.python.runtime.endings import classify
from testgen.program.python.runtime.evaluation import Evaluator
from testgen.program.python.runtime.guards import Blocked, Refusal
from testgen.program.python.runtime.host import Host
from testgen.program.python.runtime.limits import Overrun
from testgen.program.python.runtime.messages import Obstacle, Pins
from testgen.program.python.runtime.observer import Observer
from testgen.program.python.runtime.project import name_of, resolve
from testgen.program.python.runtime.state import SharedState, imprint
from testgen.program.python.runtime.tracer import stop_tracing

_MOST_YIELDS = 60
_MOST_MESSAGE = 100
_THREAD_SECONDS = 0.1  # for a thread that is about to end


class Witness(Protocol):
    """Whatever records the coverage of a run."""

    def paused(self) -> contextlib.AbstractContextManager[None]: ...

    def checkpoint(self) -> Callable[[], None]:
        """A function that forgets all that is recorded from now until it is called."""


@dataclass
class ExecutionResult:
    ending: Ending
    case: Case
    """As it ran: without idle steps and those after an exception, and with its doubles grown."""
    result: Any = None
    error: BaseException | None = None
    line: int = 0
    refusal: Refusal | None = None
    consumer: Consumer = Consumer.NOTHING
    observation: Observation | None = None
    objects: dict[Route, Any] = field(default_factory=dict)
    changed: frozenset[Value] = frozenset()
    """The shared objects that it changed."""
    leaves_files: bool = False
    is_declined: bool = False
    """Its result is a framework's answer to an exception, such as a 404."""
    passed: bool = False
    """It bore out the observation that was expected."""

    @property
    def conduct(self) -> Observation | None:
        """The observation, also of a run that would make no test."""
        error = self.error
        if self.ending is Ending.BLOCKED:
            is_endless = self.refusal == Refusal(Obstacle.OVERRUN) and isinstance(error, Overrun)
            return Observation(raises=ENDLESS) if is_endless else None
        if self.observation or not isinstance(error, Exception):
            return self.observation
        # Else it is an argument that cannot be made, and not the function that is gone.
        name = self.case.last.operation.rpartition(".")[2]
        is_refused = isinstance(error, (TypeError, AttributeError)) and name in str(error)
        if self.ending is Ending.INVALID and not is_refused:
            return None
        return Observation(raises=Raised(_name_of_error(type(error))))


class Runner:
    """A test is about its last step and what sets that up.

    So a step on the way that changes nothing counts for nothing. Otherwise the fewest tests would
    be long chains of unrelated calls.
    """

    def __init__(
        self, host: Host, witness: Witness, pins: Pins, fixtures: Sequence[Value] = ()
    ) -> None:
        self.host = host
        self.deadly: frozenset[str] = frozenset()
        """The notes of runs that killed an earlier worker."""
        self._witness = witness
        self._fixtures = fixtures
        pinning = Evaluator({"tmp_path": host.scratch})
        for name, value in pins:
            owner, _, last = name.path.rpartition(".")
            with contextlib.suppress(Exception):  # a variant may lack it
                setattr(resolve(Name(name.module, owner)), last, pinning.value(value))
        self.state = SharedState(host.project)
        self._threads = set(threading.enumerate())
        self._recursion_limit = sys.getrecursionlimit()

    def run(
        self,
        case: Case,
        supplier: Supplier | None = None,
        *,
        observe: bool = False,
        expecting: Observation | None = None,
        pruning: bool = True,
    ) -> ExecutionResult:
        """With a supplier, doubles may grow. An observation is valid only for a settled case.

        Without `pruning`, a case keeps the parts that this version of the code had no use for.
        """
        host = self.host
        # Telling cases apart is dear, so it starts only once a worker has died.
        mark = zlib.crc32(ascii(case).encode()) if self.deadly else 0
        if (note := f"{case.last.operation}\n{mark}") in self.deadly:
            return ExecutionResult(Ending.BLOCKED, case, refusal=Refusal(Obstacle.DEADLY))
        host.note(note)
        host.prepare()
        tracing = sys.gettrace()
        evaluator = Evaluator({"tmp_path": host.scratch}, supplier)
        observer = Observer(host, self.state, case, evaluator) if observe else None
        run = ExecutionResult(Ending.INVALID, case)
        left_out = set(range(len(case.setup) + 1, len(case.slots)))
        try:
            try:
                host.stopwatch.start()
                with contextlib.ExitStack() as stack:
                    for fixture in self._fixtures:
                        stack.enter_context(evaluator.value(fixture))
                    stack.callback(evaluator.undo)
                    self._perform(run, evaluator, left_out, observer)
                    with self._witness.paused():
                        self._look(run, evaluator, observer, expecting)
            finally:
                host.stopwatch.running = False
                if sys.gettrace() is not tracing or sys.getprofile():  # as a debugger leaves it
                    stop_tracing()
                    run.refusal = Refusal(Obstacle.INTERPRETER)
        except BaseException as error:  # from making arguments, from a limit, or from looking
            run.ending, run.error = Ending.INVALID, error
            if isinstance(error, (Overrun, MemoryError)):
                run.refusal = Refusal(Obstacle.OVERRUN)
        if not pruning:  # it loses only the steps after an exception
            left_out = {at for at in left_out if (at,) not in evaluator.objects}
        run.case, run.objects = evaluator.settled(case, left_out, pruning)
        self._tidy_up(run, bool(evaluator.files))
        return run

    def _perform(
        self,
        run: ExecutionResult,
        evaluator: Evaluator,
        left_out: set[int],
        observer: Observer | None,
    ) -> None:
        case, variables = run.case, evaluator.variables
        first = len(case.setup)
        for at in sorted(range(first), key=lambda at: _encloses(case.slots[at].value)):
            evaluator.evaluate(case.slots[at], (at,))
        for at, step in enumerate(case.steps, first):
            left_out.discard(at)
            is_last, makes_receiver = at + 1 == len(case.slots), case.makes_receiver(at)
            forget = None if is_last or makes_receiver else self._witness.checkpoint()
            is_assignment = step.callee == builtin("setattr")
            may_be_idle = forget and step.owner and not is_assignment
            before = imprint(variables["receiver"]) if may_be_idle else None
            perform = evaluator.prepare(step, (at,))
            if observer:
                observer.before(step, (at,))
            try:
                result = self._last_call(perform, run, variables) if is_last else perform()
            except (Exception, SystemExit, KeyboardInterrupt) as error:
                if isinstance(error, MemoryError):
                    raise
                run.ending, run.line = classify(error, step, self.host.project)
                run.error = error
                return
            evaluator.objects[at,] = result
            if makes_receiver:
                variables["receiver"] = result
            elif before and before == imprint(variables["receiver"]):
                left_out.add(at)
            # Only a plain command is mere set-up. Anything else deserves a test of its own.
            is_command = step.owner and (result is None or result is variables["receiver"])
            if forget and (at in left_out or not is_command):
                forget()
        run.ending, run.result = Ending.RETURNED, result
        variables["result"] = result

    def _last_call(
        self, perform: Callable[[], Any], run: ExecutionResult, variables: dict[str, Any]
    ) -> Any:
        receiver = variables.get("receiver")
        if not run.case.is_entered:
            return self._consumed(perform(), run)
        if hasattr(receiver, "__enter__"):
            with receiver:  # type: ignore[union-attr]
                return self._consumed(perform(), run)
        run.consumer = Consumer.AWAIT_INSIDE
        if not inspect.iscoroutine(pending := perform()):
            raise Unscripted
        return asyncio.run(helpers.inside(receiver, pending))

    def _consumed(self, lazy: Any, run: ExecutionResult) -> Any:
        run.consumer = consumer = self._consumer(lazy, run.case.last)
        if consumer is not Consumer.LIST:
            return _CONSUME[consumer](lazy)
        items = self._forced(lazy)
        first = list(islice(items, FIRST_FEW))
        forget = self._witness.checkpoint()
        rest = list(islice(items, _MOST_YIELDS)) if len(first) == FIRST_FEW else []
        if len(rest) == _MOST_YIELDS:  # it may be endless, so the test will take only a few
            forget()
            run.consumer, rest = Consumer.FIRST_FEW, []
        elif isinstance(lazy, groupby):
            run.consumer = Consumer.GROUPS
        return first + rest

    @staticmethod
    def _forced(lazy: Iterator[Any]) -> Iterator[Any]:
        return ((key, list(group)) for key, group in lazy) if isinstance(lazy, groupby) else lazy

    def _consumer(self, result: Any, step: Call) -> Consumer:
        kind = type(result)
        if is_double_object(result):
            return Consumer.NOTHING
        if inspect.iscoroutine(result):
            return Consumer.AWAIT
        if inspect.isasyncgen(result):
            return Consumer.COLLECT
        if kind.__module__ == "contextlib":
            return Consumer.ENTER if hasattr(kind, "__enter__") else Consumer.ASYNC_ENTER
        if hasattr(kind, "__next__") and not isinstance(result, io.IOBase):
            is_own_class = kind.__module__ == self.host.assignment.module
            if not is_own_class or step.callee == builtin("iter"):
                return Consumer.LIST
        return Consumer.NOTHING

    def _look(
        self,
        run: ExecutionResult,
        evaluator: Evaluator,
        observer: Observer | None,
        expecting: Observation | None,
    ) -> None:
        if not (observer or expecting) or not run.ending.is_testable or self.host.guards.refusal:
            return
        # Only the project's own wording is asserted: a library's changes between versions.
        is_own = run.line and run.ending is Ending.RAISED
        error = run.error
        raised = (
            None if error is None else self._raised(type(error), _message(error) * bool(is_own))
        )
        warned = next((self._raised(*warning) for warning in self.host.streams.warned), None)
        if observer:
            assertions = observer.after(has_result=not raised)
            run.observation = Observation(assertions, raised, warned, run.consumer)
        elif expecting:
            printed, records = self.host.streams.printed(), self.host.streams.records
            captured = SimpleNamespace(out=printed.get("out", ""), err=printed.get("err", ""))
            evaluator.variables.update(
                capsys=SimpleNamespace(readouterr=lambda: captured),
                caplog=SimpleNamespace(
                    record_tuples=[(r.name, r.levelno, r.message) for r in records]
                ),
            )
            expected = resolve(expecting.raises.kind) if expecting.raises else type(None)
            run.passed = (
                isinstance(error, expected)
                and (not expecting.raises or expecting.raises.opening in str(run.error))
                and (not expecting.warns or expecting.warns.is_matched_by(warned))
                and all(map(evaluator.holds, expecting.strongest))
            )

    def _raised(self, kind: type, message: str) -> Raised:
        name = _name_of_error(kind)
        first_line = message.strip().partition("\n")[0][:_MOST_MESSAGE]
        return Raised(name, first_line if self.host.project.is_portable(message) else "")

    def _tidy_up(self, run: ExecutionResult, made_files: bool) -> None:
        """Undo what the run did to its surroundings, and name what makes it unfit for a test."""
        host = self.host
        run.refusal = host.guards.refusal or run.refusal
        obstacle = Obstacle.OVERRUN if host.stopwatch.overran else None
        run.changed = self.state.restore()
        run.leaves_files = host.tidy_up() and not made_files
        if sys.getrecursionlimit() != self._recursion_limit:
            sys.setrecursionlimit(self._recursion_limit)
            obstacle = Obstacle.INTERPRETER
        if threading.active_count() != len(self._threads):
            for thread in set(threading.enumerate()) - self._threads:
                with contextlib.suppress(RuntimeError, AssertionError):
                    thread.join(_THREAD_SECONDS)
                obstacle = Obstacle.THREAD if thread.is_alive() else obstacle
            self._threads = set(threading.enumerate())
        run.refusal = run.refusal or (obstacle and Refusal(obstacle))
        if run.refusal or isinstance(run.error, Blocked):
            run.ending, run.observation, run.passed = Ending.BLOCKED, None, False


def _name_of_error(kind: type) -> Name:
    return next(filter(None, map(name_of, kind.__mro__)))


def _encloses(setup: Value) -> bool:
    """The written test has it in its `with` statement, after all other set-up."""
    return isinstance(setup, Patch) or (isinstance(setup, Given) and setup.is_entered)


def _message(error: BaseException) -> str:
    message = str(error)
    if len(error.args) > 1 and message == str(error.args):
        first = error.args[0]
        return first if isinstance(first, str) and first in message else ""
    return message


_CONSUME: dict[Consumer, Callable[[Any], Any]] = {
    Consumer.NOTHING: helpers.itself,
    Consumer.AWAIT: asyncio.run,
    Consumer.COLLECT: lambda stream: asyncio.run(helpers.collect(stream)),
    Consumer.ENTER: helpers.enter_and_exit,
    Consumer.ASYNC_ENTER: lambda manager: asyncio.run(helpers.inside(manager)),
}
