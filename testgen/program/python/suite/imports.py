"""Short names for what tests import, and the import statements that bind them."""

import ast
import builtins
import re
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable

from testgen.program.python.model.values import HELPERS, Name
from testgen.program.python.suite.layout import INDENT, WIDTH

_AS_THEY_ARE = (
    "ast asyncio copy errno io json logging math operator os pytest re sqlite3 subprocess sys"
)
# Modules whose members people call by their qualified names.
_QUALIFIED = {name: name for name in _AS_THEY_ARE.split()} | {"numpy": "np", "pandas": "pd"}
_MEANS_SOMETHING_TO_PYTEST = re.compile(r"(?i)test|pytest|(setup|teardown)(_?module|_function)?$")
# The suite's own text uses these, so nothing else may be imported under their names.
_FIXED = {
    "Path": "pathlib",
    "SimpleNamespace": "types",
    "contextmanager": "contextlib",
    "patch": "unittest.mock",
}
RESERVED = frozenset(
    {"caplog", "capsys", "captured", "isolated", "monkeypatch", "request", "result", "tmp_path"}
)


class Imports:
    """Ask for each name's expression, and then take the sections."""

    def __init__(self, module: str, whole: Iterable[str] = ()) -> None:
        """The modules in `whole` are imported as they are, and their members named through them."""
        self._module = module
        self._qualified = _QUALIFIED | {name: name for name in whole}
        self._taken = {*dir(builtins), *RESERVED, *self._qualified.values(), *_FIXED}
        self._plain: set[str] = set()
        self._names: dict[tuple[str, str], str] = {}
        self.helpers: dict[str, str] = {}
        """The functions that the suite needs a copy of, each with the module it is from."""

    @property
    def bound(self) -> set[str]:
        return self._taken | {*self.helpers}

    @property
    def whole(self) -> list[str]:
        return [
            name for module, name in self._names if not module and name in sys.stdlib_module_names
        ]

    def expression(self, name: Name) -> ast.expr:
        module, (first, *rest) = name.module, name.path.split(".")
        is_ours = module.partition(".")[0] == self._module.partition(".")[0]
        if module == "builtins" and first:
            local = first
        elif module == HELPERS or (module.startswith("testgen.program.python.") and not is_ours):
            local = first
            self.helpers[first] = module
        elif module in self._qualified and not is_ours:
            self._plain.add(module)
            local, rest = self._qualified[module], [first, *rest] if first else []
        elif first:
            local = self._local_name(module, first)
        else:
            local = self._local_name(*module.rpartition(".")[::2])
        found: ast.expr = ast.Name(local)
        for part in rest:
            found = ast.Attribute(found, part)
        return found

    def _local_name(self, module: str, name: str) -> str:
        """With no module, the name is that of a top-level module."""
        if (module, name) not in self._names:
            local = name
            # pytest knows that a TestClient is no test.
            if _MEANS_SOMETHING_TO_PYTEST.match(name) and name != "TestClient":
                local = f"The{name}" if name[0].isupper() else f"the_{name}"
            while local in self._taken and _FIXED.get(local) != module:
                local = f"{module.rpartition('.')[2] or 'the'}_{local}"
            self._taken.add(local)
            self._names[module, name] = local
        return self._names[module, name]

    def sections(self, local: Collection[str] = ()) -> tuple[list[str], list[str], list[str]]:
        """The import lines for the standard library, other packages, and the project's own."""
        members = defaultdict(list)
        for (module, name), alias in self._names.items():
            members[module].append((name, alias))
        whole = [
            *((module, self._qualified[module]) for module in self._plain),
            *members.pop("", []),
        ]
        statements = [
            (module, [f"import {module}" + f" as {alias}" * (alias != module)])
            for module, alias in sorted(whole)
        ]
        statements += [
            (module, from_import(module, members[module]))
            for module in sorted(members, key=_natural)
        ]
        sections: tuple[list[str], list[str], list[str]] = ([], [], [])
        for module, lines in statements:
            top = module.partition(".")[0]
            is_own = top in (self._module.partition(".")[0], *local)
            sections[0 if top in sys.stdlib_module_names else 2 if is_own else 1].extend(lines)
        return sections


def from_import(module: str, members: list[tuple[str, str]]) -> list[str]:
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
