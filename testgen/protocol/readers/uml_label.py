"""UML's transition label, "event [guard] / actions", where any part may be missing or be prose."""

import re
from typing import NamedTuple

from testgen.protocol.statechart.actions import Action, Emit, read_script
from testgen.protocol.statechart.expression import read_assignment

_MARKUP = re.compile(r"(?i)</?(?:color|size|font|back|b|i|u)\b[^<>]*>|\s%%.*")
_LINE_BREAK = re.compile(r"(?i)\\[nlr]|<br\s*/?>")
_GUARD = re.compile(r"\[((?:[^\[\]]|\[[^\[\]]*\])*+)\](?= ?/|$)")


class Label(NamedTuple):
    event: str
    guard: str
    effect: str

    @classmethod
    def read(cls, label: str) -> "Label":
        """
        >>> Label.read(r"coin [n < 3] /\\nn++; beep")
        Label(event='coin', guard='n < 3', effect='n++; beep')
        >>> Label.read("start w/o key").event
        'start w/o key'
        """
        text = " ".join(_MARKUP.sub("", _LINE_BREAK.sub(" ", label)).split())
        guard = _GUARD.search(text)
        if guard:
            text = f"{text[: guard.start()]} {text[guard.end() :]}"
        # In prose, a slash between two letters is part of a word.
        prose = " " in text.partition("/")[0].strip()
        event, *effect = re.split(r"(?<!\S)/|/(?!\S)" if prose else "/", text, maxsplit=1)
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
