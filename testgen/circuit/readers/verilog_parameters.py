"""The parameters of one Verilog module, and those that it gives to its instances."""

import re
from collections import defaultdict
from contextlib import suppress

from lark import ParseTree, Token, Tree

from testgen.circuit.design.module import Settings, Variant
from testgen.circuit.readers.syntax import Behaviour, branches, first_token, tokens
from testgen.circuit.readers.verilog_expressions import INTEGER, Expressions, identifier
from testgen.formats.grammar import Rejected


class Parameters:
    """Works the values out, in the order of the file, and leaves them in `expressions`.

    One that is no whole number, such as a delay, does no harm unless the logic reads it.
    """

    def __init__(self, expressions: Expressions, module: ParseTree, settings: Settings) -> None:
        self.expressions = expressions
        self.texts: dict[str, str] = {}  # strings and real numbers, which can only be handed on
        self.public: list[str] = []  # those that an instance can set
        given = dict(settings)
        for parameter in (p for part in branches(module, "parameters") for p in branches(part)):
            *own, value = branches(parameter)
            if own:  # `parameter [3:0] A = 1, B = 2` qualifies both
                kind = own[0]
            name = tokens(parameter)[0]
            if "localparam" not in kind.children:
                if text := given.get(identifier(name)) or given.get(len(self.public)):
                    value = _literal(name.update(value=text))
                self.public.append(identifier(name))
            self._declare(identifier(name), kind, value)
        self.late: dict[str, dict[str | int, str]] = defaultdict(dict)  # for each instance
        instances = branches(module, "instantiation") if branches(module, "defparam") else []
        names = {identifier(n) for part in instances for i in branches(part) for n in tokens(i)}
        for change in (c for part in branches(module, "defparam") for c in branches(part)):
            *path, parameter_name = map(identifier, tokens(change))
            if path[1:] or path[0] not in names:
                cause = f"{'.'.join(path)} is no instance of this very module"
                raise Rejected(first_token(change), cause, "Put the defparam beside the instance.")
            self.late[path[0]][parameter_name] = self._text(branches(change)[0])

    def _declare(self, name: str, kind: ParseTree, value: ParseTree) -> None:
        expressions = self.expressions
        bits = next(map(expressions.span, branches(kind, "range")), None)
        is_integer = not {"integer", "int"}.isdisjoint(tokens(kind))
        nets = None
        with suppress(Behaviour):
            width = len(bits) if bits else INTEGER.width if is_integer else None
            nets = expressions.constant(value, width)
            expressions.module.buses[name] = bits or range(len(nets))
            if is_integer or "signed" in kind.children or (not bits and self._is_signed(value)):
                expressions.signed.add(name)
        if text := self._verbatim(value):
            self.texts[name] = text
        expressions.parameters[name] = nets

    def variant(self, instantiation: ParseTree, instance: str) -> str:
        """The name of an instance's module, with what `#(...)` and `defparam` set in it."""
        kind, *delay = tokens(instantiation)
        settings: dict[str | int, str] = {}
        for numbers in delay:  # only the module tells whether `#(8, 2)` is a delay
            settings.update(enumerate(re.findall(r"[^#(),\s]+", numbers)))
        for position, setting in enumerate(branches(instantiation, "setting")):
            key = next(map(identifier, tokens(setting)), position)
            settings.update((key, self._text(value)) for value in branches(setting))
        settings |= self.late.get(instance, {})
        return Variant(identifier(kind), tuple(settings.items())) if settings else identifier(kind)

    def _text(self, value: ParseTree) -> str:
        """A value as a literal, which means the same in another module."""
        if text := self._verbatim(value):
            return text
        digits = "".join("01x"[net] for net in reversed(self.expressions.constant(value)))
        return f"{len(digits)}'{'s' * self._is_signed(value)}b{digits}"

    def _verbatim(self, value: ParseTree) -> str | None:
        token = first_token(value)
        if value.data in ("number", "text"):
            return str(token)
        return self.texts.get(identifier(token)) if value.children == [token] else None

    def _is_signed(self, value: ParseTree) -> bool:
        return self.expressions.shape(value).is_signed


def _literal(token: Token) -> ParseTree:
    is_whole = re.fullmatch(r"[0-9_]+|[0-9_\s]*'.*", token, re.DOTALL)
    return Tree("number" if is_whole else "text", [token])
