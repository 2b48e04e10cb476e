"""UML's transition label, "event [guard] / actions", where any part may be missing or be prose."""

import re
from typing import NamedTuple

from testgen.protocol.statechart.actions import Action, Emit, read_script
from testgen.protocol.statechart.expression import read_assignment

_MARKUP = re.compile(r"(?i)</?(?:color|size|font|back|b|i|u)\b[^<>]*>|\s%%.*")
_LINE_BREAK = re.compile(r"(?i)\\[nlr]|<br\s*/?>")
_BRACKETS = re.compile(r"\[((?:[^\[\]]|\[[^\[\]]*\])*+)\]")


class Label(NamedTuple):
    """A transition's label in UML: event [guard] / effect."""

    event: str
    guard: str
    effect: str

    @classmethod
    def read(cls, label: str, *, terse: bool = False) -> "Label":
        """In a `terse` diagram, any slash ends the event.

        >>> Label.read(r"coin [n < 3] /\\nn++; beep")
        Label(event='coin', guard='n < 3', effect='n++; beep')
        >>> Label.read("start w/o key").event
        'start w/o key'
        """
        text = " ".join(_MARKUP.sub("", _LINE_BREAK.sub(" ", label)).split())
        guard = next(filter(_is_guard, _BRACKETS.finditer(text)), None)
        if guard:
            text = f"{text[: guard.start()].rstrip()} {text[guard.end() :].lstrip()}"
        # In prose, a slash between two letters is part of a word, as in "I/O error".
        prose = " " in (text.partition("/")[0] if re.search("[,;=(+-]", text) else text).strip()
        event, *effect = re.split(
            r"(?<!\S)/|/(?!\S)" if prose and not terse else "/", text, maxsplit=1
        )
        return cls(event.strip(), guard[1].strip() if guard else "", "".join(effect).strip())

    @property
    def detail(self) -> str:
        parts = [self.guard and f"[{self.guard}]", self.effect and f"/ {self.effect}"]
        return " ".join(filter(None, parts))

    @property
    def actions(self) -> list[Action]:
        """Assignments change variables. Everything else is an output."""
        actions: list[Action] = []
        for statement in filter(None, map(str.strip, self.effect.split(";"))):
            parts = statement.split(",")
            for part in parts if any(map(read_assignment, parts)) else [statement]:
                actions += read_script(part)
                if not read_assignment(part):
                    actions.append(Emit(part.strip()))
        return actions


def are_terse(labels: list[str]) -> bool:
    """Whether it is this diagram's habit to write "event/action", with no spaces at the slash."""
    return 2 * sum(bool(re.search(r"[^\s<]/[^\s>]", label)) for label in labels) > len(labels) > 1


def _is_guard(brackets: re.Match[str]) -> bool:
    """Brackets in the middle of a word, or those of an index or a list in an action, are not."""
    start, end = brackets.span()
    before, after = brackets.string[max(0, start - 2) : start], brackets.string[end : end + 2]
    apart = before[-1:] in ("", " ", "/") and before != "= "
    closing = after[:1] in ("", "/") or after == " /"
    among_actions = brackets.string.find("/", 0, start) >= 0
    return apart and closing if among_actions else apart or closing
