"""The values that one step gives to the guards that we cannot decide."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import TypeAlias

from testgen.protocol.machine import UNCONDITIONAL, Conditions
from testgen.protocol.statechart.actions import Guard
from testgen.protocol.statechart.conditions import consistent
from testgen.protocol.statechart.expression import UNKNOWN, Value, read_expression, variables_of

# These answer the question of the choice that they leave, so at another they mean something else.
_ANSWERS = frozenset(["yes", "no", "success", "failure", "pass", "fail"])

_Values: TypeAlias = tuple[tuple[str, bool], ...]


class Assumptions:
    """A guard keeps its value throughout the step, unless the step changes what it reads."""

    def __init__(self, value_of: Callable[[str], Value]) -> None:
        self.value_of = value_of
        self.given: dict[str, bool] = {}  # by the name that the adapter is told
        self.standing: dict[str, tuple[Guard, str]] = {}  # those still in force, and their places

    def conditions(self) -> Conditions:
        return Conditions(self.given) if self.given else UNCONDITIONAL

    def outdate(self, variable: str) -> None:
        for name, (guard, _) in list(self.standing.items()):
            if variable in variables_of(guard.expression):
                del self.standing[name]

    def settle(
        self, rivals: Mapping[int, Guard], place: str, choose: Callable[[int], int]
    ) -> list[int]:
        """Give values to guards that compete in a state. Return the keys of those that hold."""
        for name, (guard, asked_in) in list(self.standing.items()):
            if asked_in != place and guard.text.lower() in _ANSWERS:
                del self.standing[name]
        names = {at: self._name(guard, place) for at, guard in rivals.items()}
        new = {names[at]: guard for at, guard in rivals.items() if names[at] not in self.given}
        if new:
            ways = _ways(tuple(guard.text for guard in new.values()), self._known(new.values()))
            self.given |= zip(new, ways[choose(len(ways))], strict=True)
            self.standing |= {name: (guard, place) for name, guard in new.items()}
        return [at for at, name in names.items() if self.given[name]]

    def _name(self, guard: Guard, place: str) -> str:
        """Its text, and if the step has asked that before in another sense, its place too."""
        same = (name for name, (other, _) in self.standing.items() if other.text == guard.text)
        fresh = f"{guard.text} (in {place})" if guard.text in self.given else guard.text
        return next(same, fresh)

    def _known(self, new: Iterable[Guard]) -> _Values:
        """The guards that have a value already, and the variables that any of them reads."""
        values = [(guard.text, self.given[name]) for name, (guard, _) in self.standing.items()]
        guards = [*new, *(guard for guard, _ in self.standing.values())]
        return (*values, *dict.fromkeys((fact, True) for g in guards for fact in self._facts(g)))

    def _facts(self, guard: Guard) -> Iterator[str]:
        """What is known of the variables that a guard reads, in its own words."""
        written, meant = variables_of(read_expression(guard.text)), variables_of(guard.expression)
        for word, name in zip(written, meant, strict=True) if len(written) == len(meant) else ():
            if (value := self.value_of(name)) is not UNKNOWN:
                yield f"{word} == {json.dumps(value, ensure_ascii=False)}"


@lru_cache(maxsize=1024)
def _ways(guards: tuple[str, ...], known: _Values) -> list[tuple[bool, ...]]:
    """Each guard in turn holds, and then none. The others fail, as far as they can."""

    def can_be(way: Mapping[str, bool]) -> bool:
        return consistent((*known, *way.items()))

    none = dict.fromkeys(guards, False)
    ways = []
    for way in [*({guard: True} for guard in guards), none]:
        if can_be(none | way):
            ways.append(none | way)
        elif can_be(way):
            for guard in [guard for guard in guards if guard not in way]:
                way[guard] = not can_be(way | {guard: False})
            ways.append(way)
    return list(dict.fromkeys(tuple(way[guard] for guard in guards) for way in ways or [none]))
