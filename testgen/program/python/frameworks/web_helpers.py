"""Copied into suites that use Flask or FastAPI. See `runtime.helpers` for the rules."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import gettempdir
from typing import Any
from unittest.mock import patch


@functools.cache
def built(factory: Any) -> Any:
    """One application serves all tests."""
    return factory()


@functools.cache
def flask_app(factory: Any) -> Any:
    """One application serves all tests. It does not see the project's instance folder."""
    with patch("flask.Flask.auto_find_instance_path", lambda _: gettempdir()):
        return factory()


@functools.cache
def serving_blueprint(blueprint: Any) -> Any:
    from flask import Flask

    app = Flask(blueprint.import_name)
    app.register_blueprint(blueprint)
    return app


@contextmanager
def session_with(app: Any, values: Any) -> Iterator[None]:
    """Each request finds these values in its session."""
    real_open = app.session_interface.open_session

    def open_session(*args: Any) -> Any:
        session = real_open(*args)
        dict.update(session, values)
        return session

    with patch.object(app.session_interface, "open_session", open_session):
        yield


def session_after(app: Any, response: Any) -> Any:
    cookies = (c.split(";")[0].split("=", 1) for c in response.headers.getlist("Set-Cookie"))
    cookie = dict(cookies)[app.config["SESSION_COOKIE_NAME"]]
    signer = app.session_interface.get_signing_serializer(app)
    session = signer.loads(cookie) if cookie else {}
    return {k: v for k, v in session.items() if k not in ("_id", "csrf_token")}


def serving_router(router: Any) -> Any:
    from fastapi import FastAPI

    apps = vars(serving_router).setdefault("apps", {})
    if id(router) not in apps:
        apps[id(router)] = FastAPI()
        apps[id(router)].include_router(router)
    return apps[id(router)]


def overriding(app: Any, dependency: Any, value: Any) -> Any:
    return patch.dict(app.dependency_overrides, {dependency: lambda: value})
