"""A row in the table of a domain's outputs, from which help, errors and stamps follow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

from testgen.render.stamp import Comment

if TYPE_CHECKING:
    from testgen.render.templates import Templates

FOLDER = "/"
"""The ending of an output that names a folder, which the command replaces by its files."""

View = TypeVar("View")
"""What a domain's outputs are made from: its result, with whatever else they show."""

Writer: TypeAlias = Callable[[View, "Templates"], str]


@dataclass(frozen=True)
class Output(Generic[View]):
    """A kind of file that -o can name."""

    ending: str
    what: str
    write: Writer[View]
    comment: Comment | None = None
    """How the file holds its stamp. One with no comments has none."""
    suite: bool = False
    """People edit suites, so one is replaced only while it matches its stamp."""
    vet: Callable[..., None] | None = None
    """Given the problem before the search, raises if this could not be written after it."""


def template(name: str, variables: Callable[[View], Mapping[str, Any]]) -> Writer[View]:
    """The writer that fills one template."""
    return lambda view, templates: templates.render(name, **variables(view))
