"""Record what the users of a release have, in a new folder that test_release.py then holds us to.

python tests/release/record.py      # with that release installed
"""

import inspect
import json
import os
import shutil
import tomllib
from collections import defaultdict
from contextlib import contextmanager
from enum import EnumType
from pathlib import Path
from typing import Literal, get_args, get_origin
from unittest.mock import patch

import jinja2
import typer

import testgen
from testgen.cli import app, main
from testgen.protocol.line_adapters import line_adapter
from testgen.resources import EXAMPLES, TEMPLATES

HERE = Path(__file__).resolve().parent


def flags():
    """The arguments and options of each command."""
    return {
        name: {
            flag if flag.startswith("-") else f"argument {position}": _flag(parameter)
            for position, parameter in enumerate(command.params)
            for flag in parameter.opts
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def _flag(parameter):
    kind = parameter.type_descriptor.annotation
    literal = get_args(kind) if get_origin(kind) is Literal else ()
    choices = map(str, kind if isinstance(kind, EnumType) else literal)
    return {
        "default": str(parameter.default),
        "required": parameter.required,
        "multiple": parameter.multiple or parameter.nargs == -1,
        "choices": dict.fromkeys(choices),
    }


def public_names():
    """The parameters of each public function, and the attributes of each public class."""
    public = {name: getattr(testgen, name) for name in testgen.__all__}
    return {
        name: _attributes(value) if inspect.isclass(value) else _parameters(value)
        for name, value in (public | {"line_adapter": line_adapter}).items()
    }


def _attributes(cls):
    names = {*dir(cls), *getattr(cls, "__dataclass_fields__", ())} - set(dir(Exception))
    return dict.fromkeys(sorted(name for name in names if not name.startswith("_")))


def _parameters(function):
    return {
        name: {
            "position": None if each.kind is each.KEYWORD_ONLY else position,
            "default": "required" if each.default is each.empty else repr(each.default),
        }
        for position, (name, each) in enumerate(inspect.signature(function).parameters.items())
    }


def runs(folder):
    return tomllib.loads((folder / "runs.toml").read_text())


def arguments(name, run, *kinds):
    """A run's command line, with its outputs of these kinds, which go to a folder of its name."""
    files = [file for kind in kinds for file in run.get(kind, ())]
    return [*run["command"].split(), *(f"--output={name}/{file}" for file in files)]


@contextmanager
def variables_given():
    """The names that each template is given meanwhile."""
    given, render = defaultdict(dict), jinja2.Template.render

    def spy(template, *positional, **named):
        given[template.name] |= dict.fromkeys(sorted(dict(*positional, **named)))
        return render(template, *positional, **named)

    with patch.object(jinja2.Template, "render", spy):
        yield given


def record(folder):
    shutil.copytree(TEMPLATES, folder / "templates")
    shutil.copytree(EXAMPLES, folder / "examples")
    shutil.copy(HERE / "runs.toml", folder)
    os.chdir(folder)
    statuses, variables = {}, {}
    for name, run in runs(folder).items():
        with variables_given() as variables[name]:
            command = arguments(name, run, "keep", "render")
            statuses[name] = main([*command, f"--output={name}/result.json"])
        for path in Path(name).iterdir():
            if path.name not in (*run.get("keep", ()), "result.json"):
                path.unlink()
    for cache in list(folder.rglob("__pycache__")):
        shutil.rmtree(cache)
    interface = {
        "flags": flags(),
        "names": public_names(),
        "statuses": statuses,
        "variables": variables,
    }
    lines = (
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in interface.items()
    )
    Path("interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(HERE / testgen.__version__)
