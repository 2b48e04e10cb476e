"""Change an input so that a comparison seen at run time comes out the other way.

If the compared value appears in the input, the input is probably where it came from
(input-to-state correspondence, Aschermann et al. 2019).
"""

from __future__ import annotations

import math
from typing import Any

from testgen.program.search.cases import (
    Case,
    Compound,
    Constant,
    Value,
    descendants,
    replaced,
    value_of,
)
from testgen.program.search.distance import Gap
from testgen.program.search.kinds import ANY, kind_of_class, snippet_for
from testgen.program.search.scalars import tidy
from testgen.program.search.values import Values

_MOST_ITEMS = 40
_MOST_CHARACTERS = 300


def follow(gap: Gap, case: Case, values: Values) -> Case | None:
    """A changed case, or None if the operands suggest nothing."""
    random = values.random
    seen, wanted = (gap.seen, gap.wanted) if random.random() < 0.7 else (gap.wanted, gap.seen)
    nodes = list(descendants(case))
    random.shuffle(nodes)
    if _is_number(seen) and _is_number(wanted):
        change = _towards_number
    elif type(seen) is type(wanted) and type(seen) in (str, bytes):
        change = _towards_text
    else:
        change = _towards_thing
    # First where the value was seen; failing that, or now and then, wherever it could belong.
    for blindly in (False, True)[random.random() < 0.25 :]:
        for route, node in nodes:
            new = change(node, seen, wanted, blindly, values)
            if new is not None:
                return replaced(case, route, new)  # type: ignore[no-any-return]
    return None


def _is_number(thing: Any) -> bool:
    return type(thing) in (int, float) and abs(thing) < 10**120 and math.isfinite(thing)


def _towards_number(
    node: Value, seen: Any, wanted: Any, blindly: bool, values: Values
) -> Value | None:
    random = values.random
    target = wanted + random.choice((0, 0, 1, -1) if type(wanted) is int else (0, 0, 0.1, -0.1))
    old = node.value if isinstance(node, Constant) else None
    if _is_number(old) and (old == seen or blindly):
        moves = [old + target - seen]
        if old != seen:
            moves += [
                old - target + seen,
                old + (target - seen) / random.choice((2, -2, 3, -3, 10)),
            ]
            moves += [old * target / seen] if seen else [target]
        new = random.choice(moves)
        if not _is_number(new):
            return None
        stays_whole = type(old) is int and (type(seen) is int or new == int(new))
        return Constant(round(new) if stays_whole else tidy(new))
    if isinstance(old, str):
        if str(seen) in old and random.random() < 0.7:
            return Constant(old.replace(str(seen), str(target), 1))
        if (
            type(target) is int
            and 0 <= seen < 0xD800
            and 0 <= target < 0xD800
            and chr(int(seen)) in old
        ):
            return Constant(old.replace(chr(int(seen)), chr(target), 1))
    return _resized(node, seen, target, blindly, values) if type(target) is int else None


def _resized(node: Value, seen: Any, target: int, blindly: bool, values: Values) -> Value | None:
    """The number may be a length."""
    old = (
        node.value
        if isinstance(node, Constant)
        else node.items
        if isinstance(node, Compound)
        else None
    )
    if (
        not isinstance(old, (str, bytes, tuple))
        or (isinstance(node, Compound) and node.form)
        or not (len(old) == seen or blindly)
    ):
        return None
    length = int(len(old) + target - seen)
    if isinstance(node, Compound):
        if not node.items or not 0 <= length <= _MOST_ITEMS:
            return None
        more = [values.random.choice(node.items) for _ in range(length - len(old))]
        more = [
            Constant(values.scalars.varied(v.value)) if isinstance(v, Constant) else v for v in more
        ]
        return node._replace(items=(*node.items, *more)[:length])
    filler = old or ("a" if isinstance(old, str) else b"a")
    return (
        Constant((filler * (length // len(filler) + 1))[:length])
        if 0 <= length <= _MOST_CHARACTERS
        else None
    )


def _towards_text(
    node: Value, seen: Any, wanted: Any, blindly: bool, values: Values
) -> Value | None:
    random = values.random
    if not isinstance(node, Constant) or type(node.value) is not type(seen):
        return None
    if len(wanted) > _MOST_CHARACTERS:
        return None
    old = node.value
    if seen == wanted:
        wanted = values.scalars.varied(seen)
    if blindly:
        at = random.choice((0, len(old), random.randint(0, len(old))))
        return Constant(random.choice((wanted, old[:at] + wanted + old[at:], old[:at] + wanted)))
    places = [at for at in range(len(old) + 1) if old.lower().startswith(seen.lower(), at)]
    if not places:
        return None
    at = random.choice(places)
    return Constant(old[:at] + wanted + old[at + len(seen) :])


def _towards_thing(
    node: Value, seen: Any, wanted: Any, blindly: bool, values: Values
) -> Value | None:
    if not blindly and node != (value_of(seen) or snippet_for(seen)):
        return None
    if wanted is seen:
        return values.make(ANY)
    options = wanted if type(wanted) is tuple and wanted else (wanted,)
    option = values.random.choice(options)
    if isinstance(option, type) and not isinstance(seen, type):
        return values.make(kind_of_class(option))
    return value_of(wanted) or snippet_for(wanted)
