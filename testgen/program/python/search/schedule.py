"""Decide which case to try next.

Each goal not yet reached keeps the case that came closest to it, and the goals take turns at
having theirs varied, as in MIO (Arcuri 2018).
"""

from __future__ import annotations

import functools
import re
from collections import Counter, defaultdict
from typing import NamedTuple

from testgen.program.python.analysis.catalog import Operation
from testgen.program.python.model.cases import Candidate, Case
from testgen.program.python.search.archive import Archive
from testgen.program.python.search.distance import BranchDistance
from testgen.program.python.search.hints import Hints
from testgen.program.python.search.lab import Lab

# How the runs are shared out. The rest vary a case that was new in some way.
_FRESH = 0.2
_AIMED = 0.58
_WIDENING = 0.07  # vary a case that reaches much, so that fewer tests will do
# How an aimed run is made. The rest vary the closest case.
_FROM_SCRATCH = 0.15
_FROM_NEARBY = 0.35
_HINTED = 0.4

_TOURNAMENT = 3
_FRESH_AT_FIRST = 8  # for each operation
_HEAD_START = 5  # tries, so that an unimportant goal waits from the start
_IMPORTANCE = {"entry": 1.0, "block": 1.0, "true": 1.0, "false": 1.0, "boundary": 0.2}
_AT_A_CHANGE = 4.0
_NEVER_RETURNED = 4  # times the fresh cases of another operation
_INHERITED = 0.2
_LARGEST_LEAD = 150
_DRIFT = 0.05  # of equally close cases take the lead although they are larger
_RUN_SECONDS = 0.0005  # of a usual run


class _Lead(NamedTuple):
    distance: BranchDistance
    case: Case
    size: float


class Schedule:
    """Effort is counted in runs. In a hurry it is time, and cheap operations go first."""

    def __init__(self, lab: Lab, archive: Archive, on_import: frozenset[int]) -> None:
        self._lab, self._archive, self._on_import = lab, archive, on_import
        self._goals, self._catalog, self._variation = lab.recorder.goals, lab.catalog, lab.variation
        self._inputs, self._random = lab.inputs, lab.inputs.random
        self._hints = Hints(lab.inputs)
        self.is_hurried = False
        self.returned: set[str] = set()
        self._leads: dict[int, _Lead] = {}
        self._effort: dict[int | str, float] = defaultdict(float)
        """Spent on each goal, and on fresh cases of each operation."""
        self._payer: int | str = ""
        self._seconds: dict[str, float] = {}
        self._frontier: list[int] = []
        self._open: list[Operation] = []
        self._richest: list[Candidate] = []
        self._entries = 0

    def take_stock(self) -> bool:
        """Choose the goals and operations to aim at. True if every block has been reached."""
        reached, goals = self._archive.simplest, self._goals
        missing = [at for at in range(len(goals)) if at not in reached]
        missing = [at for at in missing if at not in self._on_import]
        aim, functions = self._lab.aim, self._catalog.outline.functions
        entries, may_intrude = aim.entries(), self._variation.may_intrude
        unfinished = {functions.get(goals[at].function) for at in missing if goals[at].is_block}
        unfinished &= aim.functions
        self._frontier = [
            at
            for at in missing
            if at in self._leads or goals[at].near in reached
            if aim.is_on_the_way(goals[at].function)
        ]
        self._richest = self._archive.covers(1)
        promising = [
            operation
            for operation in entries
            if (may_intrude or not operation.is_intrusive)
            and not (aim.changed or unfinished).isdisjoint(aim.reach(operation))
        ]
        self._open = [o for o in entries if not o.is_intrusive] + 3 * promising
        self._entries = len(entries)
        return not unfinished

    def next_case(self) -> Case | None:
        random, archive, variation = self._random, self._archive, self._variation
        draw, variation.focus, self._payer = random.random(), (), ""
        if not self._open:
            return None
        is_early = self._lab.work < _FRESH_AT_FIRST * self._entries
        if draw < _FRESH or not (archive.novel or self._frontier) or is_early:
            operation = min(random.choices(self._open, k=_TOURNAMENT), key=self._neglect)
            self._charge_to(operation.name)
            return variation.fresh(operation)
        if self._frontier and (draw < _FRESH + _AIMED or not archive.novel):
            return self._aimed(min(random.choices(self._frontier, k=_TOURNAMENT), key=self._turn))
        is_widening = draw > 1 - _WIDENING and self._richest
        case = self._cheap([c.case for c in self._richest] if is_widening else archive.novel)
        if known := self._catalog.operations.get(case.last.operation):
            self._inputs.primitives.pool = known.pool
        return variation.varied(case, random.choice(archive.novel))

    def pay(self, operation: str, seconds: float) -> None:
        """For one run, be it of the case that was handed out or of a repair."""
        self._seconds[operation] = (3 * self._seconds.get(operation, seconds) + seconds) / 4
        self._effort[self._payer] += seconds / _RUN_SECONDS if self.is_hurried else 0

    def note_distances(self, case: Case, size: float) -> None:
        for goal, found in self._lab.recorder.distances.items():
            lead = self._leads.get(goal)
            if lead is None or found.distance < lead.distance.distance:
                self._effort[goal] *= 0.75  # progress earns more turns
                self._leads[goal] = _Lead(found, case, size)
            elif found.distance == lead.distance.distance and self._may_drift(lead, size):
                self._leads[goal] = _Lead(found, case, size)

    def note_near_miss(self, case: Case, size: float, goals: frozenset[int]) -> None:
        """A case that reaches a new goal and then fails is a good lead to one that does not.

        The further it got in the goal's function, the better.
        """
        progress = Counter(self._goals[goal].function for goal in goals)
        for goal in filter(self._lab.recorder.wanted.__getitem__, goals):
            lead, near = self._leads.get(goal), -progress[self._goals[goal].function]
            is_level = lead and lead.distance.distance < 0 and self._may_drift(lead, size)
            if lead is None or near < lead.distance.distance or is_level:
                self._leads[goal] = _Lead(BranchDistance(near), case, size)

    def note_reached(self, goal: int) -> None:
        self._leads.pop(goal, None)

    def _charge_to(self, payer: int | str) -> None:
        self._payer = payer
        self._effort[payer] += 1

    def _cheap(self, cases: list[Case]) -> Case:
        drawn = self._random.choices(cases, k=_TOURNAMENT if self.is_hurried else 1)
        return min(drawn, key=lambda case: self._seconds.get(case.last.operation, 0))

    def _may_drift(self, lead: _Lead, size: float) -> bool:
        """Across a plateau, without growing much."""
        return size <= lead.size + 1 or (size < _LARGEST_LEAD and self._inputs.chance(_DRIFT))

    def _neglect(self, operation: Operation) -> float:
        share = 1 if operation.name in self.returned else _NEVER_RETURNED
        return (self._effort[operation.name] + 1) / (share if operation.definition else _INHERITED)

    def _turn(self, goal: int) -> float:
        is_favoured = goal in self._lab.aim.favoured
        importance = _AT_A_CHANGE if is_favoured else _IMPORTANCE[self._goals[goal].kind]
        return (self._effort[goal] + _HEAD_START) / importance

    def _aimed(self, goal: int) -> Case | None:
        chance, target, variation = self._inputs.chance, self._goals[goal], self._variation
        if goal in self._archive.simplest:
            self._frontier.remove(goal)
            return None
        self._charge_to(goal)
        variation.focus = self._names_in(goal)
        direct = self._catalog.operations.get(target.function.removesuffix(".__init__"))
        if direct and direct in self._open and chance(_FROM_SCRATCH):
            return variation.fresh(direct)
        function = self._catalog.outline.functions.get(target.function)
        self._inputs.primitives.pool = self._catalog.constants.pool(function)
        lead, nearby = self._leads.get(goal), self._archive.reaching.get(target.near)
        donor = self._random.choice(self._archive.novel) if self._archive.novel else None
        if lead is None or (nearby and chance(_FROM_NEARBY)):
            return variation.varied(self._cheap(nearby), donor) if nearby else None
        is_hinted = lead.distance.distance >= 0 and chance(_HINTED)
        hinted = is_hinted and self._hints.follow(lead.distance, lead.case, variation.focus)
        return hinted or variation.varied(lead.case, donor)

    @functools.cache  # noqa: B019 - there is one schedule in a process
    def _names_in(self, goal: int) -> frozenset[str]:
        """The words of the goal's condition or loop, and of the assignments that feed them."""
        target, outline = self._goals[goal], self._catalog.outline
        function = outline.functions.get(target.function)
        if function is None:
            return frozenset()
        words = outline.header_words(function, target.line) if target.is_block else set()
        return frozenset(outline.feeding(function, words | set(re.findall(r"\w+", target.text))))
