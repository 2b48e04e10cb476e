"""Flask: each view through `test_client()`, and other functions inside a request's context."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from typing import Any

from testgen.program.python.analysis.catalog import Catalog, Need
from testgen.program.python.frameworks import web, web_helpers, words
from testgen.program.python.frameworks.handlers import Handler, keyword
from testgen.program.python.frameworks.reach import globals_of, leans_on, modules_with, names_from
from testgen.program.python.frameworks.requests import KEY, Request, as_texts, filled_in
from testgen.program.python.model.cases import Case, Given
from testgen.program.python.model.types import (
    BYTES,
    FLOAT,
    STR,
    Made,
    Mapping,
    Parameter,
    Record,
    Template,
    choice,
    fixed,
    made,
)
from testgen.program.python.model.values import (
    RESULT,
    Constant,
    Name,
    Type,
    Value,
    attribute,
    call,
    method,
)
from testgen.program.python.runtime import views
from testgen.program.python.runtime.evaluation import Evaluator
from testgen.program.python.runtime.project import look_up, resolve

_HELPERS = Name(web_helpers.__name__)
_HOLE = re.compile(r"<(?:(\w+)(?:\((.*?)\))?:)?(\w+)>")
_BY_CONVERTER: dict[str, Type] = {"int": KEY, "float": FLOAT, "uuid": words.UUID}
_UPLOAD = Record((made(Name("io", "BytesIO"), BYTES), choice("notes.txt", "photo.png", "")))
_SETTINGS = {"TESTING": True, "SECRET_KEY": "for tests", "WTF_CSRF_ENABLED": False}

views.LIBRARY_VIEWS["werkzeug.Response"] = web.STATUS


class Flask(web.Web):
    package, response = "flask", ("werkzeug.Response",)
    json, text = method(RESULT, "get_json"), attribute(RESULT, "text")

    def find(self) -> bool:
        """The first application that serves the module, or else any."""
        if not leans_on(self.host.project, "flask"):
            return False
        found: list[tuple[Value, Any]] = []
        for expression in self._candidates():
            try:
                app = Evaluator({}).value(expression)
            except (Exception, SystemExit):  # a factory may need what is not here
                continue
            if isinstance(app, resolve(Name("flask", "Flask"))):
                found.append((expression, app))
                if self._serves_module(app) or not (self._blueprints() or "route" in self.names):
                    self._expression, self._app = found[-1]
                    return True
        for self._expression, self._app in found[:1]:
            return True
        return False

    def fixtures(self) -> tuple[Value, ...]:
        settings = {name: Constant(value) for name, value in _SETTINGS.items()}
        config = attribute(self._expression, "config")
        return (call(Name("unittest.mock", "patch.dict"), config, **settings),)

    def extend(self, catalog: Catalog) -> None:
        catalog.driven |= {"flask", "werkzeug"}
        direct = list(catalog.entries)
        for rule in self._app.url_map.iter_rules():
            view = self._app.view_functions.get(rule.endpoint)
            verbs = [verb for verb in web.VERBS if verb.upper() in (rule.methods or ())]
            for verb in verbs:
                handler = Handler(catalog, _function_for(view, verb))
                if handler.is_under_test:
                    handler.set_aside()
                    send = attribute(method(self._expression, "test_client"), verb)
                    address = Parameter("path", _address(rule.rule, handler), is_declared=True)
                    parameters = (address, *_contents(Request(handler), verb in web.WITH_BODY))
                    way = verb if len(verbs) > 1 and not hasattr(view, "view_class") else ""
                    needs = handler.add(send, parameters, way).needs
                    needs.update((need.setup, need) for need in self._session(handler))
        borrowed = names_from(self.host.project, "flask", "werkzeug")
        for operation in direct:
            handler = Handler.of(catalog, operation)
            given = tuple(_contents(Request(handler), has_body=True))
            how = [keyword("method", choice("GET", "POST"))] * handler.mentions("request")
            context = Made(attribute(self._expression, "test_request_context"), (*how, *given))
            is_usual = handler.mentions(*borrowed) and not handler.mentions("Flask")
            inside = Need(Given("request", is_entered=True), context, is_always=is_usual)
            has_user = handler.mentions("session", "current_user")
            around = (*self._session(handler), inside) if has_user else (inside,)
            operation.needs.update((need.setup, need) for need in around)

    def about(self, response: Any, case: Case) -> Iterator[Value]:
        yield from super().about(response, case)
        if "Set-Cookie" in response.headers:
            yield call(_HELPERS.dot("session_after"), self._expression, RESULT)

    def _candidates(self) -> Iterator[Value]:
        project, cls = self.host.project, resolve(Name("flask", "Flask"))
        yield from (name for name, _ in globals_of(project, cls))
        for module in modules_with(self.host, r"\bFlask\("):
            for name, thing in list(vars(module).items()):
                if issubclass(type(thing), cls):
                    yield Name(module.__name__, name)
                elif inspect.isfunction(thing) and "Flask" in thing.__code__.co_names:
                    yield call(_HELPERS.dot("flask_app"), Name(module.__name__, name))
        yield from (call(_HELPERS.dot("serving_blueprint"), name) for name in self._blueprints())

    def _blueprints(self) -> list[Name]:
        found = globals_of(self.host.project, resolve(Name("flask", "Blueprint")))
        return [name for name, _ in found if name.module == self.host.project.module_name]

    def _serves_module(self, app: Any) -> bool:
        homes = (look_up(view, "__module__") for view in app.view_functions.values())
        return self.host.project.module_name in homes

    def _session(self, handler: Handler) -> Iterator[Need]:
        """Hooks and decorators read the session too, to find out who is logged in."""
        app, fields = self._app, Request(handler).session()
        hooks = [hook for hooks in app.before_request_funcs.values() for hook in hooks]
        for function in (*hooks, *handler.decorators()):
            fields |= Request(Handler(handler.catalog, function)).session()
        if hasattr(app, "login_manager"):
            fields["_user_id"] = words.spelled(KEY)
        if fields:
            given = (fixed(self._expression), Parameter("", filled_in(fields), is_declared=True))
            is_usual = not handler.mentions("is_authenticated")  # else it serves guests too
            holding = Made(_HELPERS.dot("session_with"), given)
            yield Need(Given("session", is_entered=True), holding, is_always=is_usual)


def _function_for(view: Any, verb: str) -> Any:
    cls = look_up(view, "view_class")
    return look_up(cls, verb) or look_up(cls, "dispatch_request") or view


def _address(rule: str, handler: Handler) -> Type:
    def hole(converter: str, arguments: str, name: str) -> Type:
        if converter == "any":
            return choice(*re.findall(r"[\w.-]+", arguments))
        return _BY_CONVERTER.get(converter) or words.segment(handler.type_of(name), name)

    return Template(_HOLE.sub("{}", rule), tuple(hole(*found) for found in _HOLE.findall(rule)))


def _contents(request: Request, has_body: bool) -> Iterator[Parameter]:
    if query := request.texts("args", "values"):
        yield keyword("query_string", filled_in(query), required=bool(request.uses("args")))
    form = request.texts("form") | as_texts(request.forms())
    form |= dict.fromkeys(request.fields("files"), _UPLOAD)
    if has_body and request.uses("json", "get_json"):
        fields = request.fields("json", "get_json")
        yield keyword("json", filled_in(fields) if fields else Mapping(STR, STR), required=True)
    elif has_body and form:
        yield keyword("data", filled_in(form), required=True)
    elif has_body and request.uses("data", "get_data"):
        yield keyword("data", STR)
    if headers := request.texts("headers"):
        yield keyword("headers", filled_in(headers), required=True)
