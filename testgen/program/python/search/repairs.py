"""Mend a case by what went wrong with its run: a refusal, an error, or a thing not found."""

from __future__ import annotations

import linecache
import os
import re
from collections.abc import Iterator
from pathlib import Path

from testgen.program.python.analysis import conversion, vocabulary
from testgen.program.python.analysis.catalog import Need
from testgen.program.python.analysis.evidence import OF_CLASSES
from testgen.program.python.inputs.objects import file_names
from testgen.program.python.mocks.boundary import Boundary
from testgen.program.python.model.cases import Case, EnvironmentVariable, File
from testgen.program.python.model.mocks import Mock, Patch
from testgen.program.python.model.types import (
    BYTES,
    INT,
    NUMERAL,
    STR,
    WORD,
    Class,
    Duck,
    Function,
    Instance,
    Likely,
    Many,
    Mapping,
    union,
)
from testgen.program.python.model.values import (
    ANY,
    Collection,
    Constant,
    Route,
    Slot,
    Type,
    Value,
    descendants,
    node_at,
    replaced,
    spliced,
)
from testgen.program.python.runtime.endings import frames_of
from testgen.program.python.runtime.guards import ANY_NAME, Refusal
from testgen.program.python.runtime.messages import Obstacle
from testgen.program.python.runtime.runner import ExecutionResult
from testgen.program.python.search.hints import with_entry
from testgen.program.python.search.lab import Lab

_MOST_NEEDS = 24
_OWN_CALL = 0.8  # of patches are at the module's own call, and the rest nearer to the effect
_SUPPLIED = 0.6
_LOOPING = 20  # calls of one mock
_SUSPECT_FRAMES = 3
_WHOLE = 0.25
_SAME_TYPE = 0.3
_BUILTINS: dict[type, Type] = {
    str: STR,
    list: Many(list),
    dict: Mapping(STR),
    bytes: BYTES,
    set: Many(set),
    int: INT,
}
_COMPLAINTS: dict[str, Type] = {
    "iterable|has no len|unpack": Many(list),
    "not callable": Function(),
    "subscriptable|item assignment|mapping|indices must": Mapping(STR),
    "asynchronous context manager": Duck("__aenter__"),
    "context manager|__enter__": Duck("__enter__"),
    "a bytes-like object is required|must be bytes|to bytes|expected bytes": BYTES,
    "expected str|must be str|must be a string|concatenate str|requires string": STR,
    "as an integer|real number|'int'": INT,
    "dataclass": Class(is_record=True),
    "must be a (class|type)": Class(),
}
"""What Python's own errors ask for."""


class Repairs:
    def __init__(self, lab: Lab, boundary: Boundary) -> None:
        inputs, guards, self._variation = lab.inputs, lab.host.guards, lab.variation
        self._inputs, self._random, self._catalog = inputs, inputs.random, inputs.catalog
        self._boundary, self._guards = boundary, guards

    def of(self, run: ExecutionResult) -> Case | None:
        """A case that may get further. It must come before the next run."""
        if run.refusal and run.refusal.obstacle is Obstacle.OVERRUN:
            return self._with_other_answers(run)
        if run.refusal:
            return self._mocked(run.case, run.refusal)
        if isinstance(run.error, FileNotFoundError) and isinstance(run.error.filename, str):
            self._guards.files_read[os.path.abspath(run.error.filename)] = False  # noqa: PTH100
        wishes = list(self._wishes(run.case))
        error, read = run.error, self._guards.last_read
        readers = self._boundary.readers_for(read) if read and self._inputs.mocks else []
        for need in readers:
            self._note(run.case, need)
        wishes += [need for need in readers if need.setup not in _present(run.case)]
        is_missed = (
            error is None or isinstance(error, (OSError, KeyError)) or self._inputs.chance(0.5)
        )
        if wishes and is_missed:
            return run.case.with_setup(self._inputs.setup(self._random.choice(wishes[-2:])))
        if isinstance(error, KeyError) and error.args:
            return self._with_key(run, error) or self._blamed(run, error)
        return self._blamed(run, error) if error else None

    def _with_other_answers(self, run: ExecutionResult) -> Case | None:
        """A loop may be waiting for a mock to answer otherwise."""
        mocks = [(r, slot) for r, slot in descendants(run.case) if isinstance(slot.value, Mock)]
        calls = {route: getattr(run.objects.get(route), "call_count", 0) for route, _ in mocks}
        busiest = max(calls, key=calls.__getitem__, default=None)
        if busiest is None or calls[busiest] < _LOOPING:
            return None
        return replaced(run.case, busiest, node_at(run.case, busiest).with_slots(()))

    def _mocked(self, case: Case, refusal: Refusal) -> Case | None:
        """A path that the test itself made up is no part of the world, so it is not mocked."""
        texts = (getattr(slot.value, "value", None) for _, slot in descendants(case))
        made_up = (t for t in texts if isinstance(t, str) and t.startswith(("/", "..", "~")))
        if not self._inputs.mocks or (refusal.path and any(made_up)) or refusal.path.isdigit():
            return None
        patched = {slot.value.target for slot in case.setup if isinstance(slot.value, Patch)}
        needs = [n for n in self._boundary.patches_for(refusal) if n.setup.target not in patched]  # type: ignore[attr-defined]
        if not needs:  # the effect may come from an object that the import has kept
            sites = refusal.sites[:1]
            lines = "".join(linecache.getline(s.frame.f_code.co_filename, s.line) for s in sites)
            return self._supplied(case, set(re.findall(r"\w+", lines)), "", is_refusal=True)
        # Right at a file that is read, one patch serves every way there and leaves the most real.
        is_own = self._inputs.chance(_OWN_CALL / (2 if refusal.obstacle is Obstacle.READS else 1))
        need = needs[0] if is_own or len(needs) == 1 else needs[1]
        self._note(case, need if need is needs[0] else need._replace(is_always=False))
        return case.with_setup(self._inputs.setup(need))

    def _wishes(self, case: Case) -> Iterator[Need]:
        """The files and variables that the run looked for in vain."""
        guards, scratch = self._guards, self._guards.writable
        missing = (Path(file) for file, is_there in guards.files_read.items() if not is_there)
        names = (file.relative_to(scratch) for file in missing if file.is_relative_to(scratch))
        needs = [self._file(name) for name in names if name.parts and name.as_posix().isprintable()]
        needs += map(self._variable, sorted(guards.unset_for_project()))
        for need in needs:
            if need.setup not in _present(case):
                self._note(case, need)
                yield need

    def _file(self, name: Path) -> Need:
        if name.name == ANY_NAME:
            name = name.with_name(self._random.choice([*file_names(self._inputs), "sub", "a.txt"]))
        is_file = name.suffix or self._inputs.chance(0.5)
        content = self._catalog.inference.of_file(name.suffix) if is_file else None
        return Need(File(name.as_posix()), content)

    def _variable(self, name: str) -> Need:
        known = (c for c in vocabulary.plausible_values(name) if isinstance(c.value, str))
        of = Likely(union(STR, WORD, NUMERAL), (*known, Constant("1")))
        return Need(EnvironmentVariable(name, ()), of, name)

    def _note(self, case: Case, need: Need) -> None:
        """Later cases of the operation may start with it, unless it follows from an argument."""
        operation = self._catalog.operations.get(case.last.operation)
        texts = {getattr(slot.value, "value", None) for _, slot in descendants(case)}
        name = getattr(need.setup, "name", "")
        is_made_up = name and any(isinstance(t, str) and t and t in name for t in texts)
        if operation and len(operation.needs) < _MOST_NEEDS and not is_made_up:
            operation.needs.setdefault(need.setup, need)

    def _with_key(self, run: ExecutionResult, error: KeyError) -> Case | None:
        """In the dict that the failing line most likely means."""
        new, words = self._catalog.index.expression_for(error.args[0]), _failing(error, 1)[0]
        places = [
            (route, slot)
            for route, slot in descendants(run.case)
            if isinstance(slot.value, Collection)
            and slot.value.kind is dict
            and all(inner.value != new for inner in slot.value.slots[::2])
        ]
        if not places or not new:
            return None
        route, slot = max(places, key=lambda p: (p[1].name in words) + self._random.random())
        assert isinstance(slot.value, Collection)
        return replaced(run.case, route, with_entry(slot.value, new, self._inputs))

    def _blamed(self, run: ExecutionResult, error: BaseException) -> Case | None:
        """Another value for the input that the message or the failing lines point to."""
        words, mentioned = _failing(error, _SUSPECT_FRAMES, self._catalog.project.path)
        message = _text(error)
        is_about_type = isinstance(error, (TypeError, AttributeError))
        if supplied := self._supplied(run.case, words, message, is_refusal=not is_about_type):
            return supplied

        def suspicion(place: tuple[Route, Slot]) -> float:
            thing = run.objects[place[0]]
            is_named = re.search(rf"\b{type(thing).__name__}\b", message) and is_about_type
            is_there = id(thing) in mentioned
            return 2 * bool(is_named) + is_there + (place[1].name in words) + self._random.random()

        places = [(r, slot) for r, slot in descendants(run.case) if slot.type and r in run.objects]
        if not places:
            return None
        route, slot = max(places, key=suspicion)
        around = [place for place in places if place[0] == route[: len(place[0])]]
        if self._inputs.chance(_WHOLE):  # the object that holds it may be better off as a stub
            route, slot = self._random.choice(around)
        wanted = self._wanted(message) if is_about_type and not slot.is_declared else None
        if wanted is None or self._inputs.chance(_SAME_TYPE):
            return replaced(run.case, route, self._inputs.make(slot.type or ANY))
        return _with_slot(
            run.case, route, Slot(self._inputs.make(wanted), slot.name, slot.style, wanted)
        )

    def _supplied(
        self, case: Case, words: set[str], message: str, *, is_refusal: bool
    ) -> Case | None:
        """With an attribute assigned, or a global replaced, that the failing lines name."""
        assigned = {step.operation for step in case.steps}
        setters = self._variation.setters(case.last.owner)
        missing = [s for name, s in setters.items() if name in words and s.name not in assigned]
        certain = [s for s in missing if message.endswith(f"'{s.parameters[-1].name}'")]
        if certain or (missing and self._inputs.chance(_SUPPLIED)):
            setter = self._inputs.call(self._random.choice(certain or missing))
            return case.with_steps((*case.steps[:-1], setter, case.last))
        operation = self._catalog.operations.get(case.last.operation)
        needs = [n for n in (operation.needs.values() if operation else ()) if n.name in words]
        needs = [need for need in needs if need.setup not in _present(case)]
        if needs and (is_refusal or self._inputs.chance(_SUPPLIED / 2)):
            return case.with_setup(self._inputs.setup(self._random.choice(needs)))
        return None

    def _wanted(self, message: str) -> Type | None:
        missing = re.search(r"has no attribute '(\w+)'", message)
        if not missing:
            return next(
                (of for words, of in _COMPLAINTS.items() if re.search(words, message)), None
            )
        name = missing[1]
        if name in (*OF_CLASSES, "__name__"):
            return Class()
        builtins = [of for cls, of in _BUILTINS.items() if hasattr(cls, name)]
        own = [Instance(cls) for cls, names in self._catalog.index.classes.items() if name in names]
        library = [conversion.PATH] * hasattr(Path, name) + [conversion.STREAM] * (
            name in _OF_STREAMS
        )
        return union(*builtins[:2] or (*own[:2], *library, Duck()))


_OF_STREAMS = ("read", "write", "flush", "buffer", "seek", "readline", "isatty")


def _failing(error: BaseException, depth: int, path: str = "") -> tuple[set[str], set[int]]:
    """The words on the last lines of a traceback and on its last in a file, and their objects."""
    frames = frames_of(error)
    own = [frame for frame in frames if frame.tb_frame.f_code.co_filename == path]
    words: set[str] = set()
    mentioned: set[int] = set()
    for frame in frames[-depth:] + own[-1:]:
        line = linecache.getline(frame.tb_frame.f_code.co_filename, frame.tb_lineno)
        found, local = re.findall(r"\w+", line), frame.tb_frame.f_locals
        mentioned.update(id(local[word]) for word in found if word in local)
        words.update(found)
    return words, mentioned


def _present(case: Case) -> list[Value]:
    return [slot.value.with_slots(()) for slot in case.setup]


def _text(error: BaseException) -> str:
    """Without running a `__str__` of the user's."""
    return error.args[0] if error.args and type(error.args[0]) is str else ""


def _with_slot(case: Case, route: Route, slot: Slot) -> Case:
    parent: Value = node_at(case, route[:-1])
    return replaced(case, route[:-1], parent.with_slots(spliced(parent.slots, route[-1], slot)))
