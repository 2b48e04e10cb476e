"""The constant values in JavaScript or TypeScript source, which is parsed and never run.

Objects, lists, strings and enums become plain values, through constants, local imports and
functions that only return something. Whatever cannot be worked out stays `Code`, even as a key.
"""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from testgen.protocol.readers.xstate.library import BUILT_IN, built_in
from testgen.protocol.readers.xstate.modules import Modules
from testgen.protocol.readers.xstate.syntax import FUNCTIONS, Code, Module
from testgen.protocol.readers.xstate.values import (
    UNDEFINED,
    Parameter,
    as_object,
    body_of,
    is_function,
    is_spread,
    is_unknown,
    is_whole,
    own_name,
)

MAX_DEPTH = 150  # of values and calls in one another; each takes a few of Python's frames
MAX_STEPS = 200_000  # beyond one for each character of the file
_WRAPPERS = ("parenthesized_expression", "as_expression", "satisfies_expression")
_LITERALS = {"true": True, "false": False, "null": None, "undefined": UNDEFINED}
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "\n": ""}


class Constants:
    """Works out values, with one budget for all that a machine needs."""

    def __init__(self, module: Module) -> None:
        self.modules = Modules()
        self.steps = MAX_STEPS + len(module.source.text)
        self.depth = 0
        self.tables: dict[tuple[Module, int], Any] = {}  # of names, such as enums, read only once
        self.changed: dict[str, Code] = {}  # objects that were read, though statements alter them
        self.assuming = False

    def assumed(self, value: Any) -> Any:
        """The value if each unknown condition fails and each parameter has its default."""
        self.assuming = True
        value = self.value(value) if isinstance(value, Code) else value
        self.assuming = False
        return value

    def holds(self, test: Code) -> bool | None:
        if not is_unknown(value := self.value(test)):
            return value not in (None, UNDEFINED, 0, "")
        return False if self.absent(test, value) else None

    def absent(self, code: Code, value: Any) -> bool:
        if self.assuming and is_unknown(value):
            taken = "and is taken to be false or absent. To test the other case, write its value."
            code.warn(f'"{str(code)[:40]}" is no constant, {taken}')
            return True
        return value is UNDEFINED

    def value(self, code: Code) -> Any:
        self.steps -= 1
        if self.steps < 0:
            raise code.error("this machine is built by too much code", "Write its states out.")
        if self.depth > MAX_DEPTH:
            return code
        self.depth += 1
        try:
            return self.worked_out(code)
        finally:
            self.depth -= 1

    def worked_out(self, code: Code) -> Any:
        match code.kind:
            case "object" | "array":
                return self.members(code) if code.kind == "object" else self.items(code)
            case "string" | "template_string":
                return self.string(code)
            case "number" | "true" | "false" | "null" | "undefined":
                return _LITERALS[code.kind] if code.kind in _LITERALS else _number(code)
            case "identifier" | "shorthand_property_identifier":
                return self.named(code)
            case "member_expression":
                return self.member(self.value(code["object"]), code["property"].text, code)
            case "subscript_expression":
                return self.member(self.value(code["object"]), self.value(code["index"]), code)
            case "call_expression":
                return self.call(code)
            case "binary_expression" | "ternary_expression" | "unary_expression":
                return self.operation(code)
            case "type_assertion" | "non_null_expression" | "computed_property_name":
                return self.value(code.parts[-1]) if code.parts else code
        return self.value(code.parts[0]) if code.kind in _WRAPPERS and code.parts else code

    def members(self, code: Code) -> dict[Any, Any]:
        members: dict[Any, Any] = {}
        for part in code.parts:
            if part.kind == "spread_element":
                more = self.value(part.parts[0])
                members |= (
                    {part: more} if isinstance(more, Code | Parameter | Module) else as_object(more)
                )
            elif part.kind == "pair":
                members[self.key(part["key"])] = self.value(part["value"])
            elif part.kind == "method_definition":
                members[self.key(part["name"])] = part
            else:
                members[part.text] = self.value(part)
        # JavaScript puts the keys that are whole numbers first.
        numbers = [
            key for key in members if isinstance(key, str) and re.fullmatch("[0-9]{1,9}", key)
        ]
        return {key: members[key] for key in sorted(numbers, key=int)} | members

    def key(self, code: Code) -> str | Code:
        key = code.text if code.kind == "property_identifier" else self.value(code)
        if isinstance(key, str | int | float):
            return str(key)
        return key if isinstance(key, Code) and not is_spread(key) else code

    def items(self, code: Code) -> list[Any]:
        items = []
        for part in code.parts:
            spread = self.value(part.parts[0]) if part.kind == "spread_element" else None
            items += spread if isinstance(spread, list) else [self.value(part)]
            self.steps -= len(spread) if isinstance(spread, list) else 0
        return items

    def string(self, code: Code) -> str | Code:
        pieces = []
        for part in code.parts:
            piece = self.value(part.parts[0]) if part.kind == "template_substitution" else part.text
            if type(piece) not in (str, int):
                return code
            pieces.append(_unescaped(part.text) if part.kind == "escape_sequence" else str(piece))
        self.steps -= sum(map(len, pieces)) // 100
        return "".join(pieces).encode("utf-16", "surrogatepass").decode("utf-16", "replace")

    def operation(self, code: Code) -> Any:
        first, symbol = code.parts[0], str(code.part("operator") or "?")
        if symbol == "??":
            left = self.value(first)
            if left is None or self.absent(first, left):
                return self.value(code["right"])
            return code if is_unknown(left) else left
        if symbol in ("?", "!", "&&", "||"):
            if (holds := self.holds(first)) is None or symbol == "!":
                return code if holds is None else not holds
            if symbol == "?":
                return self.value(code["consequence" if holds else "alternative"])
            if holds == (symbol == "&&"):
                return self.value(code["right"])
            return UNDEFINED if is_unknown(left := self.value(first)) else left
        if symbol not in ("+", "-", "*", "===", "!==") or code.kind == "unary_expression":
            return code
        left, right = self.value(first), self.value(code["right"])
        if symbol in ("===", "!=="):
            plain = all(isinstance(v, str | int | None) or v is UNDEFINED for v in (left, right))
            same = type(left) is type(right) and left == right
            return same == (symbol == "===") if plain else code
        if type(left) is type(right) is int and abs(left * right) < 2**53:
            return {"+": left + right, "-": left - right, "*": left * right}[symbol]
        texts = {type(left), type(right)} in ({str}, {str, int})
        return f"{left}{right}" if texts and symbol == "+" else code

    def member(self, owner: Any, key: Any, code: Code) -> Any:
        if isinstance(owner, Parameter) and isinstance(key, str):
            return Parameter(f"{owner.path}.{key}")
        if isinstance(owner, Module) and isinstance(key, str):
            found = self.modules.exported(owner, key)
            return self.value(found) if found else code
        if isinstance(owner, list) and not any(map(is_spread, owner)) and type(key) is int:
            return owner[key] if 0 <= key < len(owner) else UNDEFINED
        if isinstance(owner, dict) and isinstance(key, str | int):
            return owner.get(str(key), UNDEFINED if is_whole(owner) else code)
        if key == "name" and is_function(owner):
            return own_name(owner) or code
        if key == "initialContext" and self.called(owner) == "createModel":
            return [*self.items(owner["arguments"]), code][0]
        return UNDEFINED if owner is UNDEFINED and code.part("optional_chain") else code

    def named(self, code: Code) -> Any:
        only_members = code.module.written.get(code.text)
        if only_members is False or not (declaration := code.declaration()):
            return code
        if (value := self.tables.get((code.module, declaration.node.id))) is None:
            value = self.bound(declaration)
            flat = isinstance(value, dict) and all(isinstance(v, str | int) for v in value.values())
            if flat and not code.arguments:
                self.tables[code.module, declaration.node.id] = value
        if only_members and isinstance(value, dict | list):
            if not any(key in value for key in ("states", "on", "initial")):
                return code  # most likely something that changes while the machine runs
            self.changed[code.text] = code
        return value

    def bound(self, name: Code) -> Any:
        """The value of a declared name, or of a pattern."""
        holder = name.parent
        match holder.kind:
            case "required_parameter" | "optional_parameter" | "arrow_function":
                value, default = name.arguments.get(name.node.id, name), holder.part("value")
                return self.value(default) if default and self.absent(name, value) else value
            case "assignment_pattern" | "object_assignment_pattern":
                value = self.bound(holder)
                return self.value(holder["right"]) if self.absent(name, value) else value
            case "variable_declarator" if value := holder.part("value"):
                return self.value(value)
            case "object_pattern":
                key = name.part("left") or name
                return self.member(self.bound(holder), key.text, key)
            case "pair_pattern":
                key = holder["key"]
                return self.member(self.bound(holder.parent), self.key(key), key)
            case "array_pattern":
                return self.member(
                    self.bound(holder), holder.node.named_children.index(name.node), name
                )
            case "function_declaration":
                return holder
            case "enum_declaration":
                return self.enum(holder["body"])
            case "import_specifier" | "import_clause" | "namespace_import":
                return self.imported(name)
        return name

    def enum(self, body: Code) -> dict[Any, Any]:
        members = {}
        value: Any = -1
        for part in body.parts:
            given = part.part("value")
            value = self.value(given) if given else value + 1 if type(value) is int else part
            members[self.key(part.part("name") or part)] = value
        return members

    def imported(self, name: Code) -> Any:
        statement = holder = name.parent
        while statement.kind not in ("import_statement", "program"):
            statement = statement.parent
        original = holder.part("name") or name
        if not (module := self.modules.named(statement.part("source"))):
            return original
        if holder.kind == "namespace_import":
            return self.whole(module)
        if holder.part("name"):
            return self.member(self.whole(module), original.text, original)
        return self.member(module, "default", original)

    def whole(self, module: Module) -> Any:
        return self.value(code) if (code := module.commonjs.get("default")) else module

    def called(self, value: Any) -> str:
        """Of a call into a library: the function's own name, however it was imported."""
        if not isinstance(value, Code) or value.kind != "call_expression":
            return ""
        callee = self.value(value["function"])
        return str(callee.part("property") or callee) if isinstance(callee, Code) else ""

    def call(self, code: Code) -> Any:
        callee = code["function"]
        if is_function(function := self.value(callee)):
            given = self.items(code["arguments"])
            left_out = [UNDEFINED] * len((function.part("parameters") or function).parts)
            return (
                code
                if any(map(is_spread, given))
                else self.returned(function, given + left_out, code)
            )
        # A library's function may have another name, as after "const keys = Object.keys".
        callee = function if isinstance(function, Code) else callee
        if callee.text == "require":
            module = self.modules.named(next(iter(code["arguments"].parts), None))
            return self.whole(module) if module else code
        if not (owner := callee.part("object")) or not BUILT_IN.fullmatch(callee.text):
            return code
        given = [self.value(owner), *self.items(code["arguments"])]
        return built_in(
            callee["property"].text, given, partial(self.returned, otherwise=code), code
        )

    def returned(self, function: Code, arguments: Sequence[Any], otherwise: Any) -> Any:
        """What a function gives. Its other statements matter only by the names that they write."""
        if not is_function(function) or function.text.startswith("async"):
            return otherwise
        if (body := body_of(function, arguments)).kind != "statement_block":
            return self.value(body)
        waiting = [body]
        while waiting:
            if (statement := waiting.pop()).kind == "return_statement":
                return self.value(statement.parts[0]) if statement.parts else UNDEFINED
            if statement.kind in FUNCTIONS or not statement.returns():
                continue
            if statement.kind in ("statement_block", "else_clause"):
                waiting += reversed(statement.parts)
            elif (
                statement.kind == "if_statement"
                and (holds := self.holds(statement.parts[0])) is not None
            ):
                waiting += statement.parts[1:2] if holds else statement.parts[2:]
            else:
                return otherwise
        return UNDEFINED if body.returns() else otherwise


def _number(code: Code) -> int | float | Code:
    try:
        number = float(int(code.text, 0) if code.text[:2].lower() in ("0x", "0b") else code.text)
    except (ValueError, OverflowError):
        return code
    return int(number) if number.is_integer() else number


def _unescaped(escape: str) -> str:
    if found := re.fullmatch(r"\\[xu]\{?([0-9a-fA-F]{2,5})\}?", escape):
        return chr(int(found[1], 16))
    return _ESCAPES.get(escape[1:], escape[1:])
