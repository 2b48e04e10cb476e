"""FastAPI: each route through `TestClient`, with the inputs that its own OpenAPI schema allows."""

from __future__ import annotations

import inspect
import re
import sys
from collections.abc import Iterator
from typing import Any

from testgen.program.python.analysis.catalog import Catalog, Need
from testgen.program.python.analysis.sources import signature_of
from testgen.program.python.frameworks import web, web_helpers, words
from testgen.program.python.frameworks.handlers import Handler, keyword, setting
from testgen.program.python.frameworks.reach import globals_of, leans_on, modules_with
from testgen.program.python.frameworks.requests import KEY, Request, filled_in
from testgen.program.python.frameworks.schemas import Schemas
from testgen.program.python.model.cases import Given
from testgen.program.python.model.types import (
    BYTES,
    INT,
    WORD,
    Made,
    Mapping,
    Parameter,
    Record,
    Template,
    choice,
    fixed,
)
from testgen.program.python.model.values import (
    ANY,
    RESULT,
    Constant,
    Name,
    Value,
    attribute,
    call,
    method,
)
from testgen.program.python.runtime import views
from testgen.program.python.runtime.evaluation import Evaluator
from testgen.program.python.runtime.importing import try_import
from testgen.program.python.runtime.project import look_up, name_of, resolve

_HELPERS = Name(web_helpers.__name__)
_HOLE = re.compile(r"\{(\w+)\}")
_UPLOAD = Record((choice("notes.txt", "photo.png"), BYTES))
_BEARER = Template("Bearer {}", (WORD,))
_PLACES = {"query": "params", "header": "headers"}

views.LIBRARY_VIEWS.update(dict.fromkeys(("httpx.Response", "httpx2.Response"), web.STATUS))


class FastApi(web.Web):
    package, response = "fastapi", ("httpx.Response", "httpx2.Response")
    json, text = method(RESULT, "json"), attribute(RESULT, "text")

    def find(self) -> bool:
        """The test client needs httpx, which the project may lack."""
        if not leans_on(self.host.project, "fastapi") or not try_import("fastapi.testclient"):
            return False
        for expression in self._candidates():
            try:
                app = Evaluator({}).value(expression)
                self._routes = [route for route in _routes(app) if self._is_own(route)]
            except (Exception, SystemExit):  # a factory may need what is not here
                continue
            if self._routes:
                self._expression = expression
                return True
        return False

    def extend(self, catalog: Catalog) -> None:
        catalog.driven.add(self.package)
        client = call(Name("fastapi.testclient", "TestClient"), self._expression)
        for route in self._routes:
            handler, (schemas, described) = Handler(catalog, route.endpoint), _described(route)
            verbs = [verb for verb in web.VERBS if verb.upper() in route.methods]
            for verb in verbs if handler.is_under_test else ():
                handler.set_aside()
                parameters = [*_inputs(route, described.get(verb, {}), schemas)]
                given = {parameter.name for parameter in parameters}
                parameters += [p for p in _read(Request(handler), verb) if p.name not in given]
                if "RedirectResponse" in self.names:
                    parameters.append(setting("follow_redirects", Constant(False)))
                operation = handler.add(
                    attribute(client, verb), parameters, verb * (len(verbs) > 1)
                )
                operation.needs.update((n.setup, n) for n in self._overrides(handler, route))

    def _candidates(self) -> Iterator[Value]:
        project, cls = self.host.project, resolve(Name("fastapi", "FastAPI"))
        yield from (name for name, _ in globals_of(project, cls))
        routers = globals_of(project, resolve(Name("fastapi", "APIRouter")))
        own = [name for name, _ in routers if name.module == project.module_name]
        for module in (
            modules_with(self.host, r"\bFastAPI\(") if own or "FastAPI" in self.names else ()
        ):
            for name, thing in list(vars(module).items()):
                if issubclass(type(thing), cls):
                    yield Name(module.__name__, name)
                elif inspect.isfunction(thing) and "FastAPI" in thing.__code__.co_names:
                    yield call(_HELPERS.dot("built"), Name(module.__name__, name))
        yield from (call(_HELPERS.dot("serving_router"), name) for name in own)

    def _is_own(self, route: Any) -> bool:
        is_own = look_up(look_up(route, "endpoint"), "__module__") == self.host.project.module_name
        return is_own and bool(look_up(route, "methods") and look_up(route, "dependant"))

    def _overrides(self, handler: Handler, route: Any) -> Iterator[Need]:
        """A dependency is replaced where it checks credentials or holds a connection.

        One that opens SQLAlchemy or sqlite3 runs for real, on the database in memory.
        """
        project = self.host.project
        for dependant in _dependants(route.dependant):
            function, name = dependant.call, name_of(dependant.call)
            if not name or not project.owns(function) or _is_in_memory(function):
                continue
            guards = (type(d.call).__module__ for d in _dependants(dependant))
            is_guarded = any(home.startswith("fastapi.security") for home in guards)
            holds = inspect.isgeneratorfunction(function) or inspect.isasyncgenfunction(function)
            is_direct = any(dependant is d for d in route.dependant.dependencies)
            if is_direct and (is_guarded or holds):
                of = handler.type_of(dependant.name) if dependant.name else choice(None)
                given = (fixed(self._expression), fixed(name), Parameter(dependant.name or "", of))
                is_usual = name.module != project.module_name
                override = Made(_HELPERS.dot("overriding"), given)
                yield Need(Given(str(name), is_entered=True), override, is_always=is_usual)


def _routes(app: Any) -> list[Any]:
    """Newer versions keep an included router whole."""
    flatten = look_up(sys.modules["fastapi.routing"], "iter_route_contexts") or iter
    return list(flatten(app.routes))


def _dependants(outer: Any) -> Iterator[Any]:
    for dependant in outer.dependencies:
        yield dependant
        yield from _dependants(dependant)


def _is_in_memory(function: Any) -> bool:
    code = look_up(inspect.unwrap(function), "__code__")
    named = [function.__globals__.get(name) for name in code.co_names] if code else []
    homes = [str(look_up(thing, "__name__")) for thing in named] + [
        str(look_up(thing, "__module__")) for thing in named
    ]
    is_provider = not look_up(signature_of(function), "parameters")
    return is_provider and any(h.startswith(("sqlalchemy", "sqlmodel", "sqlite3")) for h in homes)


def _described(route: Any) -> tuple[Schemas, dict[str, Any]]:
    try:
        describe = resolve(Name("fastapi.openapi.utils", "get_openapi"))
        document = describe(title="-", version="-", routes=[route])
    except Exception:  # a model has a type that JSON Schema cannot express
        document = {}
    return Schemas(document), document.get("paths", {}).get(route.path_format, {})


def _inputs(route: Any, operation: dict[str, Any], schemas: Schemas) -> Iterator[Parameter]:
    declared = operation.get("parameters", [])
    types = {p["name"]: schemas.type_of(p.get("schema"), p["name"]) for p in declared}
    holes = (
        KEY if types.get(name) == INT else words.segment(types.get(name, ANY), name)
        for name in _HOLE.findall(route.path_format)
    )
    address = Template(_HOLE.sub("{}", route.path_format), tuple(holes))
    yield Parameter("url", address, is_declared=True)
    for place, name in _PLACES.items():
        here = [p for p in declared if p["in"] == place]
        fields = [(p["name"], words.as_text(types[p["name"]], p["name"])) for p in here]
        fields += [("Authorization", _BEARER)] * (place == "header" and "security" in operation)
        required = frozenset(p["name"] for p in here if p.get("required"))
        if fields:
            yield keyword(
                name, Mapping(WORD, WORD, tuple(fields), required), required=bool(required)
            )
    for kind, body in list(operation.get("requestBody", {}).get("content", {}).items())[:1]:
        of = schemas.type_of(body.get("schema"))
        if "json" in kind:
            yield keyword("json", of, required=True)
        elif isinstance(of, Mapping):
            yield from _form(of, schemas.resolved(body["schema"]))


def _form(of: Mapping, schema: dict[str, Any]) -> Iterator[Parameter]:
    described = {name: str(part) for name, part in schema.get("properties", {}).items()}
    files = [name for name, text in described.items() if re.search("binary|octet-stream", text)]
    texts = [(name, words.as_text(t, name)) for name, t in of.fields if name not in files]
    for name, fields in (("data", texts), ("files", [(name, _UPLOAD) for name in files])):
        if fields:
            required = of.required & dict(fields).keys()
            yield keyword(
                name, Mapping(WORD, WORD, tuple(fields), frozenset(required)), required=True
            )


def _read(request: Request, verb: str) -> Iterator[Parameter]:
    """What the route takes from the request itself."""
    for name, member in (("params", "query_params"), ("headers", "headers")):
        if fields := request.texts(member):
            yield keyword(name, filled_in(fields))
    if verb in web.WITH_BODY and request.uses("json"):
        yield keyword("json", filled_in(request.fields("json")), required=True)
