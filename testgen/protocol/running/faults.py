"""From failed tests to the transitions that are to blame, by experiments on the system.

A failure is first shrunk: stretches of its trace give way to shortest paths, for as long as it
fails. The step that shows it need not be the cause, since an earlier one may have gone to a wrong
state. Each such transfer fault that would give the answer is a hypothesis, and is put to the test
with other inputs. If none stands, the last step has a wrong output.

A test ends at its first failure, so the rest of it is then run too, by ways around the suspects.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, takewhile

from testgen.core.deadline import Deadline
from testgen.protocol.running.evidence import Evidence, Trace, Transfer
from testgen.protocol.running.follower import RESET, Follower, Move, WrongAnswer
from testgen.protocol.running.runner import Mismatch

_MOST_FAULTS = 20  # with more, the system is too far from its model for experiments to help
_MOST_EXPERIMENTS = 200  # for one failure
_PROBES = 4  # for one hypothesis, since two wrong outputs can look like one wrong state
_FURTHEST_CAUSE = 32  # steps before the one that shows it, in a trace that has been shrunk
_HYPOTHESIS_STEPS = 1_000_000  # in trying hypotheses on one trace; the likeliest states go first
_FINE = 8  # stretches up to this long are tried in every length and place


@dataclass
class Fault:
    """A suspect transition, and the shortest trace that shows it."""

    suspect: Move
    shown_by: WrongAnswer
    confirmed: bool  # that trace failed when it was run to check it
    goes_to: str | None = None  # the state that the system seems to be in after the suspect
    passable: bool = False  # only its output is wrong, so tests can go on behind it
    tests: list[int] = field(default_factory=list)


class FaultFinder:
    """Collects the `faults`. Once the deadline has passed, it only groups the failures."""

    def __init__(self, system: Follower, *, observes_states: bool) -> None:
        self.system, self.observes_states = system, observes_states
        # A long test may pass a step in a wrong state, so it counts for less than an experiment.
        self.evidence, self.proof = Evidence(system), Evidence(system)
        self.reviewed: set[Hashable] = set()
        self.faults: dict[Hashable, Fault] = {}
        self.seen: set[int] = set()
        self.deadline = Deadline(0)
        self.tried: dict[Trace, WrongAnswer | None] = {}
        self.experiments_left = 0

    @property
    def may_go_on(self) -> bool:
        return len(self.faults) < _MOST_FAULTS and not self.deadline.expired

    def blame(self, wrong: WrongAnswer) -> Fault:
        """The fault behind a failure: one that is known, or else a new one."""
        if fault := next((f for f in self.faults.values() if self._explains(f, wrong)), None):
            return fault
        self.experiments_left = _MOST_EXPERIMENTS if self.may_go_on else 0
        found = self._located(wrong)
        fault = self.faults.setdefault(_drawn(found.suspect), found)
        fault.passable &= found.passable
        if not fault.passable and self.may_go_on:
            self._review_behind(_drawn(fault.suspect))
        return fault

    def _review_behind(self, suspect: Hashable) -> None:
        """What was found by way of a transition that leads astray may be only its effect."""
        for key, other in list(self.faults.items()):
            tainted = suspect in map(_drawn, other.shown_by.trace[:-1])
            if tainted and key != suspect and key not in self.reviewed and key in self.faults:
                self.reviewed.add(key)
                del self.faults[key]
                self.blame(other.shown_by).tests.extend(other.tests)

    def run_the_rest(self, test: Sequence[Move], wrong: WrongAnswer) -> None:
        """Take the steps that a test never got to, and blame whatever fails."""
        at = self._trusted(wrong) if wrong.trace == tuple(test[: len(wrong.trace)]) else 0
        while at < len(test) and self.may_go_on:
            ways = self.system.ways([self.system.initial], self._is_passable)
            reached = {self.system.initial, *(way.move.target for way in ways)}
            while at < len(test) and not (test[at].state in reached and self._is_sound(test[at])):
                at += 1
            if not (piece := tuple(takewhile(self._is_sound, islice(test, at, None)))):
                return
            access, known = self._path(self.system.initial, piece[0].state) or (), len(self.faults)
            try:
                self.system.follow([*map(self._as_it_is, access), *piece])
                self.evidence.add(() if self.system.strayed else (*access, *piece))
                at += len(piece)
            except WrongAnswer as again:
                self.seen |= self.system.seen
                self._note(again)
                self.blame(again)
                # The step that failed gets another try only if something new was learnt.
                at += max(self._trusted(again) - len(access), len(self.faults) == known)
            except Mismatch:  # it can no longer be reset
                self.deadline.stop()
            self.seen |= self.system.seen

    def _trusted(self, wrong: WrongAnswer) -> int:
        """How many steps of a failure were taken in the states that the model says."""
        astray = (at for at, move in enumerate(wrong.trace) if self._leads_astray(move))
        return next(astray, len(wrong.trace) - 1)

    def _explains(self, fault: Fault, wrong: WrongAnswer) -> bool:
        if fault.goes_to is not None:
            return self.evidence.explains(Transfer(fault.suspect, fault.goes_to), wrong)
        last, shown = wrong.trace[-1], fault.shown_by
        # Branches that a test cannot single out fail as one.
        alike = self.system.branches(last.state, last)
        return wrong.actual == shown.actual and _drawn(shown.trace[-1]) in map(_drawn, alike)

    def _located(self, failure: WrongAnswer) -> Fault:
        trace = failure.trace
        if behind := [at for at, move in enumerate(trace[:-1], 1) if self._leads_astray(move)]:
            around = self._path(self.system.initial, trace[behind[-1]].state)
            again = around is not None and self._fails((*around, *trace[behind[-1] :]))
            if not again:
                return Fault(trace[behind[-1] - 1], failure, confirmed=False)
            failure = again
        if (wrong := self._shrunk(failure)) is None:
            return Fault(trace[-1], failure, confirmed=False)
        *before, last = wrong.trace
        direct = set(self._path(self.system.initial, last.state) or ())
        unusual = sorted(dict.fromkeys(before[::-1][:_FURTHEST_CAUSE]), key=direct.__contains__)
        for evidence in (self.evidence, self.proof):
            for transfer in self._hypotheses(wrong, evidence):
                if shown := self._probed(transfer, wrong):
                    return Fault(transfer.move, shown, True, transfer.target)
            # Is the last step right when it is reached in another way?
            detour = next((move for move in unusual if self._passes(last, move)), None)
            if not detour and not self.evidence.has_passed(last):
                break
        earlier = self.faults.get(_drawn(before[-1])) if before else None
        if detour or (earlier and earlier.shown_by.actual == wrong.actual):
            return Fault(detour or before[-1], wrong, True)
        # A wrong name of a state, a crash or a hang leaves no hope that the state is right.
        return Fault(last, wrong, True, passable=bool(wrong.answer) and not self.observes_states)

    def _passes(self, move: Move, without: Move) -> bool:
        """Whether a move gives the right answer after the shortest path that avoids another."""
        if (around := self._path(self.system.initial, move.state, without)) is None:
            return False
        self._fails(trace := (*around, move))
        return any(passed == trace for passed, _ in self.proof.uses.get(move, ()))

    def _shrunk(self, failure: WrongAnswer) -> WrongAnswer | None:
        """The shortest trace found that fails at the same move. None if none does."""
        trace, best, size = failure.trace, None, len(failure.trace) - 1
        direct = self._path(self.system.initial, trace[-1].state)
        while size and self.experiments_left and len(trace) > len(direct or ()) + 1:
            start = 0
            while start + size < len(trace) and self.experiments_left and self.may_go_on:
                bridge = self._path(trace[start].state, trace[start + size].state)
                wrong = None
                if bridge is not None and len(bridge) < size:
                    wrong = self._fails((*trace[:start], *bridge, *trace[start + size :]))
                if wrong:
                    trace, best = wrong.trace, wrong
                else:
                    start += 1 if size <= _FINE else size // 2
            size = min(size - 1 if size <= _FINE else max(size // 2, _FINE), len(trace) - 1)
        return best or self._fails(trace)

    def _hypotheses(self, wrong: WrongAnswer, evidence: Evidence) -> Iterator[Transfer]:
        """Earliest first, since the probes of a later move would pass through an earlier fault."""
        leaving, last = self.system.leaving, wrong.trace[-1]
        ends = (m.target for row in leaving.values() for moves in row.values() for m in moves)
        # A state that gives this very answer is likelier than one that lacks the input.
        states = sorted(
            dict.fromkeys([*leaving, *ends]), key=lambda s: not self.system.branches(s, last)
        )
        moves = dict.fromkeys(wrong.trace[-_FURTHEST_CAUSE - 1 : -1])
        states = states[: _HYPOTHESIS_STEPS // (len(moves) * len(wrong.trace) or 1)]
        for move in moves:
            for transfer in (Transfer(move, state) for state in states if state != move.target):
                if not self.experiments_left or self.deadline.expired:
                    return
                if self.proof.explains(transfer, wrong) and not evidence.refutes(transfer):
                    yield transfer

    def _probed(self, transfer: Transfer, wrong: WrongAnswer) -> WrongAnswer | None:
        """The shortest trace that shows a hypothesis, if it does better than a wrong output."""
        last, shown = wrong.trace[-1], [wrong]
        access = self._path(self.system.initial, transfer.move.state)
        if access is None:
            access = wrong.trace[: wrong.trace.index(transfer.move)]
        for way in islice(self.evidence.separating(transfer, self._is_sound), _PROBES):
            failed = self._fails((*access, transfer.move, *way))
            if self.proof.refutes(transfer):
                return None
            shown += [failed] if failed and self.evidence.explains(transfer, failed) else []
        if all(each.trace[-1] == last for each in shown) and not self._passes(last, transfer.move):
            return None
        return min(shown, key=lambda each: len(each.trace))

    def _fails(self, trace: Trace) -> WrongAnswer | None:
        """Run a trace. The failure, if its last step is what fails."""
        if self.deadline.expired:
            self.experiments_left = 0
        if trace not in self.tried and self.experiments_left:
            self.experiments_left -= 1
            self.tried[trace] = None
            with suppress(Mismatch):  # of the reset
                try:
                    if self.system.walk([RESET, *map(self._as_it_is, trace[:-1]), trace[-1]]):
                        self.evidence.add(trace)
                        self.proof.add(trace)
                except WrongAnswer as wrong:
                    self._note(wrong)
                    self.proof.add(wrong.trace[:-1])
                    self.tried[trace] = wrong if len(wrong.trace) == len(trace) else None
        return self.tried.get(trace)

    def _note(self, wrong: WrongAnswer) -> None:
        """Put the model's moves back into a trace, and keep the part of it that passed."""
        wrong.trace = tuple(
            next((m for m in self.system.branches(move.state, move) if m[3:] == move[3:]), move)
            for move in wrong.trace
        )
        self.evidence.add(wrong.trace[:-1])

    def _as_it_is(self, move: Move) -> Move:
        """A move with its wrong output allowed, so that a trace can go on behind it."""
        fault = self.faults.get(_drawn(move))
        if fault and fault.passable:
            return move._replace(outputs=(fault.shown_by.answer[0], *move.outputs))
        return move

    def _leads_astray(self, move: Move) -> bool:
        return _drawn(move) in self.faults and not self.faults[_drawn(move)].passable

    def _is_sound(self, move: Move) -> bool:
        return _drawn(move) not in self.faults and self.system.worth_trying(move)

    def _is_passable(self, move: Move) -> bool:
        return not self._leads_astray(move) and self.system.worth_trying(move)

    def _path(self, source: str, target: str, without: Move | None = None) -> Trace | None:
        """The fewest moves around the suspects, or else through those that can be passed."""

        def by(usable: Callable[[Move], bool]) -> Trace:
            ways = self.system.ways([source], lambda move: move != without and usable(move))
            return next((tuple(way.moves()) for way in ways if way.move.target == target), ())

        return () if source == target else by(self._is_sound) or by(self._is_passable) or None


def _drawn(move: Move) -> Hashable:
    """What the copies of one drawn transition have in common."""
    return move.covers or move
