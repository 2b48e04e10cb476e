"""Django's views: through the test client where an address leads to them, or else directly."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from testgen.program.python.analysis.catalog import Catalog, Need, Operation
from testgen.program.python.frameworks import web, words
from testgen.program.python.frameworks.django_models import HELPERS, is_set_up, user_model
from testgen.program.python.frameworks.fields import type_of_field
from testgen.program.python.frameworks.handlers import Handler, keyword, make_intrusive, setting
from testgen.program.python.frameworks.reach import leans_on
from testgen.program.python.frameworks.requests import KEY, Fields, Request, as_texts, filled_in
from testgen.program.python.model.cases import Case, Given
from testgen.program.python.model.types import (
    Made,
    Parameter,
    Template,
    choice,
    fixed,
    made,
    union,
)
from testgen.program.python.model.values import (
    RESULT,
    Constant,
    Name,
    Type,
    Value,
    attribute,
    call,
    item,
    method,
)
from testgen.program.python.runtime import views
from testgen.program.python.runtime.project import look_up, name_of, resolve

_CLIENT, _FACTORY = (call(Name("django.test", name)) for name in ("Client", "RequestFactory"))
_LOGIN = Given("login", is_entered=True)
_AS_JSON = setting("content_type", Constant("application/json"))
_HOLE = re.compile(r"%\((\w+)\)s")
_FROM_MIDDLEWARE = ("user", "session", "messages", "login_required", "permission_required")
_ROLES = {"is_staff": "(?i)staff|IsAdmin", "is_superuser": "(?i)superuser|perm"}
_MOST_CONTEXT = 4

views.LIBRARY_VIEWS["django.HttpResponseBase"] = web.STATUS
views.LIBRARY_VIEWS["django.HttpRequest"] = (views.reading("method"),)


class DjangoViews(web.Web):
    package, response = "django", ("django.HttpResponseBase",)
    json, text = method(RESULT, "json"), method(attribute(RESULT, "content"), "decode")

    def find(self) -> bool:
        if not is_set_up() or not leans_on(self.host.project, "django", "rest_framework"):
            return False
        resolve(Name("django.test"))
        try:
            patterns = resolve(Name("django.urls", "get_resolver"))().url_patterns
            self._routes = list(_routes(patterns, ""))
        except Exception:  # there are no addresses, or some view does not import
            self._routes = []
        return True

    def extend(self, catalog: Catalog) -> None:
        for operation in list(catalog.entries):
            self._give_request(Handler.of(catalog, operation), operation)
        classes = [cls for cls in catalog.classes.values() if hasattr(cls, "as_view")]
        for cls in classes:
            _set_aside(catalog, cls)
        routed = set()
        for pattern, view in self._routes:
            for verb, handler, cls in _handlers(catalog, view):
                if (handler.name, verb) not in routed or "(" in pattern:  # or has other arguments
                    routed.add((handler.name, verb))
                    handler.set_aside()
                    address = Parameter("path", _address(pattern, handler), is_declared=True)
                    given = (address, *_contents(handler, verb, cls))
                    self._log_in(handler.add(attribute(_CLIENT, verb), given, _way(verb, cls)))
        for cls in classes:
            if name := name_of(cls):
                self._add_unrouted(catalog, cls, name, {known for known, _ in routed})

    def json_of(self, response: Any) -> Value:
        """Only the test client's response parses its own body."""
        parsed = call(Name("json", "loads"), attribute(RESULT, "content"))
        return self.json if hasattr(response, "json") else parsed

    def about(self, response: Any, case: Case) -> Iterator[Value]:
        yield from super().about(response, case)
        if any(template.name for template in (look_up(response, "templates") or ())[:1]):
            yield attribute(item(attribute(RESULT, "templates"), Constant(0)), "name")
            keys = dict.fromkeys([*self.strings, "object_list"])
            shown = [key for key in keys if _is_telling(response.context, key)]
            for key in shown[:_MOST_CONTEXT]:
                yield item(attribute(RESULT, "context"), Constant(key))
        if look_up(look_up(look_up(response, "wsgi_request"), "_messages"), "added_new"):
            yield call(HELPERS.dot("messages_after"), RESULT)

    def _give_request(self, handler: Handler, operation: Operation) -> None:
        if any(parameter.name == "request" for parameter in operation.parameters):
            of = union(*(self._request(handler, verb, None) for verb in _verbs(handler)))
            operation.parameters = tuple(_retyped(p, of) for p in operation.parameters)
            self._log_in(operation)

    def _add_unrouted(self, catalog: Catalog, cls: Any, name: Name, routed: set[str]) -> None:
        try:
            view = cls.as_view()
        except Exception:  # a viewset needs to be told its actions
            return
        for verb, handler, _ in _handlers(catalog, view):
            if handler.name not in routed:
                key = [keyword("pk", KEY, required=True)] * hasattr(cls, "pk_url_kwarg")
                given = (Parameter("request", self._request(handler, verb, cls)), *key)
                self._log_in(handler.add(call(name.dot("as_view")), given, _way(verb, cls)))

    def _request(self, handler: Handler, verb: str, cls: Any) -> Type:
        given = (fixed(Constant("/")), *_contents(handler, verb, cls))
        request = Made(attribute(_FACTORY, verb), given)
        is_served = cls or not self.names.isdisjoint(_FROM_MIDDLEWARE)
        return made(HELPERS.dot("as_served"), request) if is_served else request

    def _log_in(self, operation: Operation) -> None:
        cares = any(re.search(r"(?i)user|login|permission|auth|staff", n) for n in self.names)
        if cares and (users := user_model()):
            known = {field.name for field in users._meta.concrete_fields}
            roles = [
                keyword(role, choice(True, True, False), required=True)
                for role, signs in _ROLES.items()
                if role in known and any(re.search(signs, name) for name in self.names)
            ]
            login = Made(HELPERS.dot("logged_in"), tuple(roles))
            operation.needs[_LOGIN] = Need(_LOGIN, login, is_always=True)


def _set_aside(catalog: Catalog, cls: type) -> None:
    """Django makes the objects of a view's class, and calls their methods."""
    methods = catalog.methods[cls.__qualname__]
    prefix = f"{cls.__qualname__}."
    for operation in [o for o in catalog.entries if f"{o.name}.".startswith(prefix)]:
        if operation.definition:
            make_intrusive(catalog, operation)
        else:
            catalog.entries.remove(operation)
            if operation in methods:
                methods.remove(operation)
                del catalog.operations[operation.name]
    for maker in catalog.makers(cls):
        maker.parameters = tuple(p for p in maker.parameters if p.required)


def _retyped(parameter: Parameter, request: Type) -> Parameter:
    if parameter.name == "request":
        return parameter._replace(type=request, is_declared=True)
    is_key = parameter.name == "pk" or parameter.name.endswith("_id")
    return parameter._replace(type=KEY) if is_key else parameter


def _routes(patterns: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    """Each view, with the regular expression of its whole address."""
    for entry in patterns:
        pattern = prefix + entry.pattern.regex.pattern.removeprefix("^")
        if hasattr(entry, "url_patterns"):
            yield from _routes(entry.url_patterns, pattern)
        elif "(?P<format>" not in pattern:  # the twin that the REST framework adds
            yield pattern, entry.callback


def _handlers(catalog: Catalog, view: Any) -> Iterator[tuple[str, Handler, Any]]:
    """For each verb that a view of the module answers: its function, and its class if any."""
    cls = look_up(view, "view_class") or look_up(view, "cls")
    if cls is None:
        handler = Handler(catalog, view)
        yield from ((verb, handler, None) for verb in _verbs(handler) if handler.is_under_test)
        return
    actions = look_up(view, "actions") or {verb: verb for verb in web.VERBS if hasattr(cls, verb)}
    for verb, action in actions.items():
        handler = Handler(catalog, getattr(cls, action))
        if verb in web.VERBS and (
            handler.is_under_test or cls.__module__ == catalog.module.__name__
        ):
            if not handler.is_under_test:  # it is inherited, and calls the class's hooks
                handler = Handler.of_class(catalog, cls, action)
            yield from [(verb, handler, cls)] * bool(handler.definition)


def _verbs(handler: Handler) -> list[str]:
    """GET, and the others that the function speaks of."""
    text = " ".join(handler.texts()).lower()
    named = re.findall(r"['._](post|put|patch|delete)\b(?!\()", text)
    implied = ["post"] * bool(re.search(r"form|request\.(body|method)", text))
    return [verb for verb in web.VERBS if verb in ("get", *named, *implied)]


def _way(verb: str, cls: Any) -> str:
    return "" if verb == "get" or cls else verb


def _address(pattern: str, handler: Handler) -> Type:
    def hole(name: str) -> Type:
        group = re.search(rf"\(\?P<{name}>([^)]*)", pattern)
        allowed = group[1] if group else r"\d"
        if "{8}-" in allowed:
            return words.UUID
        is_key = allowed.startswith((r"\d", "[0-9]")) or name in ("id", "pk")
        return KEY if is_key else words.segment(handler.type_of(name), name)

    form, _ = resolve(Name("django.utils.regex_helper", "normalize"))(pattern)[0]
    return Template("/" + _HOLE.sub("{}", form), tuple(map(hole, _HOLE.findall(form))))


def _contents(handler: Handler, verb: str, cls: Any) -> Iterator[Parameter]:
    request = Request(handler)
    declared = request.forms(look_up(cls, "form_class"), look_up(cls, "serializer_class"))
    is_json = request.uses("body", "data") or look_up(cls, "serializer_class")
    if verb == "get":
        query = request.texts("GET", "query_params")
        yield from [keyword("data", filled_in(query), required=True)] * bool(query)
    elif is_json:
        fields = as_texts(declared) | request.fields("body", "data")
        yield from (keyword("data", filled_in(fields), required=True), _AS_JSON)
    elif form := as_texts(_edited(cls) | declared) | request.texts("POST"):
        yield from [keyword("data", filled_in(form), required=True)] * (verb == "post")
    headers = {
        f"HTTP_{k.upper().replace('-', '_')}": t for k, t in request.texts("headers").items()
    }
    for name, of in (headers | request.texts("META")).items():
        yield from [keyword(name, of)] * name.isidentifier()


def _edited(cls: Any) -> Fields:
    """What a generic view's own form takes."""
    model, names = look_up(cls, "model"), look_up(cls, "fields") or ()
    fields = [*model._meta.concrete_fields, *model._meta.many_to_many] if model else []
    wanted = (f for f in fields if f.editable and (names == "__all__" or f.name in names))
    return {field.name: type_of_field(field, field.name) for field in wanted}


def _is_telling(context: Any, key: str) -> bool:
    """A form shows more by what the view does with it."""
    is_there = key.isidentifier() and key in context
    return is_there and not hasattr(context[key], "is_bound") and key not in ("user", "request")
