"""Turn the references in cases into short names and the imports that bind them."""

import ast
import builtins
import re
import sys
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from testgen.program.search.cases import MODULES
from testgen.program.suite.layout import INDENT, WIDTH

# Modules whose functions people call by their qualified names.
_QUALIFIED = {name: name for name in ("asyncio", "copy", "io", "math", "operator", "os", "re")}
_QUALIFIED["numpy"] = "np"
_MEANS_SOMETHING_TO_PYTEST = re.compile(r"(?i)test|pytest|(setup|teardown)(_?module|_function)?$")
_OURS = frozenset(
    {"pytest", "capsys", "monkeypatch", "tmp_path", "collect", "enter_and_exit", "result"}
)


class Imports(ast.NodeTransformer):
    """Visit each tree to shorten its references, then take the sections."""

    def __init__(self, module: str, trees: Iterable[ast.AST]) -> None:
        self._module = module
        used = {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}
        self._taken = (used & set(dir(builtins))) | _OURS | set(_QUALIFIED.values())
        self._plain = {"pytest"} & used
        self._names: dict[tuple[str, str], str] = {}

    @property
    def bound(self) -> set[str]:
        return {*self._names.values(), *(_QUALIFIED.get(name, name) for name in self._plain)}

    def visit_Attribute(self, node: ast.Attribute) -> Any:
        match node.value:
            case ast.Subscript(ast.Name(id=name), ast.Constant(str(module))) if name == MODULES:
                if module in _QUALIFIED and module != self._module:
                    self._plain.add(module)
                    return ast.Attribute(ast.Name(_QUALIFIED[module]), node.attr)
                return ast.Name(self._local_name(module, node.attr))
        return self.generic_visit(node)

    def _local_name(self, module: str, name: str) -> str:
        if (module, name) not in self._names:
            local = name
            if _MEANS_SOMETHING_TO_PYTEST.match(name):
                local = f"The{name}" if name[0].isupper() else f"the_{name}"
            while local in self._taken:
                local = f"{module.rpartition('.')[2]}_{local}"
            self._taken.add(local)
            self._names[module, name] = local
        return self._names[module, name]

    def sections(self) -> tuple[list[str], list[str], list[str]]:
        """The import lines for the standard library, other packages, and the package under test."""
        members = defaultdict(list)
        for (module, name), local in self._names.items():
            members[module].append((name, local))
        statements = [
            (module, [f"import {module}" + " as np" * (module == "numpy")])
            for module in sorted(self._plain)
        ]
        statements += [
            (module, _from(module, members[module])) for module in sorted(members, key=_natural)
        ]
        sections: tuple[list[str], list[str], list[str]] = ([], [], [])
        for module, lines in statements:
            top = module.partition(".")[0]
            is_own = top == self._module.partition(".")[0]
            sections[0 if top in sys.stdlib_module_names else 2 if is_own else 1].extend(lines)
        return sections


def _from(module: str, members: list[tuple[str, str]]) -> list[str]:
    """In isort's order: constants, classes, then functions. An alias has a line of its own."""
    members.sort(
        key=lambda m: (
            not (m[0].isupper() and len(m[0]) > 1),
            not m[0][0].isupper(),
            _natural(m[0]),
        )
    )
    groups = [[f"{name} as {local}"] for name, local in members if name != local]
    plain = [name for name, local in members if name == local]
    if plain:
        groups.insert(
            [name for name, local in members if name != local or name == plain[0]].index(plain[0]),
            plain,
        )
    lines = []
    for names in groups:
        line = f"from {module} import {', '.join(names)}"
        wrapped = [f"from {module} import (", *(f"{INDENT}{name}," for name in names), ")"]
        lines += [line] if len(line) <= WIDTH else wrapped
    return lines


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.lower())
