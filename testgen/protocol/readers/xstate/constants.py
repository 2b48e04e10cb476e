"""The constant values in JavaScript or TypeScript source, which is parsed and never run.

Objects, lists, strings and enums become plain values, through constants, local imports and
functions that only return something. Whatever cannot be worked out stays `Code`, even as a key.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard

from testgen.formats.source import read_source
from testgen.protocol.readers.xstate.syntax import FUNCTIONS, Code, Module
from testgen.protocol.readers.xstate.version import EXTENSIONS

MAX_DEPTH = 150  # of values and calls in one another; each takes a few of Python's frames
MAX_STEPS = 200_000  # beyond one for each character of the file
_WRAPPERS = ("parenthesized_expression", "as_expression", "satisfies_expression")
_LITERALS = {"true": True, "false": False, "null": None}
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "\n": ""}


class Parameter(NamedTuple):
    """What XState passes to a function, or a member of that, as in "context.user.name"."""

    path: str


class Constants:
    """Works out values, with one budget for all that a machine needs."""

    def __init__(self, module: Module) -> None:
        self.modules: dict[Path, Module] = {}
        self.steps = MAX_STEPS + len(module.source.text)
        self.depth = 0
        self.tables: dict[tuple[Module, int], Any] = {}  # of names, such as enums, read only once
        self.changed: dict[str, Code] = {}  # objects that were read, though statements alter them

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
            case "number" | "true" | "false" | "null":
                return _LITERALS[code.kind] if code.kind in _LITERALS else _number(code)
            case "identifier" | "shorthand_property_identifier":
                return self.named(code)
            case "member_expression":
                return self.member(self.value(code["object"]), code["property"].text, code)
            case "subscript_expression":
                return self.member(self.value(code["object"]), self.value(code["index"]), code)
            case "call_expression":
                return self.call(code)
            case "binary_expression" | "ternary_expression":
                return self.operation(code)
            case "type_assertion" | "non_null_expression" | "computed_property_name":
                return self.value(code.parts[-1]) if code.parts else code
        return self.value(code.parts[0]) if code.kind in _WRAPPERS and code.parts else code

    def members(self, code: Code) -> dict[Any, Any]:
        members: dict[Any, Any] = {}
        for part in code.parts:
            if part.kind == "spread_element":
                more = self.value(part.parts[0])
                members |= more if isinstance(more, dict) else {part: more}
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
        return (
            str(key)
            if isinstance(key, str | int | float)
            else key
            if isinstance(key, Code)
            else code
        )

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
        if code.kind == "ternary_expression":
            test = self.value(code["condition"])
            known = isinstance(test, bool | str | int | None)
            return self.value(code["consequence" if test else "alternative"]) if known else code
        if (symbol := code["operator"].text) not in ("+", "*"):
            return code
        left, right = self.value(code["left"]), self.value(code["right"])
        if type(left) is type(right) is int and abs(left * right) < 2**53:
            return left + right if symbol == "+" else left * right
        texts = {type(left), type(right)} in ({str}, {str, int})
        return f"{left}{right}" if texts and symbol == "+" else code

    def member(self, owner: Any, key: Any, code: Code) -> Any:
        if isinstance(owner, Parameter) and isinstance(key, str):
            return Parameter(f"{owner.path}.{key}")
        if isinstance(owner, Module) and isinstance(key, str):
            return self.exported(owner, key, code)
        if isinstance(owner, list) and type(key) is int and 0 <= key < len(owner):
            return owner[key]
        known = isinstance(owner, dict) and isinstance(key, str | int)
        return owner.get(str(key), code) if known else code

    def named(self, code: Code) -> Any:
        only_members = code.module.written.get(code.text)
        if only_members is False or not (declaration := code.declaration()):
            return code
        if (value := self.tables.get((code.module, declaration.node.id))) is None:
            value = self.bound(declaration)
            flat = isinstance(value, dict) and all(isinstance(v, str | int) for v in value.values())
            if flat and not code.arguments:
                self.tables[code.module, declaration.node.id] = value
        if only_members and isinstance(value, dict):
            if "states" not in value and "on" not in value and "initial" not in value:
                return code  # most likely something that changes while the machine runs
            self.changed[code.text] = code
        return value

    def bound(self, name: Code) -> Any:
        """The value of a declared name, or of a pattern."""
        holder = name.parent
        if name.node.id in name.arguments:
            return name.arguments[name.node.id]
        match holder.kind:
            case "variable_declarator" if value := holder.part("value"):
                return self.value(value)
            case "object_pattern":
                return self.member(self.bound(holder), name.text, name)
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
        if not (module := self.module(statement.part("source"))):
            return original
        if holder.kind == "namespace_import":
            return module
        return self.exported(module, original.text if holder.part("name") else "default", original)

    def exported(self, module: Module, name: str, code: Code, depth: int = 0) -> Any:
        if declared := module.declared_in(module.root.node).get(name):
            return self.value(module.root.at(declared))
        for export in (part for part in module.root.parts if part.kind == "export_statement"):
            if name == "default" and (value := export.part("value")):
                return self.value(value)
            names = {str(each.parts[-1]): each.parts[0] for each in export.find("export_specifier")}
            if not export.part("source") and name in names:
                return self.value(names[name])
            if (
                depth < 3
                and (name in names or not names)
                and (other := self.module(export.part("source")))
            ):
                found = self.exported(other, str(names.get(name, name)), code, depth + 1)
                if found is not code:
                    return found
        return code

    def module(self, path: Code | None) -> Module | None:
        """The file that a relative import names. "@/" and "~/" stand for a folder further up."""
        name = path.text[1:-1] if path else ""
        if not path or not name.startswith((".", "@/", "~/", "src/")):
            return None
        here = Path(path.module.source.name).absolute()
        folders = [here.parent] if name.startswith(".") else here.parents[:6]
        stem = re.sub(r"^[@~]/|\.[cm]?[jt]sx?$", "", name)
        endings = [f"{index}{ending}" for index in ("", "/index") for ending in EXTENSIONS]
        for file in (folder / f"{stem}{ending}" for folder in folders for ending in endings):
            if os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
                if (file := file.resolve()) not in self.modules and file.suffix in EXTENSIONS:
                    self.modules[file] = Module(read_source(file))
                return self.modules.get(file)
        return None

    def call(self, code: Code) -> Any:
        callee = code["function"]
        if str(callee) in ("Object.freeze", "Object.assign", "Object.fromEntries", "require"):
            match str(callee), self.items(code["arguments"]):
                case "require", [str()]:
                    return self.module(code["arguments"].parts[0]) or code
                case "Object.fromEntries", [list(pairs)] if all(map(_is_entry, pairs)):
                    return dict(pairs)
                case _, objects if all(isinstance(each, dict) for each in objects):
                    return {key: value for each in objects for key, value in each.items()}
        if callee.kind == "member_expression" and callee["property"].text == "map":
            match self.value(callee["object"]), self.items(code["arguments"]):
                case list(items), [Code() as function]:
                    return [
                        self.returned(function, [each, at], code) for at, each in enumerate(items)
                    ]
        if is_function(function := self.value(callee)):
            return self.returned(function, self.items(code["arguments"]), code)
        return code

    def returned(self, function: Code, arguments: Sequence[Any], otherwise: Any) -> Any:
        """What a function gives, if it only declares things and then returns."""
        body = body_of(function, arguments) if is_function(function) else None
        if body and body.kind == "statement_block":
            steps = [part for part in body.parts if not part.kind.endswith("declaration")]
            plain = len(steps) == 1 and steps[0].kind == "return_statement" and steps[0].parts
            body = steps[0].parts[0] if plain else None
        return self.value(body) if body else otherwise


def is_function(value: Any) -> TypeGuard[Code]:
    return isinstance(value, Code) and value.kind in FUNCTIONS


def body_of(function: Code, arguments: Sequence[Any]) -> Code:
    """The body of a function, in which its parameters have these values."""
    listed = function.part("parameters")
    patterns = [p.part("pattern") or p for p in listed.parts] if listed else [function["parameter"]]
    given = {pattern.node.id: value for pattern, value in zip(patterns, arguments, strict=False)}
    return function.given(given)["body"]


def _is_entry(pair: Any) -> bool:
    return isinstance(pair, list) and len(pair) == 2 and isinstance(pair[0], str)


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
