"""Django: set it up as the project's tests do, and keep its models' rows in memory."""

from __future__ import annotations

import ast
import os
import re
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from testgen.program.python.frameworks import django_helpers
from testgen.program.python.frameworks.fields import type_of_field
from testgen.program.python.frameworks.reach import leans_on, text_in
from testgen.program.python.frameworks.tables import UUID_KEY, Column, Database, Table
from testgen.program.python.model.cases import Case
from testgen.program.python.model.types import INT
from testgen.program.python.model.values import (
    Constant,
    Name,
    Route,
    Value,
    attribute,
    builtin,
    call,
    item,
)
from testgen.program.python.runtime import views
from testgen.program.python.runtime.evaluation import Evaluator
from testgen.program.python.runtime.project import name_of, resolve

HELPERS = Name(django_helpers.__name__)
_IN_MEMORY = call(HELPERS.dot("django_in_memory"))
_VARIABLE = "DJANGO_SETTINGS_MODULE"
_SETTING = re.compile(rf"""{_VARIABLE}["']?\]?\s*[,=:]\s*["']?([\w.]+)""")
# In the order of trust: where the tests' settings are named, and then where the site's are.
_NAMING = ("pytest.ini", "pyproject.toml", "tox.ini", "setup.cfg", "runtests.py", "manage.py")
_USUAL = ("tests/settings.py", "tests/test_settings.py", "test_settings.py", "settings.py")
_OUTBOX = Name("django.core", "mail.outbox")
_UNREPEATABLE = ("today", "utcnow", "uuid1", "uuid4")
_MOST_MAILS = 2

views.LIBRARY_VIEWS["django.QuerySet"] = (views.AS_LIST,)


class DjangoModels(Database):
    package = "django"

    def prelude(self) -> tuple[Value, ...]:
        text = text_in(Path(self.host.project.path))
        settings = next(self._settings(), None)
        if not settings or not _imports_any(self.host.parse()) or not find_spec("django"):
            return ()
        naming = call(Name("os", "environ.setdefault"), Constant(_VARIABLE), Constant(settings))
        steps = (naming, call(Name("django", "setup")))
        if "django" not in text:  # it may well import without, so a failure must not count
            try:
                for step in steps:
                    Evaluator({}).value(step)
            except Exception:
                return ()
        return steps

    def find(self) -> bool:
        if not is_set_up() or not leans_on(self.host.project, "django", "rest_framework"):
            return False
        project, registry = self.host.project, resolve(Name("django.apps", "apps"))
        models = [model for model in registry.get_models() if project.owns(model)]
        related = [f.related_model for model in models for f in model._meta.concrete_fields]
        wanted = dict.fromkeys(filter(None, (*models, user_model(), *related)))
        self._models = {model: name for model in wanted if (name := name_of(model))}
        self.tables = [_table(model, name) for model, name in self._models.items()]
        with Evaluator({}).value(_IN_MEMORY):  # making the tables takes longer than a run may
            return True

    def fixtures(self) -> tuple[Value, ...]:
        return (_IN_MEMORY,)

    def readings(self) -> Iterator[Value]:
        """All but the times, which tend to come from the clock, and the salted passwords."""
        for model, name in self._models.items():
            fields = (f for f in model._meta.concrete_fields if "Date" not in type(f).__name__)
            kept = [Constant(field.attname) for field in fields if field.name != "password"]
            yield call(builtin("list"), call(_manager(model, name).dot("values"), *kept))
            for field in model._meta.local_many_to_many:
                links = name.dot(f"{field.name}.through._base_manager.values_list")
                yield call(builtin("list"), call(links))

    def stored(self, case: Case, objects: dict[Route, Any]) -> Iterator[Value]:
        yield from super().stored(case, objects)
        for at in range(min(len(resolve(_OUTBOX)), _MOST_MAILS)):
            yield from (attribute(item(_OUTBOX, Constant(at)), part) for part in ("to", "subject"))

    def _settings(self) -> Iterator[str]:
        """A conftest or pytest-django has had its turn by now."""
        if _VARIABLE in os.environ:
            yield os.environ[_VARIABLE]
        if "django.conf" in sys.modules and sys.modules["django.conf"].settings.configured:
            return
        folders = (Path(self.host.assignment.project), Path(self.host.assignment.root))
        for file in (folder / name for name in _NAMING for folder in folders):
            yield from _SETTING.findall(text_in(file)) if file.is_file() else ()
        for name in _USUAL:
            if (file := folders[0] / name).is_file() and "INSTALLED_APPS" in text_in(file):
                yield name.removesuffix(".py").replace("/", ".")


def is_set_up() -> bool:
    return "django.apps" in sys.modules and bool(sys.modules["django.apps"].apps.ready)


def user_model() -> Any:
    if not resolve(Name("django.apps", "apps")).is_installed("django.contrib.auth"):
        return None
    return resolve(Name("django.contrib.auth", "get_user_model"))()


def _imports_any(tree: ast.Module) -> bool:
    """Anything but the standard library, as far as this Python can tell."""
    standard = getattr(sys, "stdlib_module_names", ())
    imports = (n for n in ast.walk(tree) if isinstance(n, (ast.Import, ast.ImportFrom)))
    homes = (
        "" if getattr(n, "level", 0) else getattr(n, "module", n.names[0].name) for n in imports
    )
    return any(home.partition(".")[0] not in standard for home in homes)


def _manager(model: Any, name: Name) -> Name:
    return name.dot("objects" if hasattr(model, "objects") else "_base_manager")


def _table(model: Any, name: Name) -> Table:
    fields = [f for f in model._meta.concrete_fields if not getattr(f, "generated", False)]
    parents = tuple(f.related_model.__name__ for f in fields if f.related_model)
    aliases = tuple(r.get_accessor_name() or r.name for f in fields if (r := f.remote_field))
    aliases = tuple(alias for alias in aliases if alias and not alias.endswith("+"))
    insert = _manager(model, name).dot("create")
    return Table(model.__name__, tuple(map(_column, fields)), insert, (), aliases, parents, model)


def _column(field: Any) -> Column:
    is_link = field.is_relation and "UUID" in type(field.target_field).__name__
    of = type_of_field(field.target_field if is_link else field, field.name)
    is_set_for_us = getattr(field, "auto_now", False) or getattr(field, "auto_now_add", False)
    # A default that is computed, such as a new UUID, would differ from run to run.
    is_computed = getattr(field.default, "__name__", "") in _UNREPEATABLE
    has_default = field.has_default() or field.null or field.blank or is_set_for_us
    required = (is_computed or not has_default) and field.name != "password"
    return Column(field.attname, of, required, field.primary_key and of in (INT, UUID_KEY))
