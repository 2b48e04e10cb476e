"""A file may hold several machines. This is how one of them is chosen."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from testgen.formats.source import Source
from testgen.prose import counted, listing
from testgen.protocol.model import Model


class Reading(NamedTuple):
    """What the user has said of a file, since it does not say so itself."""

    diagram: int | str | None = None
    xstate: int | None = None  # the version


class Diagram(NamedTuple):
    """One machine of a file, which is read only if it is chosen."""

    kind: str
    names: tuple[str, ...]  # its own first, then the headings above it
    line: int | None
    read: Callable[[], Model]
    rank: int = 0  # unless one is asked for, a lower rank goes first


def chosen(source: Source, diagrams: Sequence[Diagram], wanted: int | str | None) -> Model:
    if wanted is None:
        first = min(diagram.rank for diagram in diagrams)
        found = [diagram for diagram in diagrams if diagram.rank == first]
        if len(found) == 1 and len(diagrams) > 1:
            others = _menu(diagrams, [diagram for diagram in diagrams if diagram.rank > first])
            source.warn(f"the {found[0].kind} is read. --diagram chooses another: {others}.")
        cause = f"the file holds {counted(len(diagrams), 'diagram')}"
    else:
        found = _called(diagrams, str(wanted).strip())
        cause = f'{"several diagrams go" if found else "no diagram goes"} by "{wanted}"'
    if len(found) != 1:
        menu = _menu(diagrams, found if wanted and found else diagrams)
        raise source.error(cause, f"Choose with --diagram, by number or name: {menu}.")
    return found[0].read()


def _called(diagrams: Sequence[Diagram], wanted: str) -> list[Diagram]:
    """By number, or else by a whole name, a heading further up, or a part of either."""
    if re.fullmatch(r"[0-9]{1,9}", wanted) and 0 < int(wanted) <= len(diagrams):
        return [diagrams[int(wanted) - 1]]
    key = _key(wanted)
    tests: list[Callable[[list[str]], bool]] = [
        lambda names: names[:1] == [key],
        lambda names: key in names,
        lambda names: not key.isdigit() and any(f" {key} " in f" {name} " for name in names),
    ]
    for test in tests if key else ():
        if found := [each for each in diagrams if test(list(map(_key, each.names)))]:
            first = min(diagram.rank for diagram in found)
            return [diagram for diagram in found if diagram.rank == first]
    return []


def _key(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def _menu(diagrams: Sequence[Diagram], offered: Sequence[Diagram]) -> str:
    shown = set(map(id, offered))
    entries = (
        f"{number} "
        + (f'"{diagram.names[0]}" ' if diagram.names else "")
        + f"({diagram.kind}{f', line {diagram.line}' if diagram.line else ''})"
        for number, diagram in enumerate(diagrams, 1)
        if id(diagram) in shown
    )
    return listing(entries, most=20)
