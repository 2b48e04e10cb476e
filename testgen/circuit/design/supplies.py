"""The names that cell libraries give to their power, ground and well pins."""

import re

_RAIL = r"(?:IO(?:_Q)?|HIB|IN|CE|PE|[A-Z])?\d*"
_HIGH = re.compile(
    rf"(?:(?:L?V|KA|LOWLV)PWR|(?:[AD]|IO)?V(?:DD|CC)){_RAIL}|VPB|VNW|VBP", re.IGNORECASE
)
_LOW = re.compile(rf"(?:(?:L?V|[AD])?GND|(?:[AD]|IO)?VSS){_RAIL}|VNB|VPW|VBN", re.IGNORECASE)


def level_by_name(name: str) -> int | None:
    """The level of a supply; None for any other name.

    >>> [level_by_name(name) for name in ("VPWR", "vssd1", "VNW", "VPW", "D")]
    [1, 0, 1, 0, None]
    """
    return 1 if _HIGH.fullmatch(name) else 0 if _LOW.fullmatch(name) else None
