"""The pytest suite, and the skeleton of an adapter for one that names none."""

import inspect
import re
import shlex
from pathlib import Path

from testgen.protocol.model import Model
from testgen.protocol.outputs.view import View
from testgen.protocol.running import lines, runner
from testgen.render.files import write_files
from testgen.render.templates import Templates


def script(view: View, templates: Templates) -> str:
    names = [
        "_".join(filter(None, ["test", str(count), *map(_identifier, test.inputs[:3])]))[:72]
        for count, test in enumerate(view.suite.tests, 1)
    ]
    # The copy outlives this release, so it imports from the public address.
    source = inspect.getsource(runner).replace(lines.__name__, "testgen.protocol.line_adapters")
    _, imports, code = re.split(r'"""\n\n|\n\n\n', source, maxsplit=2)
    own = view.variables(names=names, connection=view.connection, imports=imports, runner=code)
    return templates.render("protocol_suite.py.j2", **own)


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
    own = view.variables(inputs=machine.inputs, outputs=outputs)
    write_files({skeleton: templates.render("protocol_adapter.py.j2", **own)})
    return f"Wrote {skeleton}: fill in its three methods.\n{advice}"


def _identifier(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", text.lower())[:30].strip("_")
