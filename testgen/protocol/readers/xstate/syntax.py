"""JavaScript and TypeScript as tree-sitter parses them, and where each name is declared."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import tree_sitter_typescript
from tree_sitter import Language, Node, Parser

from testgen.errors import InputError
from testgen.formats.source import Source

FUNCTIONS = ("arrow_function", "function_expression", "function_declaration", "method_definition")
_BLOCKS = ("program", "statement_block")
WRITES = ("assignment_expression", "augmented_assignment_expression", "update_expression")
_MUTATORS = ("push", "unshift", "splice", "pop", "shift", "sort", "reverse")
_MARKUP = re.compile(r"(?s)(?:\A|</script>).*?(?:<script\b[^>]*>|\Z)")
# The parts of a statement or pattern that can lead to a name which it declares.
_DECLARING = {
    "variable_declarator": "name",
    "function_declaration": "name",
    "enum_declaration": "name",
    "export_statement": "declaration",
    "required_parameter": "pattern",
    "optional_parameter": "pattern",
    "pair_pattern": "value",
    "assignment_pattern": "left",
    "object_assignment_pattern": "left",
}
_LISTS = {
    *("lexical_declaration", "variable_declaration", "formal_parameters", "object_pattern"),
    *("array_pattern", "rest_pattern", "import_statement", "import_clause", "named_imports"),
    *("import_specifier", "namespace_import"),
}


class Module:
    """One file."""

    def __init__(self, source: Source) -> None:
        self.source = source
        # Only plain TypeScript has "<T>value", and only the others have JSX.
        plain = source.suffix in (".ts", ".mts", ".cts")
        text = source.text
        if source.suffix in (".vue", ".svelte"):
            text = _MARKUP.sub(lambda markup: "\n" * markup[0].count("\n"), text)
        self.root = Code(_parser(plain).parse(text.encode()).root_node, self)
        self.scopes: dict[int, dict[str, Node]] = {}

    @cached_property
    def written(self) -> dict[str, bool]:
        """The names that some statement assigns to: True if it is only to a member."""
        names: dict[str, bool] = {}
        for whole in self.root.changed():
            target = whole
            while inner := target.part("object"):
                target = inner
            member = target is not whole or whole.parent.kind == "arguments"
            names[str(target)] = names.get(str(target), True) and member
        return names

    @cached_property
    def commonjs(self) -> dict[str, "Code"]:
        """What is assigned to "exports.NAME", and as "default", to "module.exports"."""
        writes = self.root.find("assignment_expression", skipping=FUNCTIONS)
        found = ((re.fullmatch(r"(?:module\.)?exports\.?(.*)", w["left"].text), w) for w in writes)
        return {name[1] or "default": write["right"] for name, write in found if name}

    def declared_in(self, scope: Node) -> dict[str, Node]:
        if scope.id not in self.scopes:
            fields = (
                scope.child_by_field_name(name) for name in ("parameters", "parameter", "left")
            )
            parts = scope.named_children if scope.type in _BLOCKS else list(filter(None, fields))
            self.scopes[scope.id] = {_text(name): name for name in _declared(parts)}
        return self.scopes[scope.id]


@dataclass(frozen=True, eq=False)
class Code:
    """A piece of source, with the values of the parameters around it, by their nodes."""

    node: Node
    module: Module
    arguments: Mapping[int, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return " ".join(self.text.split())

    @property
    def text(self) -> str:
        return _text(self.node)

    @property
    def kind(self) -> str:
        return self.node.type

    @property
    def line(self) -> int:
        return self.node.start_point[0] + 1

    @property
    def parts(self) -> list["Code"]:
        return [self.at(child) for child in self.node.named_children if child.type != "comment"]

    @property
    def parent(self) -> "Code":
        return self.at(self.node.parent or self.node)

    def at(self, node: Node) -> "Code":
        return Code(node, self.module, self.arguments)

    def given(self, arguments: Mapping[int, Any]) -> "Code":
        return replace(self, arguments={**self.arguments, **arguments})

    def part(self, name: str) -> "Code | None":
        child = self.node.child_by_field_name(name)
        return self.at(child) if child else None

    def __getitem__(self, name: str) -> "Code":
        """A part that the grammar promises."""
        if not (part := self.part(name)):
            raise self.error("this code cannot be parsed", "Correct it.")
        return part

    def find(self, *kinds: str, skipping: tuple[str, ...] = ()) -> Iterator["Code"]:
        waiting = self.node.named_children[::-1]
        while waiting:
            if (node := waiting.pop()).type in kinds:
                yield self.at(node)
            if node.type not in skipping:
                waiting.extend(reversed(node.named_children))

    def returns(self) -> bool:
        """Whether a statement holds a `return` of its own function."""
        return self.kind == "return_statement" or any(
            self.find("return_statement", skipping=FUNCTIONS)
        )

    def changed(self) -> Iterator["Code"]:
        """The variables and members that this code writes, or changes in place."""
        for code in self.find(*WRITES, "call_expression", "unary_expression"):
            if code.kind in WRITES or code.text.startswith("delete "):
                yield code.parts[0]
            elif callee := code.part("function"):
                if str(callee.part("property")) in _MUTATORS:
                    yield callee
                elif callee.text == "Object.assign":
                    yield from code["arguments"].parts[:1]

    def declaration(self) -> "Code | None":
        """Of a name: where it is declared."""
        scope, name = self.node.parent, self.text
        while scope:
            declares = scope.type in (*_BLOCKS, *FUNCTIONS, "for_in_statement")
            if declares and (found := self.module.declared_in(scope).get(name)):
                return self.at(found)
            scope = scope.parent
        return None

    def is_local(self) -> bool:
        """Whether this is a variable or parameter of the file's, whose name tells no value."""
        declared = self.declaration()
        return bool(declared and "import" not in declared.parent.kind)

    def error(self, cause: str, remedy: str) -> InputError:
        return self.module.source.error(cause, remedy, self.line)

    def warn(self, message: str) -> None:
        self.module.source.warn(message, self.line)


def _declared(parts: list[Node]) -> Iterator[Node]:
    waiting = list(parts)
    for node in waiting:
        if node.type in ("identifier", "shorthand_property_identifier_pattern"):
            yield node
        elif node.type in _DECLARING:
            waiting += filter(None, [node.child_by_field_name(_DECLARING[node.type])])
        elif node.type in _LISTS:
            waiting += node.named_children[-1 if node.type == "import_specifier" else 0 :]


def _text(node: Node) -> str:
    return (node.text or b"").decode(errors="replace")


@cache
def _parser(plain: bool) -> Parser:
    grammars = tree_sitter_typescript
    return Parser(Language(grammars.language_typescript() if plain else grammars.language_tsx()))
