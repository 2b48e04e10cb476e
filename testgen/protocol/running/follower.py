"""Follows a system through the branches that a model allows, and steers it back to its test.

A pytest suite for a model with guards or choices holds a copy of this module: see `runner`.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import starmap
from typing import Any, NamedTuple

from testgen.protocol.running.adapters import AdapterError
from testgen.protocol.running.runner import Mismatch, Step, System, account

PATIENCE = 12  # tries in a row for one branch: a fair coin misses it once in 4,096 runs


class Move(NamedTuple):
    """A transition, with all its allowed outputs and the drawn transitions that it `covers`."""

    state: str
    input: str
    outputs: tuple[str, ...]
    target: str
    covers: tuple[int, ...] = ()
    given: tuple[tuple[str, bool], ...] = ()
    ignored: bool = False  # it stands for what happens when no guard holds

    def step(self) -> Step:
        first, *also = self.outputs
        return Step(self.input, first, self.target, given=dict(self.given), also=tuple(also))


RESET = Move("", "", (), "")


class Trail(NamedTuple):
    """One way in which the system may have come to a state, and what all such ways cover."""

    before: "Trail | None" = None
    move: Move = RESET
    covers: frozenset[int] = frozenset()

    def moves(self) -> list[Move]:
        trail, moves = self, []
        while trail.before:
            moves.append(trail.move)
            trail = trail.before
        return moves[::-1]


class WrongAnswer(Mismatch):
    """At the last move of `trace`, the system did what no branch allows."""

    trace: tuple[Move, ...] = ()
    answer: Sequence[str] = ()  # as `give` returns it; none after a crash or a hang
    actual = ""  # as a message shows it


class Follower(System):
    """A system whose model may leave it a choice. `moves` are the fields of each `Move`."""

    def __init__(self, adapter: str, *, moves: Iterable[Any], **settings: Any) -> None:
        self.leaving: dict[str, dict[str, list[Move]]] = {}
        for move in starmap(Move, moves):
            self.leaving.setdefault(move.state, {}).setdefault(move.input, []).append(move)
        self.possible: dict[str, Trail] = {}  # the states that the answers so far allow
        self.seen: set[int] = set()  # in this test
        self.misses: Counter[tuple[int, ...]] = Counter()
        self.verdicts: Counter[str] = Counter()
        self.strayed = ""  # how this test first left its plan
        self.undecided = False  # it did so where the model cannot say that the system is right
        self.heard = False  # some answer in some test was more than silence
        super().__init__(adapter, **settings)

    def check(self, *steps: tuple[Any, ...]) -> str:
        """As `follow`, for steps as a suite writes them."""
        __tracebackhide__ = True
        test = [Step(*fields) for fields in steps]
        states = [self.initial, *(step.state for step in test)]
        try:
            return self.follow([self._move(*each) for each in zip(states, test, strict=False)])
        except WrongAnswer as wrong:
            if wrong.answer:
                trace = [move.step() for move in wrong.trace]
                wrong.args = (f"{wrong}{self.shortened(trace, wrong.answer)}",)
            raise

    def follow(self, test: Sequence[Move]) -> str:
        """Run a test. Raises `Mismatch` at an answer that no branch allows.

        After another allowed answer, go on to what the test has yet to cover. If a guard that
        nobody arranged keeps some of that out of reach, return where the test left its plan.
        """
        __tracebackhide__ = True
        self.seen, self.strayed, self.undecided = set(), "", False
        self.verdicts["failed"] += 1  # unless it gets to the end
        goals = {arrow for move in test for arrow in move.covers}
        route: Sequence[Move] = [RESET, *test]
        for _ in range(PATIENCE * len(route)):
            if self.walk(route):
                goals -= {arrow for move in route for arrow in move.covers}
            goals -= self.seen
            if not goals or not (route := self.plan(goals)):
                break
        open_ended = self.undecided and not all(self.seen.issuperset(m.covers) for m in test)
        self.verdicts.update({"failed": -1, "inconclusive" if open_ended else "passed": 1})
        return self.strayed if open_ended else ""

    @property
    def decided_nothing(self) -> bool:
        """Tests that passed in silence say nothing of a system that may have ignored it all."""
        decided = self.verdicts["failed"] or (self.verdicts["passed"] and self.heard)
        return bool(self.verdicts["inconclusive"]) and not decided

    def walk(self, route: Sequence[Move]) -> bool:
        """Take these moves for as long as the system does. True if it takes them all."""
        __tracebackhide__ = True
        for at, move in enumerate(route):
            if move is RESET:
                self.possible = {self.initial: Trail()}
                self.reset()
            elif self._take(move, len(route) - at - 1):
                self.misses.pop(move.covers, None)
            else:
                self.misses[move.covers] += 1
                return False
        return True

    def plan(self, goals: set[int]) -> Sequence[Move]:
        """The moves to the nearest goal, if one can still be reached."""
        origins = [(list(self.possible), []), ([self.initial], [RESET])]
        for starts, first in origins if self.resets else origins[:1]:
            for way in self.ways(starts, self.worth_trying):
                if not goals.isdisjoint(way.move.covers):
                    return [*first, *way.moves()]
        return []

    def worth_trying(self, move: Move) -> bool:
        return not move.ignored and self.misses[move.covers] < PATIENCE

    def ways(self, starts: Iterable[str], usable: Callable[[Move], bool]) -> Iterator[Trail]:
        """A shortest way through each usable move that can be reached, nearest first."""
        trails = {state: Trail() for state in starts}
        for state in (nearest := list(trails)):
            for moves in self.leaving.get(state, {}).values():
                for move in filter(usable, moves):
                    yield (trail := Trail(trails[state], move))
                    if trails.setdefault(move.target, trail) is trail:
                        nearest.append(move.target)

    def _move(self, state: str, step: Step) -> Move:
        """The model's move for a step. One that was edited by hand stands for itself."""
        own = Move(state, step.input, (step.output, *step.also), step.state)
        return next(
            (
                move
                for move in self.leaving.get(state, {}).get(step.input, ())
                if (set(move.outputs), move.target) == (set(own.outputs), own.target)
                and dict(move.given) == step.given
            ),
            own._replace(given=tuple(step.given.items())),
        )

    def _take(self, planned: Move, steps_left: int) -> bool:
        """Give one input, and keep the states that the answer allows."""
        __tracebackhide__ = True
        before = self.possible
        branches = {state: self.branches(state, planned) for state in before}
        if planned not in branches.get(planned.state, ()):
            before = {planned.state: next(iter(before.values()))}
            branches = {planned.state: [planned]}
        allowed = [move for moves in branches.values() for move in moves]
        try:
            answer, cause = self.give(planned.input, dict(planned.given)), None
            actual, self.heard = repr(answer[0]), self.heard or bool(answer[0])
        except AdapterError as error:
            answer, cause, actual = [], error.__cause__, str(error)
        taken = [move for move in allowed if self.is_among(answer, move.outputs, move.target)]
        lacking = [state for state, moves in branches.items() if not moves]
        unmoved = [s for s in lacking if self.is_among(answer, ("", s.partition(" {")[0]))]
        if planned not in taken:
            trace = (*before[planned.state].moves(), planned)
            report = self._account(trace, [] if taken else allowed, steps_left, actual)
            # A choice that no answer showed may have led where the model lacks the input.
            unforeseen = lacking and (self.arranges or not any(move.given for move in trace))
            if not (taken or unmoved or unforeseen):
                wrong = WrongAnswer(report)
                wrong.trace, wrong.actual, wrong.answer = trace, actual, answer
                raise wrong from cause
            if not self.undecided and (not taken or (planned.given and not self.arranges)):
                self.strayed, self.undecided = report, True
            self.strayed = self.strayed or report
        self._advance(before, sorted(taken, key=lambda move: move != planned), unmoved)
        return planned in taken

    def _account(self, trace: Sequence[Move], allowed: list[Move], left: int, actual: str) -> str:
        test = [move.step() for move in trace]
        others = (output for move in allowed for output in move.outputs)
        test[-1] = test[-1]._replace(also=(*test[-1].also, *others))
        test = test if self.arranges else [step._replace(given={}) for step in test]
        return account(self.initial, test + test[-1:] * left, len(trace) - 1, actual)

    def branches(self, state: str, planned: Move) -> list[Move]:
        """The moves that an input may fire in a state, with what was arranged for it."""
        arranged = dict(planned.given) if self.arranges else {}
        moves = self.leaving.get(state, {}).get(planned.input, ())
        return [m for m in moves if all(arranged.get(g, holds) == holds for g, holds in m.given)]

    def _advance(self, before: dict[str, Trail], taken: list[Move], unmoved: list[str]) -> None:
        self.possible = {state: before[state] for state in unmoved}
        for move in taken:
            covers = before[move.state].covers.union(move.covers)
            trail = self.possible.get(move.target, Trail(before[move.state], move, covers))
            self.possible[move.target] = trail._replace(covers=trail.covers & covers)
        if len(self.possible) == 1:
            ((state, trail),) = self.possible.items()
            self.seen |= trail.covers
            self.possible = {state: trail._replace(covers=frozenset())}
        elif self.possible:
            self.seen |= frozenset.intersection(*(t.covers for t in self.possible.values()))
