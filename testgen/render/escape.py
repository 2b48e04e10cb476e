"""One filter for each target language, so that users' text stays text. HTML escapes itself."""

import re

_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?([eE][+-]?\d+)?")


def line(text: object) -> str:
    r"""Text on one line with no control character, safe in a comment that ends with the line.

    >>> print(line("a\nb\x1b"))
    a\nb\x1b
    """
    plain = str(text)
    if plain.isprintable():
        return plain
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in plain)


def python(value: object) -> str:
    """A literal for text, numbers, and lists, tuples and dicts of them.

    >>> print(python(["it's", ('"' * 3,), None]))
    ["it's", ('""\"',), None]
    """
    match value:
        case str():
            literal = repr(str(value))
            return literal if '"' in value else f'"{literal[1:-1]}"'
        case list():
            return f"[{', '.join(map(python, value))}]"
        case tuple():
            return f"({', '.join(map(python, value))}{',' * (len(value) == 1)})"
        case dict():
            return "{" + ", ".join(f"{python(k)}: {python(v)}" for k, v in value.items()) + "}"
    return repr(value)


def docstring(text: object) -> str:
    """One line of text inside a Python docstring."""
    return line(str(text).replace("\\", "\\\\")).replace('"', '\\"')


def csv(value: object) -> str:
    """A cell that no spreadsheet takes for a formula.

    >>> [csv(cell) for cell in ("=1+1", "-1", "a,b", None)]
    ["'=1+1", '-1', '"a,b"', '']
    """
    text = "" if value is None else str(value)
    could_be_formula = text.lstrip().startswith(tuple("=+-@")) or text.startswith(("\t", "\r"))
    if could_be_formula and not _NUMBER.fullmatch(text):
        text = "'" + text
    if re.search(r'[",;\t\r\n]', text) or text != text.strip():
        return '"' + text.replace('"', '""') + '"'
    return text


def markdown(text: object) -> str:
    """Text in a line or a table cell."""
    marked = re.sub(r"[\\`*\[\]|#~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", line(text))
    return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def gherkin(text: object) -> str:
    r"""A quoted string in a step. Cucumber takes a backslash off only before a quote.

    >>> print(gherkin(r'say "C:\tmp"'))
    "say \"C:\tmp\""

    What has no spelling there, such as a control character or a last backslash, gets Python's.
    """
    plain = str(text)
    for quote in "\"'" if plain.isprintable() else "":
        body = re.sub(rf"""{quote}|(?<=\\)["']""", r"\\\g<0>", plain)
        if re.fullmatch(rf"(?:[^{quote}\\]|\\.)*+", body):
            return quote + body + quote
    return f'"{docstring(text)}"'


def verilog(text: object) -> str:
    """A string literal, for Verilog. Pass it to $display through %s, never as the format."""
    plain = (
        chr(b) if 32 <= b < 127 and chr(b) not in '"\\' else f"\\{b:03o}"
        for b in str(text).encode()
    )
    return f'"{"".join(plain)}"'


def comment(text: object) -> str:
    """Text in a // or /* */ comment."""
    return line(text).replace("*/", "* /").replace("/*", "/ *")


def dot(text: object) -> str:
    """A quoted DOT string that Graphviz draws as it stands, line breaks included."""
    lines = (line(part).replace("\\", "\\\\") for part in str(text).split("\n"))
    escaped = "\\n".join(lines).replace('"', '\\"').replace("&", "&amp;")
    # Graphviz takes a name that starts with % for one of its own, and numbers it.
    return '"' + re.sub("^%", "&#37;", escaped) + '"'


def number(value: float | None) -> str:
    """A figure with no trailing zeros and no floating-point noise, or nothing if it is unknown.

    >>> number(12.0), number(0.1 + 0.2), number(1234567.5)
    ('12', '0.3', '1234567.5')
    """
    if value is None:
        return ""
    return str(int(value)) if float(value).is_integer() else f"{value:.14g}"


def gap(cost: float, lower_bound: float) -> str:
    """How much of a cost a better result could save at most.

    >>> gap(200, 199), gap(5, 5), gap(10**6, 10**6 - 1)
    ('0.50%', '0%', 'under 0.01%')
    """
    share = (cost - lower_bound) / cost if cost > lower_bound else 0
    return "0%" if not share else f"{share:.2%}" if share >= 1e-4 else "under 0.01%"
