"""pydantic and attrs: the arguments of a model keep to its constraints, and go by its aliases."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from testgen.program.python.analysis import conversion
from testgen.program.python.analysis.catalog import Catalog
from testgen.program.python.frameworks import words
from testgen.program.python.frameworks.driver import Driver
from testgen.program.python.frameworks.schemas import Schemas
from testgen.program.python.model.types import (
    FLOAT,
    INT,
    STR,
    Between,
    Many,
    OneOf,
    Parameter,
    Record,
    alternatives,
    bare,
)
from testgen.program.python.model.values import ANY, Type
from testgen.program.python.runtime.project import look_up

_BOUNDS = {">": "exclusiveMinimum", ">=": "minimum", "<": "exclusiveMaximum", "<=": "maximum"}
_WORDS = {"min_length": "minLength", "max_length": "maxLength", "pattern": "pattern"}
_PYDANTICS_WORDS = _WORDS | dict(zip(("gt", "ge", "lt", "le"), _BOUNDS.values()))
_KINDS: dict[Type, str] = {FLOAT: "number", INT: "integer", STR: "string"}

conversion.LIBRARY.update(
    {
        **{f"pydantic.{name}": words.URL for name in ("AnyHttpUrl", "AnyUrl", "HttpUrl")},
        "pydantic.EmailStr": words.EMAIL,
        "pydantic.SecretStr": words.PASSWORD,
    }
)


class _Models(Driver):
    def valid(self, cls: Any, parameter: Parameter) -> Parameter:
        raise NotImplementedError

    def is_model(self, cls: Any) -> bool:
        raise NotImplementedError

    def extend(self, catalog: Catalog) -> None:
        own = filter(self.host.project.owns, list(catalog.index.classes))
        for cls in filter(self.is_model, own):
            for maker in catalog.makers(cls):
                if maker.name == cls.__qualname__:
                    maker.parameters = tuple(self.valid(cls, p) for p in maker.parameters)


class Pydantic(_Models):
    package = "pydantic"

    def is_model(self, cls: Any) -> bool:
        return isinstance(look_up(cls, "model_fields"), dict) and "__table__" not in vars(cls)

    def valid(self, cls: Any, parameter: Parameter) -> Parameter:
        by_alias = {
            str(n): f for f in cls.model_fields.values() for n in (f.alias, f.validation_alias)
        }
        field = cls.model_fields.get(parameter.name) or by_alias.get(parameter.name)
        if field is None:
            return parameter
        if isinstance(field.validation_alias, str):
            parameter = parameter._replace(name=field.validation_alias)
        marks = [*field.metadata, *_marks_in(field.annotation)]
        found = {
            key: value
            for mark in marks
            for name, key in _PYDANTICS_WORDS.items()
            if (value := look_up(mark, name)) is not None
        }
        return parameter._replace(type=_within(parameter.type, found))


class Attrs(_Models):
    package = "attr"

    def is_model(self, cls: Any) -> bool:
        return hasattr(cls, "__attrs_attrs__")

    def valid(self, cls: Any, parameter: Parameter) -> Parameter:
        named = (a for a in cls.__attrs_attrs__ if a.name.lstrip("_") == parameter.name)
        found: dict[str, Any] = {}
        for check in _checks(look_up(next(named, None), "validator")):
            if (options := look_up(check, "options")) is not None:
                listed = conversion.one_of(*sorted(options, key=repr))
                return parameter if listed == ANY else parameter._replace(type=listed)
            if look_up(check, "compare_op") in _BOUNDS:
                found[_BOUNDS[check.compare_op]] = check.bound
            found |= {k: v for name, k in _WORDS.items() if (v := look_up(check, name)) is not None}
        return parameter._replace(type=_within(parameter.type, found))


def _marks_in(annotation: Any) -> Iterator[Any]:
    """Those inside `Optional[Annotated[...]]`, which pydantic leaves where they are."""
    is_union = "Union" in str(look_up(annotation, "__origin__") or type(annotation))
    for option in annotation.__args__ if is_union else ():
        for mark in look_up(option, "__metadata__") or ():
            yield from (mark, *(look_up(mark, "metadata") or ()))


def _checks(validator: Any) -> Iterator[Any]:
    """The validators inside `and_` and `optional`."""
    inner = look_up(validator, "_validators") or filter(None, [look_up(validator, "validator")])
    yield validator
    yield from (check for each in inner for check in _checks(each))


def _within(of: Type, constraints: dict[str, Any]) -> Type:
    """`constraints` is in the words of JSON Schema."""
    if not constraints:
        return of
    schema = {key: getattr(value, "pattern", value) for key, value in constraints.items()}
    is_numeric = all(isinstance(schema.get(key, 0), (int, float)) for key in _BOUNDS.values())

    def narrowed(option: Type) -> Type:
        if isinstance(option, Many) and schema.get("minLength"):
            return Record((option.item,) * schema["minLength"], option.kind)
        kind = "integer" if isinstance(option, Between) else _KINDS.get(option)
        return Schemas({}).type_of({**schema, "type": kind}) if kind and is_numeric else option

    options = alternatives(bare(of))
    found = [narrowed(option) for option in options if option != INT or FLOAT not in options]
    return found[0] if len(found) == 1 else OneOf(tuple(found))
