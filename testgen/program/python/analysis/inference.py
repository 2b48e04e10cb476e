"""Weigh the evidence about a value into the types worth trying."""

from __future__ import annotations

import ast
import enum
import inspect
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from testgen.program.python.analysis import conversion, vocabulary
from testgen.program.python.analysis.annotations import Annotations
from testgen.program.python.analysis.conversion import type_of_class, type_of_thing
from testgen.program.python.analysis.evidence import (
    CALLABLE,
    ITERATOR,
    PARSERS,
    Evidence,
    Guess,
    Inner,
    Role,
)
from testgen.program.python.analysis.index import Index
from testgen.program.python.analysis.outline import last_name, snake_case
from testgen.program.python.analysis.sources import Source, Sources, signature_of, unwrapped
from testgen.program.python.analysis.usage import evidence_for
from testgen.program.python.model.types import (
    BOOL,
    FLOAT,
    INT,
    NONE_TYPE,
    NUMERAL,
    STR,
    WORD,
    Class,
    Duck,
    Form,
    Function,
    Instance,
    Likely,
    Many,
    Mapping,
    OneOf,
    Record,
    Scalar,
    Serialised,
    Text,
    alternatives,
    made,
    union,
)
from testgen.program.python.model.values import ANY, Name, Type, builtin
from testgen.program.python.runtime.project import look_up

_PLAUSIBLE = 0.55  # of the best score
_CERTAIN = 3.0
_SCORE_OF_A_NAME = 0.8
_DEPTH = 4
_MOST_CLASSES = 3
_MOST_FAVOURITES = 16
_BUILTINS = (str, bytes, list, dict, set, int)

_BY_ATTRIBUTES: dict[str, Type] = {
    "read readline readlines write writelines seek tell getvalue flush close truncate buffer "
    "isatty encoding closed": conversion.STREAM,
    "year month day hour minute second microsecond strftime isoformat weekday date tzinfo "
    "timetuple toordinal utcoffset timestamp astimezone": conversion.LIBRARY["datetime.datetime"],
    "days seconds microseconds total_seconds": conversion.LIBRARY["datetime.timedelta"],
    "quantize as_tuple to_integral_value": conversion.LIBRARY["decimal.Decimal"],
    "shape ndim dtype size T reshape astype mean sum min max std ravel flatten dot any all": (
        conversion.ARRAY
    ),
    "exists suffix stem parent parts read_text write_text read_bytes open is_dir is_file name "
    "mkdir iterdir glob resolve unlink joinpath relative_to": conversion.PATH,
    "match search sub findall finditer pattern": conversion.LIBRARY["re.Pattern"],
}
_BY_ROLE: dict[Guess, Type] = {
    Role.FILE: conversion.FILE_NAME,
    Role.FOLDER: conversion.FOLDER_NAME,
    Role.PATH: conversion.PATH,
    Role.STREAM: conversion.STREAM,
    Role.ARRAY: conversion.ARRAY,
    Role.DATACLASS: Class(is_record=True),
    Role.SOURCE: Text(Form.PYTHON),
    Role.NUMERAL: NUMERAL,
    type: Class(),
    float: union(FLOAT, INT),
}


class Inference:
    """Types from annotations where there are any, and else from use."""

    def __init__(self, sources: Sources, index: Index) -> None:
        self.annotations = Annotations(sources)
        self._sources, self._index = sources, index
        self._known: dict[Any, Type] = {}

    def guess(
        self, name: str, evidence: Evidence, known: Sequence[Type] = (), depth: int = _DEPTH
    ) -> Type:
        """`known` has the types of a default and of documented examples."""
        declared = [self.annotations.type_of(*found) for found in evidence.annotations[:3]]
        objects = self._by_attributes(name, evidence, depth)
        certain = [*known, *declared, *map(type_of_class, evidence.classes)]
        certain += [type_of_thing(c) for c in evidence.constants if isinstance(c, enum.Enum)]
        certain = [t for each in certain for t in alternatives(each) if t != ANY]
        if not any(t != NONE_TYPE for t in certain) and depth == _DEPTH:
            certain += self._annotated_elsewhere(name)
        scores = dict(evidence.scores)
        if cls := vocabulary.likely_class(name):
            scores[cls] = scores.get(cls, 0) + _SCORE_OF_A_NAME
        if "numpy" not in sys.modules:
            scores.pop(Role.ARRAY, None)
        if INT in known:  # arithmetic alone is no reason to doubt an int
            scores.pop(float, None)
        if objects and not evidence.classes:  # no built-in class has what it is asked for
            scores = {g: score for g, score in scores.items() if g not in (*_BUILTINS, CALLABLE)}
        is_settled = objects or any(t != NONE_TYPE for t in certain)
        best = max([*scores.values(), _CERTAIN if is_settled else 0.01])
        likely = [g for g, score in Counter(scores).most_common() if score >= _PLAUSIBLE * best]
        found = [self.completed(t, evidence, depth) for t in certain] + objects
        found += [self._type(guess, evidence, depth) for guess in likely]
        if not any(t != NONE_TYPE for t in found):
            found = [BOOL] if evidence.is_tested else [ANY]
        if None in evidence.constants or (evidence.is_tested and BOOL not in found):
            found.append(NONE_TYPE)
        return self.with_favourites(union(*found), name, evidence.constants)

    def declared(self, of: Type, name: str, evidence: Evidence, known: Sequence[Type] = ()) -> Type:
        """An annotation's type, with what the code's use of the value adds to it."""
        options = [*alternatives(of), *known, *map(type_of_class, evidence.classes)]
        if ANY in options:
            return union(self.guess(name, evidence), *(t for t in options if t != ANY))
        forms = (Role.FILE, Role.FOLDER, Role.SOURCE, Role.JSON, Role.NUMERAL)
        if STR in options:
            options += [self._type(f, evidence, _DEPTH) for f in forms if evidence.scores.get(f)]
        completed = union(*(self.completed(option, evidence) for option in options))
        return self.with_favourites(completed, name, evidence.constants)

    def with_favourites(self, of: Type, name: str, constants: Sequence[Any]) -> Type:
        values = [self._index.expression_for(constant) for constant in constants]
        plausible = vocabulary.plausible_values(name)
        values += [v for v in plausible if {Scalar(type(v.value)), ANY} & {*alternatives(of)}]
        favourites = tuple(dict.fromkeys(filter(None, values)))[:_MOST_FAVOURITES]
        return Likely(of, favourites) if favourites else of

    def completed(self, of: Type, evidence: Evidence, depth: int = _DEPTH) -> Type:
        """A bare `list` gains from what is known of its items, and so on."""
        if isinstance(of, Many):
            inner = evidence.parts.get(Inner.ITEM)
            if of.item == ANY or not inner or not depth:
                return Many(of.kind, self._part(evidence, depth, Inner.ITEM)) if inner else of
            items = (self.completed(item, inner, depth - 1) for item in alternatives(of.item))
            return Many(of.kind, self.with_favourites(union(*items), "", inner.constants))
        if isinstance(of, Mapping):
            guessed = self._mapping(evidence, depth)
            known = dict(of.fields)
            fields = {
                k: t if of.value == ANY else known.get(k, of.value) for k, t in guessed.fields
            }
            key, value = (guessed.key if of.key == ANY else of.key), of.value
            value = guessed.value if value == ANY else value
            return replace(of, key=key, value=value, fields=tuple((known | fields).items()))
        if isinstance(of, Instance):
            return self._instance(of.cls, evidence, depth)
        if of == conversion.FRAME:
            keys = [key for key in self._sources.main.outline.keyed if depth == _DEPTH]
            columns = tuple((key, self.of_column(key)) for key in keys[:_MOST_FAVOURITES])
            return conversion.frame_of(columns) if columns else of
        return of

    def of_attribute(self, source: Source, name: str, owner: str = "", known: Type = ANY) -> Type:
        """From the reads of `owner.name` in a module, or with no owner of any `.name`."""
        key = (source, name, owner, known)
        if key not in self._known:
            reads = source.outline.attribute_reads.get(name, [])
            own = [read for read in reads if last_name(read.value) == owner]
            evidence = evidence_for(self._sources, source, own or reads)
            if known in (ANY, NONE_TYPE):
                self._known[key] = self.guess(name, evidence)
            else:
                self._known[key] = self.declared(known, name, evidence)
        return self._known[key]

    def of_member(self, cls: type, name: str) -> Type:
        """What a class's annotations say of an attribute, or of what a method returns."""
        for base in cls.__mro__:
            member = vars(base).get(name)
            inner = look_up(member, "fget") or look_up(member, "func") or member
            function = unwrapped(inner) if inner is not None else None
            given = look_up(base, "__annotations__") or {}
            if inspect.isfunction(function) and (signature := signature_of(function)):
                given = {name: signature.return_annotation}
            elif name not in given and (signature := signature_of(vars(base).get("__init__"))):
                given = {p.name: p.annotation for p in signature.parameters.values()}
            if given.get(name, inspect.Parameter.empty) is not inspect.Parameter.empty:
                return self.annotations.type_of(given[name], base.__module__)
        return ANY

    def of_file(self, suffix: str) -> Type:
        """The content of a file: for settings, with the keys that the module looks up."""
        if suffix not in self._known:
            source = self._sources.main
            loads = [call for call in source.outline.calls if last_name(call.func) in PARSERS]
            parsed = self.guess("", evidence_for(self._sources, source, loads))
            keys = list(source.outline.keyed)[:_MOST_FAVOURITES]
            flat = Mapping(STR, ANY, tuple((key, self.of_key(source, key)) for key in keys))
            data = flat if parsed == ANY else union(parsed, flat)
            sections = Serialised("ini", Mapping(STR, Mapping(WORD, union(STR, NUMERAL))))
            known: dict[str, Type] = {
                **dict.fromkeys((".json", ".yaml", ".yml"), Serialised("json", data)),
                **dict.fromkeys((".ini", ".cfg", ".conf"), sections),
                ".toml": Serialised("toml", data),
                ".py": Text(Form.PYTHON),
            }
            usual = [known[suffix]] if suffix in known else [STR, known[".json"], sections]
            self._known[suffix] = OneOf((*usual, *usual, STR))
        return self._known[suffix]

    def of_key(self, source: Source, key: str) -> Type:
        if (source, key) not in self._known:
            evidence = evidence_for(self._sources, source, source.outline.keyed.get(key, ()))
            self._known[source, key] = self.guess(key, evidence, depth=_DEPTH - 1)
        return self._known[source, key]

    def of_column(self, name: str) -> Type:
        """A column's methods are pandas' own, so only its constants and arithmetic tell."""
        source = self._sources.main
        evidence = evidence_for(self._sources, source, source.outline.keyed[name])
        is_text = (
            any(isinstance(c, str) for c in evidence.constants) or "str" in evidence.attributes
        )
        is_text |= vocabulary.likely_class(name) is str and not evidence.scores.get(int)
        scalar = STR if is_text else FLOAT if vocabulary.likely_class(name) is float else INT
        return self.with_favourites(scalar, name, evidence.constants)

    def of_result(self, source: Source, call: ast.Call, known: Type = ANY) -> Type:
        if (call, known) not in self._known:
            parent = source.outline.parent[call]
            parent = source.outline.parent[parent] if isinstance(parent, ast.Await) else parent
            name = last_name(next(iter(getattr(parent, "targets", [])), call.func))
            evidence = evidence_for(self._sources, source, [call])
            found = self.declared(known, name, evidence)
            if evidence.manages == "__enter__" and not isinstance(known, Instance):
                # An annotation then speaks of the generator, and what is entered may be plain.
                stub, evidence.manages = self._duck(evidence, _DEPTH), ""
                entered = made(Name("contextlib", "nullcontext"), self.guess(name, evidence))
                found = union(stub, entered, *[known] * (known == conversion.STREAM))
            self._known[call, known] = NONE_TYPE if isinstance(parent, ast.Expr) else found
        return self._known[call, known]

    def _annotated_elsewhere(self, name: str) -> list[Type]:
        found = Counter(self.annotations.type_of(*a) for a in self._index.annotations[name][:20])
        return [t for each, _ in found.most_common(2) for t in alternatives(each) if t != ANY]

    def _by_attributes(self, name: str, evidence: Evidence, depth: int) -> list[Type]:
        used = set(evidence.attributes)
        foreign = {
            attribute
            for attribute, inner in evidence.attributes.items()
            if not (inner.is_called and any(hasattr(cls, attribute) for cls in _BUILTINS))
        }
        owners = [
            cls
            for cls, attributes in self._index.classes.items()
            if (foreign or snake_case(cls.__name__) == name) and used <= attributes
        ]
        owners.sort(key=lambda cls: name not in snake_case(cls.__name__))
        found = [self.completed(type_of_class(c), evidence, depth) for c in owners[:_MOST_CLASSES]]
        if not foreign and not evidence.manages:
            return [*found, ANY] if found and not used else found
        for attributes, library in _BY_ATTRIBUTES.items():
            is_there = library != conversion.ARRAY or "numpy" in sys.modules
            if foreign and foreign <= set(attributes.split()) and is_there and foreign != {"name"}:
                found.append(library)
        return [*found, self._duck(evidence, depth)]

    def _instance(self, cls: type, evidence: Evidence, depth: int) -> Type:
        if hasattr(cls, "__total__"):  # a TypedDict
            hints = cls.__annotations__.items()
            fields = tuple((k, self.annotations.type_of(v, cls.__module__)) for k, v in hints)
            return Mapping(STR, ANY, fields, frozenset(getattr(cls, "__required_keys__", ())))
        duck = self._duck(evidence, depth)
        special = tuple((name, returns) for name, returns in duck.special if hasattr(cls, name))
        return Instance(cls, Duck(duck.manages * hasattr(cls, duck.manages), special))

    def _duck(self, evidence: Evidence, depth: int) -> Duck:
        special: dict[str, Type] = {}
        if evidence.is_called:
            special["__call__"] = self._part(evidence, depth, Inner.RESULT)
        keys = [key for key in evidence.parts if isinstance(key, str)]
        if Inner.ITEM in evidence.parts or keys:
            item = self._part(evidence, depth, Inner.ITEM, *keys)
            special.update(__iter__=Many(list, item), __getitem__=item, __contains__=BOOL)
            special.update(__setitem__=NONE_TYPE)
        return Duck(evidence.manages, tuple(special.items()))

    def _part(self, evidence: Evidence, depth: int, *keys: Inner | str | int) -> Type:
        key = next((key for key in keys if key in evidence.parts), None)
        if key is None or not depth:
            return ANY
        return self.guess(key if isinstance(key, str) else "", evidence.parts[key], (), depth - 1)

    def _mapping(self, evidence: Evidence, depth: int) -> Mapping:
        keys = (key for key in evidence.parts if isinstance(key, str))
        return Mapping(
            self._part(evidence, depth, Inner.KEY),
            self._part(evidence, depth, Inner.VALUE, Inner.ITEM),
            tuple((key, self._part(evidence, depth, key)) for key in keys),
        )

    def _type(self, guess: Guess, evidence: Evidence, depth: int) -> Type:
        if guess in (list, set, tuple):
            return Many(guess, self._part(evidence, depth, Inner.ITEM))
        if guess is dict:
            return self._mapping(evidence, depth)
        if guess is Role.RECORD:
            return Record(tuple(self._part(evidence, depth, at) for at in range(evidence.length)))
        if guess is Role.JSON:
            parsed = self._part(evidence, depth, Inner.PARSED)
            return Serialised("json", Mapping(STR) if parsed == ANY else parsed)
        if guess is CALLABLE:
            result = evidence.parts.get(Inner.RESULT)
            returns = self._part(evidence, depth, Inner.RESULT)
            return Function(returns, evidence.arity, bool(result and result.is_awaited))
        if guess is ITERATOR:
            return made(builtin("iter"), Many(list, self._part(evidence, depth, Inner.ITEM)))
        return _BY_ROLE.get(guess) or Scalar(guess)  # type: ignore[arg-type]
