"""Copied into suites that use Django. See `runtime.helpers` for the rules."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch


@contextmanager
def django_in_memory() -> Iterator[None]:
    """An empty SQLite database in memory for each configured one, and no mail or cache server."""
    from datetime import datetime

    from django.apps import apps
    from django.core import mail
    from django.core.cache import caches
    from django.core.management.sql import emit_post_migrate_signal
    from django.db import ConnectionHandler, connections
    from django.template import Template
    from django.test.utils import instrumented_test_render, override_settings

    class Stopped(datetime):
        @classmethod
        def now(cls, tz: Any = None) -> Any:
            return datetime(2030, 1, 15, 9, 30, tzinfo=tz)

    kept = vars(django_in_memory)
    if "memory" not in kept:
        sqlite = {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}
        kept["memory"] = ConnectionHandler({"default": sqlite})["default"]
        kept["memory"].ensure_connection = lambda: None  # pytest-django would refuse
        kept["memory"].inc_thread_sharing()
        kept["memory"].connect()
    memory = kept["memory"]
    local = {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}
    static = "django.contrib.staticfiles.storage.StaticFilesStorage"
    files = "django.core.files.storage.FileSystemStorage"
    settings = override_settings(
        ALLOWED_HOSTS=["*"],
        CACHES=dict.fromkeys(caches, local),
        DEBUG=False,
        EMAIL_BACKEND="django.core.mail.backends.locmem.EmailBackend",
        MEDIA_ROOT=str(Path.cwd()),
        PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"],
        SECURE_SSL_REDIRECT=False,
        STORAGES={"default": {"BACKEND": files}, "staticfiles": {"BACKEND": static}},
    )
    database = patch.object(type(connections), "__getitem__", lambda *_: memory)
    clock = patch("django.utils.timezone.datetime", Stopped)
    templates = patch.object(Template, "_render", instrumented_test_render)
    with settings, database, clock, templates, patch.object(mail, "outbox", [], create=True):
        if "empty" not in kept:
            for model in apps.get_models():
                # It may need another database, or share its table with another model.
                with suppress(Exception), memory.schema_editor() as editor:
                    editor.create_model(model)
            with suppress(Exception):
                emit_post_migrate_signal(0, False, "default")
            kept["empty"] = sqlite3.connect(":memory:")
            memory.connection.backup(kept["empty"])
        memory.connection.rollback()
        kept["empty"].backup(memory.connection)
        memory.disable_constraint_checking()  # a test makes only the rows that it needs
        try:
            yield
        finally:
            caches["default"].clear()
            with suppress(LookupError):
                apps.get_model("contenttypes.ContentType").objects.clear_cache()


@contextmanager
def logged_in(**fields: Any) -> Iterator[None]:
    """Each request comes from the user whose key is 1."""
    from django.contrib.auth import get_user_model

    users = get_user_model()._default_manager
    users.get_or_create(pk=1, defaults={users.model.USERNAME_FIELD: "ada"})
    users.filter(pk=1).update(**fields)
    with patch("django.contrib.auth.get_user", lambda _: users.get(pk=1)):
        yield


def as_served(request: Any) -> Any:
    """With what the usual middleware would add."""
    from django.apps import apps
    from django.contrib import auth
    from django.contrib.messages.storage.session import SessionStorage
    from django.contrib.sessions.backends.signed_cookies import SessionStore

    request.session = SessionStore()
    request._messages = SessionStorage(request)
    if apps.is_installed("django.contrib.auth"):
        request.user = auth.get_user(request)
    return request


def messages_after(response: Any) -> Any:
    from django.contrib.messages import get_messages

    return [str(message) for message in get_messages(response.wsgi_request)]
