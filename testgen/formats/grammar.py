"""Lark parsers for the files in grammars/, with errors that people can act on."""

import re
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, Tree, UnexpectedInput, UnexpectedToken
from lark.lexer import PatternStr

from testgen.errors import InputError
from testgen.formats.collector import collector_paused
from testgen.formats.source import MAX_NESTING, Source
from testgen.formats.spelling import with_straight_quotes
from testgen.prose import alternatives
from testgen.resources import GRAMMARS

_ENDS = {"$END": "the end of the file", "<END-OF-FILE>": "the end of the file"}
_TYPED_BY_HAND = ("cfg", "fsm", "ring_list", "topo")
_LINE_END = re.compile(r"_?(NL|NEWLINE|EOL)")


class Rejected(Exception):
    """Raised by a builder for a token that parses but makes no sense; `parse` adds the place."""

    def __init__(self, token: Token, cause: str, remedy: str = "") -> None:
        super().__init__(cause)
        self.token, self.cause, self.remedy = token, cause, remedy


@collector_paused()
def parse(
    source: Source,
    grammar: str,
    builder: type[Transformer[Token, Any]] | None = None,
    *,
    start: str = "start",
) -> Any:
    """Parse with grammars/<grammar>.lark. The text always ends in a line end.

    Returns the tree, which is shallow enough to recurse on. With a stateless `builder`, returns
    what that makes of it, built during the parse: faster and smaller, and with no recursion.
    """
    parser = _parser(grammar, builder, start)
    text = with_straight_quotes(source.text) if grammar in _TYPED_BY_HAND else source.text
    try:
        parsed = parser.parse(text if text.endswith("\n") else text + "\n")
    except UnexpectedInput as error:
        raise _syntax_error(source, parser, error) from None
    except Rejected as rejected:
        raise error_at(source, rejected.token, rejected.cause, rejected.remedy) from None
    if isinstance(parsed, Tree):
        _limit_nesting(source, parsed)
    return parsed


def error_at(source: Source, token: Token, cause: str, remedy: str = "") -> InputError:
    return source.error(cause, remedy, token.line, token.column)


def unquoted(name: str) -> str:
    r"""A name less its quotes, if it has any. Inside them, a backslash escapes \ and ".

    >>> print(unquoted(r'"say \"hi\""'), unquoted("plain"))
    say "hi" plain
    """
    if re.fullmatch(r'"([^"\\]|\\.)*+"', name):
        return re.sub(r'\\(["\\])', r"\1", name[1:-1])
    return str(name)


@cache
def _parser(grammar: str, builder: type[Transformer[Token, Any]] | None, start: str) -> Lark:
    return Lark.open(
        str(GRAMMARS / f"{grammar}.lark"),
        parser="lalr",
        start=start,
        transformer=builder() if builder else None,
    )


def _limit_nesting(source: Source, root: Tree[Token]) -> None:
    level = [root]
    for _ in range(MAX_NESTING):
        level = [child for tree in level for child in tree.children if isinstance(child, Tree)]
        if not level:
            return
    tokens = (c for tree in level[0].iter_subtrees() for c in tree.children)
    raise source.too_deep(next((t.line for t in tokens if isinstance(t, Token)), None))


def _syntax_error(source: Source, parser: Lark, error: UnexpectedInput) -> InputError:
    if isinstance(error, UnexpectedToken):
        expected = error.accepts or error.expected
        text = "" if error.token.type in _ENDS else str(error.token)
    else:
        expected = getattr(error, "allowed", None) or set()
        text = getattr(error, "char", "")
    if not text:
        cause = "the file ends too early" if source.text.strip() else "the file is empty"
    elif text.isspace() and "\n" in text:
        cause = "the line ends too early"
    else:
        cause = f"unexpected {_shown(text.strip() or text)}"
    choices = sorted({_describe(parser, terminal) for terminal in expected})
    if len(choices) > 10:
        choices[9:] = ["the like"]
    remedy = f"Write {alternatives(choices)} here."
    line, column = (error.line, error.column) if error.line > 0 else (None, None)
    return source.error(cause, remedy if choices else "Remove it.", line, column)


def _shown(text: str) -> str:
    text = text.partition("\n")[0][:30]
    return f'"{text}"' if text.isprintable() and '"' not in text else repr(text)


def _describe(parser: Lark, terminal: str) -> str:
    """A terminal in words: its text where that is fixed, else its name."""
    if terminal in _ENDS:
        return _ENDS[terminal]
    if _LINE_END.fullmatch(terminal):
        return "a new line"
    pattern = parser.get_terminal(terminal).pattern
    if isinstance(pattern, PatternStr):
        return _shown(pattern.value)
    name = "word" if terminal.startswith("__") else terminal.strip("_").replace("_", " ").lower()
    return f"{'an' if name[0] in 'aeiou' else 'a'} {name}"
