"""Choose the fewest tests that keep the coverage, then have them sharpened and verified."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from testgen.core.deadline import Deadline
from testgen.core.set_cover import minimum_cover
from testgen.program.search.outline import Outline
from testgen.program.suite.replays import Replays
from testgen.program.suite.requirements import Requirements
from testgen.program.suite.workers import WorkerLost, Workshop
from testgen.program.worker.messages import Candidate, Fact, Findings, Observation, Replay

_TEST_COST = 2000  # beside sizes up to _LARGEST: fewer tests first, then simpler ones
_LARGEST = 60
_RUNS = 40_000  # for refining, in the default time
_REPAIRS = 3
_SLACK = 14  # in units of size, about a word each
_SOLVING_SECONDS = 1.0
_OVERTIME_SECONDS = 4.0


@dataclass(frozen=True)
class Example:
    candidate: Candidate
    replay: Replay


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
        """Lower is better: well typed, then returning, then with something to assert."""
        candidate, replay = self.examples[0].candidate, self.examples[0].replay
        return (*candidate.grade, _is_weak(replay))


class Selection:
    def __init__(
        self, workshop: Workshop, replays: Replays, requirements: Requirements, outline: Outline
    ) -> None:
        self._outline = outline
        self._workshop = workshop
        self._replays = replays
        self._requirements = requirements
        self.fewest = 0
        self.cut_short = False

    def choose(self, findings: Findings, deadline: Deadline) -> list[Draft]:
        candidates = findings.candidates
        screened = self._replays.screened(
            [c.case for c in candidates], findings.needed, deadline.share(0.2)
        )
        pool = [
            d for c, r in zip(candidates, screened, strict=False) for d in self._draft([c], [r])
        ]
        chosen = _cover(pool)
        refining = before(deadline, self._replays.seconds_to_verify(2 * len(chosen)), at_most=0.6)
        groups = self._refine(
            [draft.examples[0].candidate for draft in chosen], candidates, refining
        )
        chosen = self._verify(groups, deadline)
        # Refining and verifying can lose a requirement, which a test from the pool then restores.
        for _ in range(_REPAIRS):
            spares = _cover(pool, besides=chosen)
            if not spares:
                break
            pool = [draft for draft in pool if draft not in spares]
            chosen = self._verify(_groups(chosen + spares), deadline)
        # A suite that is a little late is better than one that fails with every other hash seed.
        is_quick = self._replays.seconds_to_verify(len(chosen)) <= _OVERTIME_SECONDS
        if self._replays.owes_hash_seeds and is_quick:
            chosen = self._verify(_groups(chosen), Deadline(_OVERTIME_SECONDS))
        chosen = _cover(chosen)
        met = frozenset().union(*(draft.meets for draft in chosen))
        sets = [credit & met for credit in _credits(chosen + pool)]
        self.fewest = min(
            len(chosen), int(minimum_cover(sets, deadline=Deadline(_SOLVING_SECONDS)).lower_bound)
        )
        return chosen

    def _draft(self, candidates: Sequence[Candidate], replays: Sequence[Replay]) -> list[Draft]:
        """One draft, or none if no example has anything to assert."""
        pairs = zip(candidates, replays, strict=True)
        examples = tuple(Example(c, replay) for c, replay in pairs if _asserts_something(replay))
        meets = frozenset().union(*(self._requirements.met_by(e.replay) for e in examples))
        # A public function deserves a test that calls it, even if other tests pass through it.
        name = candidates[0].case.steps[-1].operation
        function = self._outline.functions.get(name)
        if function and examples:
            lines = range(function.lineno, (function.end_lineno or 0) + 1)
            is_called_anew = "." not in name and not meets.isdisjoint(lines)
            # The import alone covers the line of a one-line function.
            is_hidden = len(lines) == 1 and not self._workshop.settings.existing
            meets |= {name} if is_called_anew or is_hidden else set()
        return [Draft(examples, meets)] if meets else []

    def _refine(
        self, chosen: list[Candidate], others: list[Candidate], deadline: Deadline
    ) -> list[list[Candidate]]:
        groups = [[candidate] for candidate in chosen]
        if not chosen or deadline.expired:
            self.cut_short = bool(chosen)
            return groups
        settings = self._workshop.settings
        runs = _RUNS * max(1, settings.time_limit / 30)
        worker = self._workshop.hire("refine")
        try:
            list(worker.ask("begin", settings.seed, others, until=deadline))
            request = (chosen, self._requirements.needs_paths, int(runs))
            for position, group in worker.ask(
                "refine", *request, deadline.remaining * 0.95, until=deadline
            ):
                groups[position] = group
            [self.cut_short] = worker.ask("was_cut_short")
        except WorkerLost:  # a planted fault may crash it; the cases are good as they are
            self.cut_short = deadline.expired
        worker.dismiss()
        return groups

    def _verify(self, groups: list[list[Candidate]], deadline: Deadline) -> list[Draft]:
        cases = [candidate.case for group in groups for candidate in group]
        replays = iter(self._replays.verified(cases, deadline) if cases else ())
        return [d for group in groups for d in self._draft(group, [next(replays) for _ in group])]


def before(deadline: Deadline, seconds: float, at_most: float) -> Deadline:
    """A deadline that leaves some seconds of another, but at most this share of it."""
    return Deadline(
        max(deadline.remaining - seconds, deadline.remaining * (1 - at_most)), within=deadline
    )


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
        frozenset(r for r in draft.meets if (grade, size - _SLACK) <= best[r])
        for draft, (grade, size) in zip(drafts, ranks, strict=True)
    ]


def _groups(drafts: Sequence[Draft]) -> list[list[Candidate]]:
    return [[example.candidate for example in draft.examples] for draft in drafts]


def _cover(drafts: Sequence[Draft], besides: Sequence[Draft] = ()) -> list[Draft]:
    met = frozenset().union(*(draft.meets for draft in besides))
    costs = [_TEST_COST + min(round(d.size), _LARGEST) for d in drafts]
    cover = minimum_cover(
        [credit - met for credit in _credits(drafts)], costs, Deadline(_SOLVING_SECONDS)
    )
    return [drafts[position] for position in cover.chosen]


def facts_to_assert(observation: Observation) -> list[Fact]:
    """The facts that held, less those that only stand in for one that held."""
    implied = {fact.assertion for fact in observation.facts}
    strongest = [fact for fact in observation.facts if implied.isdisjoint(fact.instead_of)]
    # That a value has some type goes without saying once more is said about it.
    return [
        fact
        for fact in strongest
        if not fact.assertion.startswith(("isinstance(", "type(", "callable("))
        or not any(other is not fact and fact.subject in other.subject for other in strongest)
    ]


def _asserts_something(replay: Replay) -> bool:
    return any(observation.raises or observation.facts for observation in replay.observations)


def _is_weak(replay: Replay) -> bool:
    last = replay.observations[-1]
    facts = facts_to_assert(last)
    is_trivial = all(
        f.assertion == "result is None" or f.assertion.startswith("isinstance(") for f in facts
    )
    return not last.raises and is_trivial
