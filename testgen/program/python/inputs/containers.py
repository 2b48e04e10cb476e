"""Strategies for lists, tuples, sets, dicts and command lines."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any

from testgen.program.python.inputs.generator import DEPTH, Strategy, strategy_for
from testgen.program.python.inputs.scalars import cuts
from testgen.program.python.inputs.unions import EVERYDAY, some_type
from testgen.program.python.model.types import (
    STR,
    WORD,
    CommandLine,
    Many,
    Mapping,
    Option,
    Record,
    alternatives,
)
from testgen.program.python.model.values import ANY, Collection, Constant, Slot, Type, Value

_LENGTHS = (0, 1, 1, 2, 2, 3, 3, 4, 6)
_MOST_ITEMS = 16
_MIXED_ITEMS = 0.15
_KNOWN_KEY = 0.8
_OTHER_KEYS = 0.15
_EVERY_NAMED_KEY = 0.08  # for code that checks a dict against a list of required keys


class _Growing(Strategy[Any]):
    """A collection whose entries can come, go and change places."""

    def entry(self, value: Collection, of: Any) -> tuple[Slot, ...]:
        raise NotImplementedError

    def vary(self, value: Collection, of: Any) -> Value:
        random, entries = self.random, value.entries()
        at = random.randint(0, len(entries))
        change = random.choice(("add", "add", "repeat", "remove", "remove", "shuffle"))
        if entries and (change == "remove" or len(entries) >= _MOST_ITEMS):
            del entries[at - 1]
        elif len(entries) > 1 and change == "shuffle":
            random.shuffle(entries)
        elif entries and change == "repeat" and value.kind is not dict:
            entries.insert(at, random.choice(entries))
        else:
            entries.insert(at, self.entry(value, of))
        return without_repeats(value.with_slots(chain.from_iterable(entries)))

    def shrink(self, value: Collection, of: Any) -> Iterator[Value]:
        yield from [value.with_slots(())] * (len(value.slots) > 2)
        yield from (value.with_slots(chain.from_iterable(kept)) for kept in cuts(value.entries()))
        yield from (slot.value for slot in value.slots[:2])

    def one_type(self, of: Type, depth: int) -> Type:
        """Most collections hold items of a single type."""
        if self.inputs.chance(_MIXED_ITEMS):
            return of
        return some_type(self, depth - 1) if of == ANY else self.random.choice(alternatives(of))


def without_repeats(value: Collection) -> Collection:
    if value.kind not in (dict, set):
        return value
    # 1, 1.0 and True are the same key.
    entries = {getattr(entry[0].value, "value", entry[0].value): entry for entry in value.entries()}
    return value.with_slots(chain.from_iterable(entries.values()))


@strategy_for(Many)
class Sequences(_Growing):
    def make(self, of: Many, depth: int) -> Value:
        item, count = self.one_type(of.item, depth), self.random.choice(_LENGTHS) * (depth > 0)
        count = count if depth >= DEPTH - 1 else min(count, 2)
        slots = (Slot(self.inputs.make(item, depth - 1), type=of.item) for _ in range(count))
        return without_repeats(Collection(of.kind, tuple(slots)))

    def fits(self, value: Value, of: Many, thing: Any) -> bool:
        return isinstance(value, Collection) and value.kind is of.kind

    def entry(self, value: Collection, of: Many) -> tuple[Slot, ...]:
        if of.item == ANY and value.slots and not self.inputs.chance(_MIXED_ITEMS):
            like = self.random.choice(value.slots)
            return (like.holding(self.inputs.varied(like)),)
        return (self.inputs.slot(of.item, DEPTH - 1),)


@strategy_for(Record)
class Records(Strategy[Record]):
    def make(self, of: Record, depth: int) -> Value:
        return Collection(of.kind, tuple(self.inputs.slot(part, depth - 1) for part in of.parts))

    def fits(self, value: Value, of: Record, thing: Any) -> bool:
        is_alike = isinstance(value, Collection) and value.kind is of.kind
        return is_alike and len(value.slots) == len(of.parts)


@strategy_for(Mapping)
class Dicts(_Growing):
    def make(self, of: Mapping, depth: int) -> Value:
        inputs, fields = self.inputs, dict(of.fields)
        share = self.random.choice((1, 1, _KNOWN_KEY, _KNOWN_KEY, 1 - _KNOWN_KEY))
        keys = [key for key in fields if key in of.required or inputs.chance(share)]
        if of.key in (ANY, STR) and not of.required and inputs.chance(_EVERY_NAMED_KEY):
            keys += [s for s in inputs.primitives.pool.strings if s.isidentifier()][:_MOST_ITEMS]
        entries = [self._field(key, fields.get(key, of.value), depth) for key in keys]
        if depth > 0 and not of.required and (not fields or inputs.chance(_OTHER_KEYS)):
            item = self.one_type(of.value, depth)
            entries += [self._other(of, item, depth) for _ in range(self.random.randrange(4))]
        return without_repeats(Collection(dict, tuple(chain.from_iterable(entries))))

    def fits(self, value: Value, of: Mapping, thing: Any) -> bool:
        if not isinstance(value, Collection) or value.kind is not dict:
            return False
        return not of.required or of.required <= {slot.name for slot in value.slots}

    def entry(self, value: Collection, of: Mapping) -> tuple[Slot, ...]:
        if of.fields and self.inputs.chance(_KNOWN_KEY):
            return self._field(*self.random.choice(of.fields), DEPTH)
        return self._other(of, of.value, DEPTH)

    def _field(self, key: str, of: Type, depth: int) -> tuple[Slot, ...]:
        return Slot(Constant(key)), self.inputs.member(key, of, depth - 1)

    def _other(self, of: Mapping, item: Type, depth: int) -> tuple[Slot, ...]:
        key = self.random.choice((STR, *EVERYDAY)) if of.key == ANY else of.key
        made = self.inputs.make(WORD if key == STR and self.inputs.chance(0.6) else key, depth - 1)
        return Slot(made, type=of.key), Slot(self.inputs.make(item, depth - 1), type=of.value)


@strategy_for(CommandLine)
class CommandLines(Strategy[CommandLine]):
    """The slots of an option and its words bear the option's flag as their name."""

    def make(self, of: CommandLine, depth: int) -> Value:
        share = self.random.choice((0, 0.5, 1, 2)) / (len(of.options) + 1)
        chosen = [
            o for o in of.options if o.required or self.inputs.chance(share if o.flag else 0.6)
        ]
        slots = [slot for option in chosen for slot in self._words(option)]
        if of.commands:
            name, inner = self.random.choice(of.commands)
            slots += [Slot(Constant(name)), *self.make(inner, depth).slots]
        return Collection(list, tuple(slots))

    def fits(self, value: Value, of: CommandLine, thing: Any) -> bool:
        return isinstance(value, Collection) and value.kind is list

    def vary(self, value: Collection, of: CommandLine) -> Value:
        commands = dict(of.commands)
        for slot in value.slots:  # options are added at the end, where the last command's go
            if slot.type is None and getattr(slot.value, "value", "") in commands:
                of = commands[slot.value.value]  # type: ignore[attr-defined]
                commands = dict(of.commands)
        shorter = list(self.shrink(value, of))
        if shorter and (not of.options or self.inputs.chance(0.3)):
            return self.random.choice(shorter)
        added = self._words(self.random.choice(of.options)) if of.options else ()
        return value.with_slots((*value.slots, *added))

    def shrink(self, value: Collection, of: CommandLine) -> Iterator[Value]:
        for flag in dict.fromkeys(slot.name for slot in value.slots if slot.name):
            yield value.with_slots(slot for slot in value.slots if slot.name != flag)
        for at in reversed([at for at, slot in enumerate(value.slots) if not slot.name]):
            yield value.with_slots((*value.slots[:at], *value.slots[at + 1 :]))

    def _words(self, option: Option) -> list[Slot]:
        flag = [Slot(Constant(option.flag), option.flag)] if option.flag else []
        words = [self.inputs.slot(of, 1, option.flag) for of in option.words]
        return flag + [Slot(w.value, w.name, type=w.type, is_declared=True) for w in words]
