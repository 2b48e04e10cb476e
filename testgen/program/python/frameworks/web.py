"""What the drivers of web frameworks share: what to assert of a response."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

from testgen.program.python.frameworks.driver import Driver
from testgen.program.python.frameworks.excerpts import excerpts
from testgen.program.python.model.cases import Case
from testgen.program.python.model.values import RESULT, Constant, Route, Value, attribute, item
from testgen.program.python.runtime import views
from testgen.program.python.runtime.evaluation import Evaluator
from testgen.program.python.runtime.project import look_up

STATUS = (views.reading("status_code"),)
VERBS = ("get", "post", "put", "patch", "delete")
WITH_BODY = ("post", "put", "patch")
REDIRECTS = range(300, 400)

_LONGEST_BODY = 300  # characters; of a longer page, only excerpts are asserted
_HEADERS = ("Location", "Allow", "Content-Disposition", "WWW-Authenticate")
_INVALID = 422  # the body is in the words of the validating library


class Web(Driver):
    """Its subclass says how a response shows its body."""

    response: ClassVar[tuple[str, ...]]
    """The qualified names of its classes."""
    json: ClassVar[Value]
    text: ClassVar[Value]

    def is_response(self, thing: Any) -> bool:
        return any(views.qualified(cls) in self.response for cls in type(thing).__mro__)

    def declines(self, result: Any) -> bool:
        return self.is_response(result) and result.status_code >= REDIRECTS.stop

    def stored(self, case: Case, objects: dict[Route, Any]) -> Iterator[Value]:
        response = objects.get((len(case.slots) - 1,))
        if self.is_response(response):
            yield from self.about(response, case)

    def about(self, response: Any, case: Case) -> Iterator[Value]:
        headers = look_up(response, "headers") or {}
        named = (name for name in headers.keys() if name.lower() in self.own_headers)  # noqa: SIM118
        for name in dict.fromkeys((*_HEADERS, *map(str.title, named))):
            if name in headers:
                yield item(attribute(RESULT, "headers"), Constant(name))
        try:
            text = Evaluator({"result": response}).value(self.text)
        except Exception:  # it is a stream, or no text
            return
        is_refusal = response.status_code == _INVALID and '"loc"' in text
        if "json" in headers.get("Content-Type", "") and text and not is_refusal:
            yield self.json_of(response)
        elif len(text) <= _LONGEST_BODY and "<!doctype" not in text.lower() and not is_refusal:
            yield from [self.text] * bool(text)
        elif response.status_code not in REDIRECTS:
            yield from excerpts(self.text, text, self.phrases, case)

    def json_of(self, response: Any) -> Value:
        return self.json

    @property
    def own_headers(self) -> set[str]:
        """Those that the module names."""
        return {text.lower() for text in self.strings if "-" in text} - {"content-length"}
