"""Choose the fewest tests that keep the coverage, then have them refined and verified."""

import ast
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from testgen.core.deadline import Deadline
from testgen.core.set_cover import minimum_cover
from testgen.program.python.analysis.outline import Outline, last_name
from testgen.program.python.model.assertions import Assertion, Observation, Relation
from testgen.program.python.model.cases import Candidate, Case
from testgen.program.python.model.values import RESULT, Constant, builtin, nodes
from testgen.program.python.runtime.messages import Findings, Replay
from testgen.program.python.runtime.observer import CAPLOG, CAPSYS
from testgen.program.python.suite.replays import Replays
from testgen.program.python.suite.requirements import Requirements
from testgen.program.python.suite.searching import Search

_TEST_COST = 4000  # beside sizes up to _LARGEST: fewer tests first, then simpler ones
_LARGEST = 120
_REPAIRS = 3
_SPARES = 1  # so one batch is screened however late it is
_SLACK = 14  # in units of size, about a word each
_SOLVING_SECONDS = 1.0
_SCREENING = 0.2  # of the time that is left
_RETURNS_NONE = Assertion(RESULT, Relation.IS)
_ANSWERS = frozenset(Assertion(RESULT, Relation.IS, Constant(truth)) for truth in (False, True))


@dataclass(frozen=True)
class Example:
    """A case, with what holds each time that it runs."""

    candidate: Candidate
    replay: Replay
    observation: Observation

    @property
    def case(self) -> Case:
        return self.candidate.case

    @property
    def is_weak(self) -> bool:
        """After calls of other functions, any effect may be theirs, and only the result counts."""
        seen = self.observation
        if len(self.case.functions_called) > 1:
            own = (a for a in seen.assertions if RESULT in nodes(a.subject))
            seen = replace(seen, assertions=tuple(own))
        return seen.is_weak


@dataclass(frozen=True, eq=False)
class Draft:
    """A test to be: one example, or a few of the same behaviour."""

    examples: tuple[Example, ...]
    meets: frozenset[Hashable]

    @property
    def size(self) -> float:
        return self.examples[0].candidate.size

    @property
    def grade(self) -> tuple[bool, ...]:
        """Lower is better. A mock is better than a result that chance keeps from being exact."""
        first = self.examples[0]
        ill_typed, incidental, *rest = first.candidate.grade
        is_vague = first.replay.is_fickle and first.is_weak
        return ill_typed, incidental, is_vague, *rest, first.is_weak

    def without_captured(self) -> "Draft | None":
        """Less what it prints and logs, which pytest's own capture may see otherwise."""
        examples = []
        for example in self.examples:
            seen = example.observation
            kept = tuple(a for a in seen.assertions if not {CAPSYS, CAPLOG} & {*nodes(a.subject)})
            if len(kept) < len(seen.assertions) and (kept or seen.raises):
                examples.append(replace(example, observation=replace(seen, assertions=kept)))
        return replace(self, examples=tuple(examples)) if examples else None

    @property
    def function(self) -> str:
        """The one whose call ends the test; for a closure, the one that made it."""
        names = [step.operation for step in self.examples[0].case.steps]
        return [name for name in names if not name[0].isdigit()][-1]


class Selection:
    """Keeps the cases that it has not chosen, to stand in for any that is lost."""

    def __init__(
        self, search: Search, replays: Replays, requirements: Requirements, outline: Outline
    ) -> None:
        self._search, self._replays, self._requirements = search, replays, requirements
        self._outline = outline
        self._pool: list[Draft] = []
        asserts = (node for node in ast.walk(outline.tree) if isinstance(node, ast.Assert))
        self._asserts = {
            line: node.lineno
            for node in asserts
            if node.lineno in requirements.coverage.statements
            for line in range(node.lineno, (node.end_lineno or 0) + 1)
        }

    def choose(self, findings: Findings, deadline: Deadline) -> list[Draft]:
        waiting = self._screen(findings.candidates, findings.needed, deadline.share(_SCREENING))
        for _ in range(_REPAIRS):  # another try for each goal whose cases made no test
            reached = frozenset().union(*(d.examples[0].candidate.goals for d in self._pool))
            spares = {goal: c for c in reversed(waiting) for goal in c.goals - reached}
            wanted = {id(candidate): candidate for candidate in spares.values()}
            self._screen(list(wanted.values()), _SPARES, deadline.share(_SCREENING))
            waiting = [candidate for candidate in waiting if id(candidate) not in wanted]
        chosen = _cover(self._pool)
        refining = deadline.reserving(self._replays.seconds_to_verify(2 * len(chosen)), at_most=0.5)
        groups = self._search.refine([draft.examples[0].candidate for draft in chosen], refining)
        return self.completed(self._verify(groups, deadline), deadline)

    def _screen(self, found: list[Candidate], needed: int, deadline: Deadline) -> list[Candidate]:
        """Add to the pool those that make tests, and give back those there was no time for."""
        screened = self._replays.screened([c.case for c in found], needed, deadline)
        pairs = zip(found, screened, strict=False)
        self._pool += [draft for c, replay in pairs for draft in self._draft([c], [replay])]
        return found[len(screened) :]

    def completed(self, chosen: list[Draft], deadline: Deadline) -> list[Draft]:
        """Refining, verifying and pytest can each lose a requirement, which a spare restores."""
        for _ in range(_REPAIRS):
            spares = _cover(self._pool, besides=chosen)
            if not spares:
                break
            self._pool = [draft for draft in self._pool if draft not in spares]
            chosen = chosen + self._verify([[d.examples[0].candidate] for d in spares], deadline)
        return _cover(chosen)

    def reject(self, drafts: Sequence[Draft]) -> None:
        cases = {example.case for draft in drafts for example in draft.examples}
        self._pool = [draft for draft in self._pool if draft.examples[0].case not in cases]

    def fewest(self, tests: Sequence[Sequence[Draft]]) -> int:
        """No fewer of these tests and of the spare cases meet the same requirements as well."""
        chosen = [draft for test in tests for draft in test]
        own = dict(zip(chosen, _credits(chosen), strict=True))
        sets = [frozenset().union(*map(own.__getitem__, test)) for test in tests]
        met = frozenset().union(*sets)
        sets += [credit & met for credit in _credits(chosen + self._pool)[len(chosen) :]]
        return int(minimum_cover(sets, deadline=Deadline(_SOLVING_SECONDS)).lower_bound)

    def _draft(self, candidates: Sequence[Candidate], replays: Sequence[Replay]) -> list[Draft]:
        """One draft, or none if no example has anything to assert."""
        examples = tuple(
            Example(candidate, replay, self._to_the_point(seen, candidate.case))
            for candidate, replay in zip(candidates, replays, strict=True)
            if (seen := replay.observation) and (seen.raises or seen.warns or seen.assertions)
        )
        meets = frozenset().union(*(self._requirements.met_by(e.replay) for e in examples))
        meets |= {failed for example in examples for failed in self._failed_assert(example)}
        meets |= {answer for example in examples for answer in self._answer(example)}
        # A public function deserves a test that calls it, even if other tests pass through it.
        name = candidates[0].case.last.operation
        function = self._outline.functions.get(name)
        is_wanted = self._requirements.is_about(name) and not candidates[0].grade.intrusive
        if function and examples and is_wanted:
            lines = range(function.lineno, (function.end_lineno or 0) + 1)
            is_called_anew = "." not in name and not meets.isdisjoint(lines)
            # The import alone covers the line of a one-line function.
            is_hidden = len(lines) == 1 and self._requirements.is_untested(function)
            is_hidden &= "abstractmethod" not in map(last_name, function.decorator_list)
            meets |= {name} if is_called_anew or is_hidden else set()
        return [Draft(examples, meets)] if meets else []

    def _failed_assert(self, example: Example) -> list[Hashable]:
        """To coverage.py an `assert` has no branch, yet its failure is behaviour to keep."""
        raises, line = example.observation.raises, self._asserts.get(example.replay.raised_on)
        if not (line and raises and raises.kind == builtin("AssertionError")):
            return []
        exits = (head for tail, head in self._requirements.settled_arcs if tail == line)
        return [] if any(head < 0 for head in exits) else [("assert", line)]

    def _answer(self, example: Example) -> list[Hashable]:
        """A predicate may have no branch either, and should be seen to say both yes and no."""
        grade, name = example.candidate.grade, example.case.last.operation
        function, requirements = self._outline.functions.get(name), self._requirements
        is_wanted = function and requirements.is_about(name) and requirements.is_untested(function)
        if not is_wanted or grade.ill_typed or grade.intrusive:
            return []
        answers = _ANSWERS.intersection(example.observation.assertions)
        return [(name, answer) for answer in answers]

    def _to_the_point(self, observation: Observation, case: Case) -> Observation:
        """That a procedure returns None goes without saying, if there is anything else to say."""
        function = self._outline.functions.get(case.last.operation)
        inside = ast.walk(function) if function else ()
        if any(isinstance(node, ast.Return) and node.value for node in inside):
            return observation
        rest = tuple(a for a in observation.assertions if a != _RETURNS_NONE)
        return replace(observation, assertions=rest) if rest or observation.warns else observation

    def _verify(self, groups: list[list[Candidate]], deadline: Deadline) -> list[Draft]:
        cases = [candidate.case for group in groups for candidate in group]
        replays = iter(self._replays.verified(cases, deadline) if cases else ())
        return [d for group in groups for d in self._draft(group, [next(replays) for _ in group])]


def _credits(drafts: Sequence[Draft]) -> list[frozenset[Hashable]]:
    """A requirement counts only for the tests that are about as good as any that meets it.

    So a line is tested by a call that returns, even if one that raises passes it too, and a plain
    case by a plain input, not as part of a tangled one.
    """
    ranks = [(draft.grade, draft.size) for draft in drafts]
    best: dict[Hashable, tuple[tuple[bool, ...], float]] = {}
    for position in sorted(range(len(drafts)), key=ranks.__getitem__, reverse=True):
        best.update(dict.fromkeys(drafts[position].meets, ranks[position]))
    return [
        frozenset(r for r in draft.meets if (grade, min(size - _SLACK, size * 2 / 3)) <= best[r])
        for draft, (grade, size) in zip(drafts, ranks, strict=True)
    ]


def _cover(drafts: Sequence[Draft], besides: Sequence[Draft] = ()) -> list[Draft]:
    met = frozenset().union(*(draft.meets for draft in besides))
    costs = [_TEST_COST + min(round(d.size), _LARGEST) for d in drafts]
    cover = minimum_cover(
        [credit - met for credit in _credits(drafts)], costs, Deadline(_SOLVING_SECONDS)
    )
    return [drafts[position] for position in cover.chosen]
