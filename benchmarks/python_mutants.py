"""Count the mutants of a module that each of some suites kills. Runs in Pynguin's environment.

    python python_mutants.py MODULE SOURCE SUITE...

The mutants are Pynguin's own, from all its standard operators, so they owe nothing to
testgen's own. A suite kills one if a test that passes on the real module (or fails there, as
its xfail mark says) does otherwise on the mutant, or if the mutant hangs or cannot be imported.
"""

import ast
import contextlib
import functools
import importlib
import inspect
import io
import json
import marshal
import os
import resource
import signal
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from importlib.machinery import SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import SimpleNamespace

import pytest

SLOWDOWN = 4  # a mutant that takes so many times as long as the real module is taken to hang


class Substitute(SourceFileLoader):
    """Makes the module's name import this code."""

    def __init__(self, name, path, code):
        super().__init__(name, path)
        self.code = code

    def find_spec(self, name, *_):
        return spec_from_file_location(name, self.path, loader=self) if name == self.name else None

    def get_code(self, _):
        return self.code


def mutants_of(name, path):
    from pynguin.assertion.mutation_analysis.mutators import FirstOrderMutator
    from pynguin.assertion.mutation_analysis.operators import standard_operators
    from pynguin.assertion.mutation_analysis.transformer import ParentNodeTransformer

    tree = ParentNodeTransformer.create_ast(Path(path).read_text())
    for _, mutant in FirstOrderMutator(standard_operators).mutate(
        tree, importlib.import_module(name)
    ):
        with contextlib.suppress(SyntaxError, ValueError, TypeError):
            yield compile(ast.unparse(mutant), path, "exec")


def marshalled(name, path):
    return [marshal.dumps(code) for code in mutants_of(name, path)]


def outcomes(suite):
    """Each test's name and whether it passes, without the cost of starting pytest."""
    namespace = {"__name__": "suite"}
    exec(suite, namespace)
    for name in [name for name in namespace if name.startswith("test_")]:
        marks = {mark.name: mark for mark in getattr(namespace[name], "pytestmark", [])}
        rows = parameter_rows(*marks["parametrize"].args) if "parametrize" in marks else [{}]
        passed = all(passes(namespace[name], namespace, row) for row in rows)
        yield name, passed != ("xfail" in marks)


def parameter_rows(names, rows):
    is_single = isinstance(names, str)
    return [{names: row} if is_single else dict(zip(names, row, strict=True)) for row in rows]


def passes(test, namespace, given):
    """With the suite's own fixtures, and the few of pytest's that written suites use."""

    def call(function):
        return function(*map(fixture, inspect.signature(function).parameters))

    def fixture(name):
        if name not in given:
            given[name] = call(namespace[name].__wrapped__)
            if inspect.isgenerator(given[name]):
                stack.callback(next, given[name], None)
                given[name] = next(given[name])
        return given[name]

    try:
        with contextlib.ExitStack() as stack:
            out = stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
            given["capsys"] = SimpleNamespace(readouterr=functools.partial(take_output, out))
            given["tmp_path"] = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            given["monkeypatch"] = stack.enter_context(pytest.MonkeyPatch.context())
            if "isolated" in namespace:
                fixture("isolated")
            call(test)
    except BaseException:
        return False
    return True


def take_output(stream):
    text = stream.getvalue()
    stream.seek(0)
    stream.truncate()
    return SimpleNamespace(out=text)


def failures(suite, substitute, known=None, seconds=60):
    """In a child process: the tests that fail, or with `known`, the first one that is new."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            signal.setitimer(signal.ITIMER_PROF, seconds)
            resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            package = substitute.name.partition(".")[0]
            for loaded in [name for name in sys.modules if name.partition(".")[0] == package]:
                del sys.modules[loaded]
            sys.meta_path.insert(0, substitute)
            failed = (name for name, passed in outcomes(suite) if not passed)
            found = (
                list(failed) if known is None else next(([n] for n in failed if n not in known), [])
            )
            os.write(writing, json.dumps(found).encode())
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    return json.loads(answer) if answer else ["the whole suite"]


def cpu_of_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main(name, path, *suite_paths):
    with ProcessPoolExecutor(1) as pool:  # without Pynguin loaded, this process forks much faster
        mutants = [marshal.loads(code) for code in pool.submit(marshalled, name, path).result()]
    importlib.import_module(name)  # so that what it imports is loaded once
    original = Substitute(name, path, compile(Path(path).read_text(), path, "exec"))
    killed = []
    for suite_path in suite_paths:
        suite = compile(Path(suite_path).read_text(), suite_path, "exec")
        before = cpu_of_children()
        known = failures(suite, original)
        print(suite_path, "fails on the real module:", known, file=sys.stderr)
        seconds = 0.05 + SLOWDOWN * (cpu_of_children() - before)
        if "the whole suite" in known:
            sys.exit(f"{suite_path} cannot be run")
        killed.append(
            sum(bool(failures(suite, Substitute(name, path, m), known, seconds)) for m in mutants)
        )
    print(json.dumps({"mutants": len(mutants), "killed": killed}))


if __name__ == "__main__":
    main(*sys.argv[1:])
