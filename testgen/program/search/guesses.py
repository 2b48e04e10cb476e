"""Weigh the evidence about an unannotated parameter into the kinds worth trying."""

from __future__ import annotations

import ast
import re
import sys
from collections import Counter
from types import ModuleType
from typing import Any

from testgen.program.search import kinds
from testgen.program.search.cases import reference, snake_case
from testgen.program.search.kinds import ANY, Kind, kind_of_class, kind_of_thing, union
from testgen.program.search.usage import Evidence

_PLAUSIBLE = 0.55  # of the best score
_DEPTH = 3
_HOLDERS = ("list", "set", "tuple", "dict")

_NAMES = {
    "str": "s text string str word name line prefix suffix sep separator pattern pat char path "
    "filename url message msg title label fmt format encoding delimiter token sentence email",
    "int": "n i j k count size width height length index idx num number depth limit start stop "
    "end step offset base digits precision year month day maxsplit level pos position capacity",
    "float": "x y z ratio rate scale factor weight price amount angle radius tolerance threshold",
    "list": "items values seq sequence iterable lst list arr array args names words lines numbers "
    "nums elements rows nodes collection",
    "dict": "mapping dict options config kwargs params headers env",
    "bytes": "bytes buffer buf payload",
    "callable": "func fn function callback predicate pred",
    "bool": "flag strict reverse verbose",
}
_BY_NAME = {name: kind for kind, names in _NAMES.items() for name in names.split()}
_BY_ATTRIBUTE = {
    "read readline readlines write writelines seek tell getvalue flush close": union(
        kinds.TEXT_STREAM, kinds.BYTE_STREAM
    ),
    "year month day hour minute second microsecond strftime isoformat weekday date tzinfo "
    "timetuple toordinal utcoffset": kinds.LIBRARY["datetime.datetime"],
    "days seconds microseconds total_seconds": kinds.LIBRARY["datetime.timedelta"],
    "shape ndim dtype size T reshape astype mean sum min max std ravel flatten dot "
    "any all": kinds.ARRAY,
    "exists suffix stem parent parts read_text write_text open is_dir is_file name": kinds.LIBRARY[
        "pathlib.Path"
    ],
    "match search sub findall finditer pattern": kinds.LIBRARY["re.Pattern"],
}


class Guesser:
    def __init__(self, module: ModuleType, classes: dict[type, set[str]]) -> None:
        """`classes` has the module's classes, each with the attributes of its instances."""
        self._module = module
        self._classes = classes

    def guess(self, name: str, evidence: Evidence, known: list[Kind], depth: int = _DEPTH) -> Kind:
        """`known` has the kinds of the parameter's default and of its documented examples."""
        scores = Counter(evidence.scores)
        last_word = re.sub(r"\d+$", "", snake_case(name)).rpartition("_")[2]
        if last_word in _BY_NAME:
            scores[_BY_NAME[last_word]] += 0.8  # type: ignore[assignment]
        if "numpy" not in sys.modules:
            del scores["array"]
        certain = [*known, *self.checked_kinds(evidence), *self._by_attributes(name, evidence)]
        if kinds.INT in known:  # arithmetic alone is no reason to doubt an int
            del scores["float"]
        best = max([*scores.values(), 3.0 if any(k != kinds.NONE for k in certain) else 0.01])
        names = [name for name, score in scores.most_common() if score >= _PLAUSIBLE * best]
        likely = [self._kind(name, evidence, depth) for name in names]
        found = [self.completed(kind, evidence, depth) for kind in certain] + likely
        return union(*found) if any(kind != kinds.NONE for kind in found) else ANY

    def completed(self, kind: Kind, evidence: Evidence, depth: int = _DEPTH) -> Kind:
        """A bare `list` gains from what is known of its items."""
        is_bare = kind.name in _HOLDERS and ANY in kind.parts
        if not is_bare:
            return kind
        guessed = self._kind(kind.name, evidence, depth)
        parts = (new if old == ANY else old for old, new in zip(kind.parts, guessed.parts))
        return guessed._replace(parts=tuple(parts))

    def checked_kinds(self, evidence: Evidence) -> list[Kind]:
        """The kinds that the code tests for with isinstance."""
        return [kind_of_class(cls) for node in evidence.classes for cls in self._classes_in(node)]

    def _classes_in(self, node: ast.expr) -> list[type]:
        try:
            found: Any = eval(ast.unparse(node), dict(vars(self._module)))
        except Exception:  # a local name
            return []
        options = found if isinstance(found, tuple) else getattr(found, "__args__", (found,))
        return [option for option in options if isinstance(option, type)]

    def _by_attributes(self, name: str, evidence: Evidence) -> list[Kind]:
        used = {attribute for attribute in evidence.attributes if not attribute.startswith("__")}
        owners = [
            cls
            for cls, attributes in self._classes.items()
            if (used and used <= attributes) or snake_case(cls.__name__) == name
        ]
        found = [kind_of_class(cls) for cls in owners[:4]]
        foreign = {
            a for a in used if not any(hasattr(c, a) for c in (str, bytes, list, dict, set, int))
        }
        if found or not foreign:
            return found
        for attributes, kind in _BY_ATTRIBUTE.items():
            if foreign <= set(attributes.split()) and (
                kind != kinds.ARRAY or "numpy" in sys.modules
            ):
                found.append(kind)
        return found if found and foreign != {"name"} else [self.duck(evidence)]

    def duck(self, evidence: Evidence) -> Kind:
        """An object that has just the attributes that the code uses."""
        attributes = dict(list(evidence.attributes.items())[:8])
        parts = [self._inner(name, inner, 1) for name, inner in attributes.items()]
        holes = ", ".join(f"{name}={{}}" for name in attributes)
        return Kind("duck", tuple(parts), reference("types", f"SimpleNamespace({holes})"))

    def _inner(self, name: str, evidence: Evidence | None, depth: int) -> Kind:
        return self.guess(name, evidence, [], depth - 1) if evidence and depth else ANY

    def _kind(self, name: str, evidence: Evidence, depth: int) -> Kind:
        def part(*keys: Any) -> Kind:
            return self._inner("", next(filter(None, map(evidence.parts.get, keys)), None), depth)

        if name in ("list", "set", "tuple"):
            return Kind(name, (part("item"),))
        if name == "record":
            return Kind(name, tuple(part(("at", index)) for index in range(evidence.length)))
        if name == "dict":
            keys = [key[1] for key in evidence.parts if key[0] == "at" and isinstance(key[1], str)]
            fields = tuple(
                (key, self._inner(key, evidence.parts["at", key], depth)) for key in keys
            )
            return Kind(name, (part("key"), part("value", "item")), fields)
        if name == "callable":
            return Kind(name, (part("result"),), evidence.arity)
        if name == "iterator":
            return Kind("library", (kinds.list_of(part("item")),), "iter({})")
        if name in ("array", "file"):
            return kinds.ARRAY if name == "array" else kinds.FILE_NAME
        return (
            kind_of_thing(0.5) if name == "float" else Kind(name) if name in kinds.SCALARS else ANY
        )
