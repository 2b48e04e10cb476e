"""The pytest suite, and the skeleton of an adapter for one that names none."""

import ast
import inspect
import re
import shlex
from pathlib import Path
from types import ModuleType

from testgen.protocol.model import Model
from testgen.protocol.outputs.view import View
from testgen.protocol.running import adapters, follower, lines, runner
from testgen.protocol.running.connection import matching
from testgen.protocol.running.follower import Move
from testgen.protocol.running.moves import model_moves
from testgen.render.files import write_files
from testgen.render.templates import Templates


def script(view: View, templates: Templates) -> str:
    names = [
        "_".join(filter(None, ["test", str(count), *map(_identifier, test.inputs[:3])]))[:72]
        for count, test in enumerate(view.suite.tests, 1)
    ]
    model = view.suite.model
    follows = bool(model.machine.guarded or model.machine.choices)
    imports, code = _copy_of([runner, *([follower] if follows else []), adapters])
    own = view.variables(
        names=names,
        connection=view.connection,
        imports=imports,
        runner=code,
        settings=matching(model) | ({} if view.suite.resets else {"resets": False}),
        moves=[_trimmed(move) for move in dict.fromkeys(model_moves(model))] if follows else [],
    )
    return templates.render("protocol_suite.py.j2", **own)


def _trimmed(move: Move) -> tuple[object, ...]:
    """Without the last fields, where those have their defaults."""
    return move[:] if move.ignored else move[:-1] if move.given else move[:-2]


def _copy_of(modules: list[ModuleType]) -> tuple[str, str]:
    """The imports and the code of modules that stand together in one file."""
    plain: set[str] = set()
    named: dict[str, set[str]] = {}
    bodies = []
    for module in modules:
        source = inspect.getsource(module)
        imports = [n for n in ast.parse(source).body if isinstance(n, ast.Import | ast.ImportFrom)]
        for node in imports:
            if isinstance(node, ast.Import):
                plain.add(ast.unparse(node))
            elif node.module and not node.module.startswith("testgen"):
                named.setdefault(node.module, set()).update(alias.name for alias in node.names)
        bodies.append("\n".join(source.split("\n")[imports[-1].end_lineno :]).strip())
    froms = (f"from {module} import {', '.join(sorted(named[module]))}" for module in sorted(named))
    # The copy outlives this release, so it imports from the public address.
    code = "\n\n\n".join(bodies).replace(lines.__name__, "testgen.protocol.line_adapters")
    return "\n".join([*sorted(plain), *froms]), code + "\n"


def skeleton_beside(path: Path, model: Model) -> Path:
    return path.with_name(f"{_identifier(model.name) or 'model'}_adapter.py")


def make_runnable(view: View, path: Path, skeleton: Path | None, templates: Templates) -> str:
    """Write the skeleton unless it is there, and say how to run the suite."""
    advice = f"Run it: pytest {shlex.quote(str(path))}"
    if skeleton is None:
        return advice
    if skeleton.exists():
        return f"It uses the adapter in {skeleton}.\n{advice}"
    machine = view.suite.model.machine
    outputs = list(dict.fromkeys(move.output for move in machine.transitions))
    guards = list(dict.fromkeys(g for move in machine.transitions for g in move.conditions.given))
    own = view.variables(inputs=machine.inputs, outputs=outputs, guards=guards)
    write_files({skeleton: templates.render("protocol_adapter.py.j2", **own)})
    return f"Wrote {skeleton}: fill in its methods.\n{advice}"


def _identifier(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", text.lower())[:30].strip("_")
