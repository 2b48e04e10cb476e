"""XML to elements that know their line. Entities are never expanded."""

from xml.etree import ElementTree
from xml.parsers import expat

from testgen.formats.collector import collector_paused
from testgen.formats.source import MAX_NESTING, Source


class Element(ElementTree.Element):
    """An element whose tag and attribute names have lost their namespace prefix."""

    __slots__ = ("line",)
    line: int


def line_of(element: ElementTree.Element) -> int | None:
    """The line of a child or descendant, which ElementTree types as a plain element."""
    return element.line if isinstance(element, Element) else None


def is_xml(source: Source) -> bool:
    return source.text.lstrip().startswith("<")


@collector_paused()
def read_xml(source: Source) -> Element:
    """Read a document, which is then shallow enough to recurse on.

    >>> root = read_xml(Source("a.xml", "<a>\\n<y:b id='1'/></a>"))
    >>> root[0].tag, line_of(root[0])
    ('b', 2)
    """
    text = source.text.lstrip()  # expat accepts nothing before the declaration
    skipped_lines = source.text.count("\n", 0, len(source.text) - len(text))
    builder = ElementTree.TreeBuilder(element_factory=Element)
    parser = expat.ParserCreate()
    depth = 0

    def line() -> int:
        return parser.CurrentLineNumber + skipped_lines

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_NESTING:
            raise source.too_deep(line())
        named = {_local(key): v for key, v in attributes.items() if not key.startswith("xmlns")}
        element = builder.start(_local(tag), named)
        assert isinstance(element, Element)
        element.line = line()

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(_local(tag))

    def refuse_entity(name: str, *_: object) -> None:
        cause = f'the entity "{name}" is not expanded, for safety'
        raise source.error(cause, "Write its text in place, and remove the DOCTYPE.", line())

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise source.error(
            f"this is not well-formed XML: {expat.ErrorString(error.code)}",
            "Correct it, or export the file again.",
            error.lineno + skipped_lines,
            error.offset + 1,
        ) from None
    root = builder.close()
    assert isinstance(root, Element)
    return root


def _local(name: str) -> str:
    return name.rpartition(":")[2]
