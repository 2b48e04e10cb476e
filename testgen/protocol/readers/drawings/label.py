"""UML's transition label, "event [guard] / actions", where any part may be missing or be prose."""

import html
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from testgen.protocol.statechart.actions import Action, Emit, read_script
from testgen.protocol.statechart.expression import read_assignment

_MARKUP = re.compile(
    r"(?i)</?(?:color|size|font|back|b|i|u|em|strong|code|small|span|sub|sup|center)\b[^<>]*>"
    r"|<[&$][\w-]+>|\s%%.*"
)
_EMPHASIS = re.compile(r'(?<![\w:])(\*\*|//|"")(?=[^\s"),;])(.{1,500}?)\1')
_LINE_BREAK = re.compile(r"(?i)\\[nlr]|<br\s*/?>|%newline\(\)|\n")
_BRACKETS = re.compile(r"\[((?:[^\[\]]|\[[^\[\]]*\])*+)\]")
_ENTITY = re.compile(r"&#?\w+;|<U\+([0-9A-Fa-f]{4})>")
_ADDRESS = re.compile(
    r"(?:\b(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS) +/|\b[a-z]++://)\S*"
    r"|(?<!\S)/[^\s/(=]++/\S*"  # a path of several parts
    r"|(?<!\S)/\w\S*+(?=[^/]* / )"  # an output follows, so this is none
    r"|(?<!\S)\d++/\d++(?= [^\W\d])"  # as in "2/3 votes"
)
_QUOTED = re.compile(r"""(?<![\w)])(?:"[^"]*+"|'[^']*+')(?!\w)""")
_PARENTHESES = re.compile(r"\((?:[^()]|\([^()]*+\))*+\)")
_UP_TO_EFFECT = re.compile(r"(?:\[[^\[\]]*+\]|\([^()]*+\)|[^/])*+/")
_DO = re.compile(r"(?i)(?:^|\n) *+(?:do|action):")  # a line that starts so stands for the slash
_BAR = re.compile(r" \| (?![^\[\]]{0,200}+\])")
# What a lexer reads: signs, a class of characters or a regular expression.
_SIGNS = re.compile(r"(?!\[.)[^\w\s]++|\[\^?(?:\w-\w)++[^\s\]]*+\][*+]?|/\S+/")
_SYMBOL = r"(?:=|[^\s,()\[\]/<>=']++(?:\(\w*+\))?)"
_SYMBOLS = re.compile(rf"{_SYMBOL}(?: ?, ?{_SYMBOL})*+")
_NONE = ("-", "–", "—", "ε", "∅")
# A mark that is only text moves to a private plane of Unicode while the label is taken apart.
_HIDDEN = {ord(mark): 0xF0000 + ord(mark) for mark in "/[];,|=+-"}
_SHOWN = {hidden: mark for mark, hidden in _HIDDEN.items()}


class Habits(NamedTuple):
    """How a diagram's labels are written, which settles what a single one leaves open."""

    terse: bool = False  # "event/action", with no spaces at the slash
    symbolic: bool = False  # no prose, so that a comma starts another event
    events: frozenset[str] = frozenset()  # those that have a label to themselves

    @classmethod
    def of(cls, labels: Iterable[str]) -> "Habits":
        texts = list(filter(None, map(lines_in, labels)))
        bare = (re.search(r"[^\s<]/[^\s>]", _prepared(" ".join(text))) for text in texts)
        symbolic = all(_SYMBOLS.fullmatch(line) for text in texts for line in text)
        events = frozenset(re.split(r" ?[/\[]", " ".join(text))[0] for text in texts) - {""}
        alone = any(len(text) == 1 for text in texts)  # or else all may be wrapped prose
        return cls(2 * sum(map(bool, bare)) > len(texts) > 1, symbolic and alone, events)


class Label(NamedTuple):
    """A transition's label in UML: event [guard] / effect."""

    event: str
    guard: str = ""
    effect: str = ""

    @classmethod
    def read(cls, label: str, *, terse: bool = False) -> "Label":
        """In a `terse` diagram, any slash ends the event.

        >>> Label.read(r"coin [n < 3] /\\nn++; beep")
        Label(event='coin', guard='n < 3', effect='n++; beep')
        >>> Label.read("start w/o key").event, Label.read("GET /login / 200").event
        ('start w/o key', 'GET /login')
        """
        if _SIGNS.fullmatch(label.strip()) and not terse:
            return cls(label.strip())
        text = _PARENTHESES.sub(_without_slashes, _prepared(_with_semicolons(label)))
        guards: list[str] = []
        found = next(filter(_is_guard, _BRACKETS.finditer(text)), None)
        if found:
            before = text[: found.start()].rstrip()
            while found:  # several guards in a row must all hold
                guards.append(_shown(found[1]))
                at = found.end() + text.startswith(" ", found.end())
                found = _BRACKETS.match(text, at)
            text = f"{before} {text[at:]}"
        guard = " && ".join(f"({each})" for each in guards) if guards[1:] else "".join(guards)
        # In prose, a slash between two letters is part of a word, as in "I/O error".
        prose = " " in (text.partition("/")[0] if re.search("[,;=(+-]", text) else text).strip()
        event, *effect = re.split(
            r"(?<!\S)/|/(?!\S)" if prose and not terse else "/", text, maxsplit=1
        )
        actions = "".join(effect).strip()
        return cls(_shown(event.rstrip("; ")), guard, "" if actions in _NONE else actions)

    @classmethod
    def read_all(cls, label: str, habits: Habits) -> list["Label"]:
        """Bars join the transitions that share an arrow, or each has a whole line.

        >>> [(each.event, each.effect) for each in Label.read_all("push | kick / bang", Habits())]
        [('push', 'bang'), ('kick', 'bang')]
        """
        terse, lines = habits.terse, lines_in(label)
        if len(lines) > 1 or "," in label:
            each = [cls.read(line, terse=terse) for line in lines]
            if "/" not in without_markup("".join(lines)) and (listed := _listed(each, habits)):
                return listed
            if lines[1:] and all(one.effect and one.event and "=" not in one.event for one in each):
                return each
        *others, last = (cls.read(part, terse=terse) for part in _BAR.split(label))
        effects = [bool(other.effect) for other in others]
        if not any(effects):
            return [*(other._replace(effect=last.effect) for other in others), last]
        return [*others, last] if all(effects) and last.effect else [cls.read(label, terse=terse)]

    @property
    def detail(self) -> str:
        parts = [self.guard and f"[{self.guard}]", self.effect and f"/ {_shown(self.effect)}"]
        return " ".join(filter(None, parts))

    @property
    def actions(self) -> list[Action]:
        """Assignments change variables. Everything else is an output."""
        actions: list[Action] = []
        for statement in filter(None, map(str.strip, self.effect.split(";"))):
            parts = statement.split(",")
            for part in parts if any(map(read_assignment, parts)) else [statement]:
                if read_assignment(part):
                    actions += read_script(_shown(part))
                else:
                    actions += [*read_script(part), Emit(_shown(part))]
        return actions


def _listed(lines: list[Label], habits: Habits) -> list[Label]:
    """The events between a label's commas and line breaks, if those do not merely part a phrase."""
    if not all(_SYMBOLS.fullmatch(line.event) for line in lines):
        return []
    listed = [line._replace(event=e.strip()) for line in lines for e in line.event.split(",")]
    events = [each.event for each in listed]
    shapes = {(event.isupper(), event.endswith(")")) for event in events}
    are_events = (
        (habits.symbolic and len(lines) == 1)
        or habits.events.issuperset(events)
        or (all("_" in event for event in events) and len(shapes) == 1)
        or ("," in lines[0].event and any(map(_SIGNS.fullmatch, events)))
        or any(line.guard for line in lines[:-1])
    )
    return listed if are_events and len(set(listed)) == len(listed) > 1 else []


def verbatim(output: str) -> str:
    """The effect that gives this output, whatever it holds."""
    return output.translate(_HIDDEN)


def without_markup(text: str) -> str:
    return _EMPHASIS.sub(r"\2", _MARKUP.sub("", text))


def with_entities(text: str) -> str:
    """Mermaid's "#58;" and "#quot;", as HTML writes them."""
    return re.sub(r"(?<!&)#(?:(\d+)|([a-z]+));", lambda m: f"&{m[2] or '#' + m[1]};", text)


def plain(text: str) -> str:
    """A name as the picture shows it, on one line.

    >>> plain(r"**Waiting**\\nfor R&amp;D")
    'Waiting for R&D'
    """
    return _shown(_prepared(text))


def lines_in(label: str) -> list[str]:
    return [line.strip() for line in _LINE_BREAK.split(label) if line.strip()]


def _prepared(label: str) -> str:
    text = without_markup(_LINE_BREAK.sub(" ", label))
    text = _ENTITY.sub(lambda found: _decoded(found).translate(_HIDDEN), text)
    text = _ADDRESS.sub(_without_slashes, _QUOTED.sub(lambda found: verbatim(found[0]), text))
    return " ".join(text.split())


def _without_slashes(found: re.Match[str]) -> str:
    return found[0].replace("/", "/".translate(_HIDDEN))


def _with_semicolons(label: str) -> str:
    """A line break parts an assignment from its neighbours. Elsewhere it only wraps the text."""
    text = without_markup(_LINE_BREAK.sub("\n", label))
    if "/" not in text:
        text = _DO.sub(";", _DO.sub(" / ", text, count=1))
    if not (event := _UP_TO_EFFECT.match(text)):
        return text
    lines = text[event.end() :].split("\n")
    parts = [event[0], lines[0].rstrip()]
    for above, line in pairwise(map(str.strip, lines)):
        apart = re.search(r"[\w)]$|\+\+$|--$", above) and re.match(r"\w", line)
        beside = (above.rpartition(";")[2], line.partition(";")[0])
        parts += ["; " if apart and any(map(read_assignment, beside)) else " ", line]
    return "".join(parts)


def _decoded(entity: re.Match[str]) -> str:
    return html.unescape(f"&#x{entity[1]};" if entity[1] else entity[0][:40])


def _shown(text: str) -> str:
    return text.translate(_SHOWN).strip()


def _is_guard(brackets: re.Match[str]) -> bool:
    """Brackets in the middle of a word, or those of an index or a list in an action, are not."""
    start, end = brackets.span()
    before, after = brackets.string[max(0, start - 2) : start], brackets.string[end : end + 2]
    apart = before[-1:] in ("", " ", "/") and before != "= "
    closing = after[:1] in ("", "/") or after == " /"
    among_actions = brackets.string.find("/", 0, start) >= 0
    return apart and closing if among_actions else apart or closing
