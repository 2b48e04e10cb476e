"""Make a value of a given kind, and tell whether a value is of one."""

from __future__ import annotations

import enum
import re
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterator
from random import Random

from testgen.program.search import kinds
from testgen.program.search.cases import (
    Argument,
    Case,
    Compound,
    Constant,
    Step,
    Value,
    children,
    reference,
)
from testgen.program.search.catalog import Catalog, Operation
from testgen.program.search.kinds import ANY, Kind, alternatives, list_of
from testgen.program.search.scalars import Scalars, as_bytes
from testgen.program.search.signatures import Parameter

_EVERYDAY = (kinds.INT, kinds.STR)
_ANYTHING = (
    *_EVERYDAY * 5,
    *(kinds.FLOAT, kinds.BOOL, kinds.NONE, list_of(kinds.INT), list_of(kinds.STR)) * 2,
    kinds.BYTES,
    list_of(ANY),
    Kind("tuple", (ANY,)),
    Kind("dict", (kinds.STR, ANY)),
    Kind("dict", (ANY, list_of(ANY))),
    Kind("set", (kinds.INT,)),
    list_of(Kind("record", (ANY, ANY))),
)
_RARITIES = (
    Kind("set", (kinds.STR,)),
    Kind("callable", (ANY,)),
    kinds.choice(int, str, list, dict),
    *map(kinds.kind_of_class, (complex, bytearray, frozenset, range, deque, OrderedDict, Iterator)),
)
_CALLBACKS = {
    1: (
        "lambda x: x",
        "lambda x: x * 2",
        "lambda x: x % 2 == 0",
        "lambda x: x > 2",
        "str",
        "len",
        "abs",
    ),
    2: ("lambda a, b: a + b", "lambda a, b: a < b", "lambda a, b: a == b", "max"),
}
_LAMBDA_HEADS = {0: "lambda", 1: "lambda _", 2: "lambda a, b"}
_DEPTH = 4
_MOST_BUILT = 24
_WRONG_TYPE = 0.04
_MOST_RECENT = 8


class Values:
    def __init__(self, catalog: Catalog, random: Random) -> None:
        self.catalog = catalog
        self.random = random
        self.scalars = Scalars(random, catalog.constants.pool(None))
        self.built: dict[str, list[Case]] = defaultdict(list)
        """For each owner of methods, some cases that gave such an object."""
        self.recent: list[Constant] = []
        """The constants of the case at hand: a key that was stored is worth looking up."""
        self._made_by: dict[str, set[str]] = defaultdict(set)

    def remember(self, owner: str, case: Case) -> None:
        built = self.built[owner]
        self._made_by[owner].add(case.steps[-1].operation)
        if len(built) < _MOST_BUILT:
            built.append(case)
        else:
            built[self.random.randrange(_MOST_BUILT)] = case

    def step(self, operation: Operation, depth: int = _DEPTH) -> Step:
        random = self.random
        example = (
            random.choice(operation.examples)
            if operation.examples and random.random() < 0.3
            else {}
        )
        optional = sum(not parameter.required for parameter in operation.parameters)
        eagerness = 0 if example else random.choice((0, 0.5, min(0.5, 1.5 / (optional + 1))))
        given = {
            parameter.name: example.get(parameter.name) or self.argument(parameter, depth)
            for parameter in operation.parameters
            if parameter.required
            or parameter.name in example
            or random.random() < (0.7 if parameter.style == "star" else eagerness)
        }
        return step_with(operation, given)

    def argument(self, parameter: Parameter, depth: int = _DEPTH) -> Value:
        draw = self.random.random()
        if draw < 0.25 and parameter.favourites:
            return self.random.choice(parameter.favourites)
        is_plain = parameter.style in ("positional", "keyword")
        if draw > 1 - _WRONG_TYPE * (1 if parameter.annotated else 2) and is_plain:
            return self.make(ANY, depth)
        return self.make(parameter.kind, depth)

    def make(self, kind: Kind, depth: int = _DEPTH) -> Value:
        random = self.random
        if kind.name == "any":
            if self.recent and random.random() < 0.3:
                return random.choice(self.recent)
            kind = self._any_kind(depth)
        while kind.name == "union":
            kind = random.choice(kind.parts)
            kind = self._any_kind(depth) if kind.name == "any" else kind
        if kind.name in kinds.SCALARS or kind.name in ("word", "numeral", "option"):
            return self._scalar(kind)
        if kind.name == "choice":
            return random.choice(kind.detail)  # type: ignore[no-any-return]
        if kind.name == "object":
            return self.instance(kind.detail, depth - 1)
        if kind.name == "callable":
            return self._callback(kind, depth)
        if kind.name == "dict":
            return self._dict(kind, depth)
        if kind.name in ("list", "tuple", "set"):
            count = random.choice((0, 1, 1, 2, 2, 3, 3, 4, 6)) if depth > 0 else 0
            item = self._one_kind(kind.parts[0], depth)
            return Compound(kind.name, tuple(self.make(item, depth - 1) for _ in range(count)))
        items = tuple(self.make(part, depth - 1) for part in kind.parts)
        return (
            Compound("tuple", items)
            if kind.name == "record"
            else Compound(kind.name, items, kind.detail)
        )

    def instance(self, cls: type, depth: int = _DEPTH) -> Value:
        random = self.random
        if issubclass(cls, enum.Enum):
            return self.make(kinds.choice(*cls))
        if hasattr(cls, "__total__"):  # a TypedDict
            return self.make(self.catalog.signatures.typed_dict(cls), depth)
        built = [case for case in self.built[cls.__qualname__] if len(case.steps) == 1]
        makers = self.catalog.makers(cls)
        if built and (not makers or depth <= 0 or random.random() < 0.6):
            return random.choice(built)
        if not makers or depth < 0:
            return Constant(None)
        case = Case(
            (self.step(makers[0] if random.random() < 0.5 else random.choice(makers), depth),)
        )
        methods = self.catalog.commands(cls.__qualname__)
        while methods and depth > 1 and random.random() < 0.3:
            case = Case((*case.steps, self.step(random.choice(methods), depth - 1)))
        return case

    def _any_kind(self, depth: int) -> Kind:
        classes = [cls for name, cls in self.catalog.classes.items() if self.built.get(name)]
        if depth < _DEPTH - 1 or (depth < _DEPTH and self.random.random() < 0.7):
            return self.random.choice(_EVERYDAY)
        if classes and self.random.random() < 0.08:
            return Kind("object", detail=self.random.choice(classes))
        return self.random.choice(_ANYTHING if self.random.random() < 0.92 else _RARITIES)

    def _one_kind(self, kind: Kind, depth: int) -> Kind:
        """Most collections hold items of a single kind."""
        if self.random.random() < 0.15:
            return kind
        return (
            self._any_kind(depth - 1)
            if kind.name == "any"
            else self.random.choice(alternatives(kind))
        )

    def _scalar(self, kind: Kind) -> Constant:
        random, scalars, name = self.random, self.scalars, kind.name
        if kind.detail:
            return Constant(random.randint(*kind.detail))
        if self.recent and random.random() < 0.3:
            again = random.choice(self.recent)
            if type(again.value).__name__ == name:
                return again
        if name == "word" and random.random() < 0.4:  # such as a field that a template names
            texts = " ".join(c.value for c in self.recent if isinstance(c.value, str))
            return Constant(random.choice(re.findall(r"[A-Za-z_]\w*", texts) or [scalars.word()]))
        makers: dict[str, Callable[[], object]] = {
            "NoneType": lambda: None,
            "bool": lambda: random.random() < 0.5,
            "int": scalars.integer,
            "float": scalars.real,
            "complex": lambda: complex(random.randint(-3, 5), random.randint(1, 5)),
            "str": scalars.text,
            "bytes": lambda: (
                as_bytes(scalars.text())
                if random.random() < 0.7
                else random.randbytes(random.choice((1, 2, 4, 8)))
            ),
            "word": scalars.word,
            "numeral": scalars.numeral,
            "option": lambda: random.choice((scalars.fragment, scalars.numeral))(),
        }
        constant = Constant(makers[name]())
        self.recent = [*self.recent[-_MOST_RECENT:], constant]
        return constant

    def _dict(self, kind: Kind, depth: int) -> Value:
        random = self.random
        pairs: list[tuple[Value, Value]] = [
            (Constant(key), self.make(part, depth - 1))
            for key, part in kind.detail or ()
            if random.random() < 0.8
        ]
        if depth > 0 and (not kind.detail or random.random() < 0.1):
            key = random.choice(_EVERYDAY) if kind.parts[0] == ANY else kind.parts[0]
            key = Kind("word") if key == kinds.STR and random.random() < 0.6 else key
            item = self._one_kind(kind.parts[1], depth)
            for _ in range(random.choice((0, 1, 1, 2, 2, 3))):
                pairs.append((self.make(key, depth - 1), self.make(item, depth - 1)))
        return Compound("dict", tuple(Compound("tuple", pair) for pair in pairs))

    def _callback(self, kind: Kind, depth: int) -> Value:
        draw = self.random.random()
        head = _LAMBDA_HEADS.get(kind.detail, "lambda *args, **kwargs")
        options = _CALLBACKS.get(1 if kind.detail is None else kind.detail)
        if draw < 0.55 and options:
            return Compound("callable", form=self.random.choice(options))
        if draw > (0.8 if self.scalars.pool.errors else 0.95):
            error = self.random.choice(self.scalars.pool.errors or ["ValueError"])
            return Compound(
                "callable", form=reference("unittest.mock", f"Mock(side_effect={error})")
            )
        result = (
            kind.parts[0] if kind.parts[0] != ANY else self.random.choice((*_EVERYDAY, kinds.BOOL))
        )
        return Compound("callable", (self.make(result, min(depth - 1, 1)),), head + ": {}")

    def fits(self, value: Value, kind: Kind) -> bool:
        return self.fitting(value, kind) is not None

    def fitting(self, value: Value, kind: Kind) -> Kind | None:
        """The alternative of `kind` that the value belongs to."""
        for option in alternatives(kind):
            if option.name == "any" or self._is(value, option):
                return option
        return None

    def _is(self, value: Value, kind: Kind) -> bool:
        if kind.name == "choice":
            return any(repr(value) == repr(option) for option in kind.detail)
        if isinstance(value, Constant):
            name = type(value.value).__name__
            if name == kind.name == "int" and kind.detail:
                return bool(kind.detail[0] <= value.value <= kind.detail[1])
            return name == kind.name or (
                name == "str" and kind.name in ("word", "numeral", "option")
            )
        if kind.name == "object":
            return self._is_instance(value, kind.detail)
        if isinstance(value, Case) or value.kind != (
            "tuple" if kind.name == "record" else kind.name
        ):
            return False
        if kind.name == "callable":
            return True
        if kind.name != "record" and value.form != (
            kind.detail if isinstance(kind.detail, str) else ""
        ):
            return False
        expected = item_kinds(value, kind)
        return len(expected) == len(value.items) and all(map(self.fits, value.items, expected))

    def _is_instance(self, value: Value, cls: type) -> bool:
        if not isinstance(value, Case):
            keys = {
                key.value
                for pair in children(value)
                for key in children(pair)[:1]
                if isinstance(key, Constant)
            }
            is_whole = hasattr(cls, "__total__") and keys >= getattr(
                cls, "__required_keys__", set()
            )
            return is_whole and self._is(value, self.catalog.signatures.typed_dict(cls))
        makers = {maker.name for maker in self.catalog.makers(cls)} | self._made_by[
            cls.__qualname__
        ]
        return value.steps[0].operation in makers and self.is_well_typed(value)

    def is_well_typed(self, case: Case, *, annotated_only: bool = False) -> bool:
        for step in case.steps:
            operation = self.catalog.operations.get(step.operation)
            declared = (
                {p.name: p.kind for p in operation.parameters if p.annotated or not annotated_only}
                if operation
                else {}
            )
            if not all(self.fits(a.value, declared.get(a.name, ANY)) for a in step.arguments):
                return False
        return True


def item_kinds(value: Compound, kind: Kind) -> list[Kind]:
    """The kind that each item of a value should have."""
    if kind.name == "dict":
        fields = dict(kind.detail or ())
        keys = [(*children(pair), pair)[0] for pair in value.items]
        known = [fields.get(key.value) if isinstance(key, Constant) else None for key in keys]
        return [Kind("record", (kinds.STR, field) if field else kind.parts) for field in known]
    if kind.name in ("list", "tuple", "set"):
        return [kind.parts[0]] * len(value.items)
    return list(kind.parts)


def step_with(operation: Operation, given: dict[str, Value]) -> Step:
    arguments = (
        Argument(p.name, given[p.name], p.style) for p in operation.parameters if p.name in given
    )
    return Step(operation.name, operation.form, tuple(arguments), operation.owner)
