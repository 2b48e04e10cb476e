"""The names that cell libraries give to their power, ground and well pins."""

import re

_HIGH = re.compile(r"(?:KA|LOWLV)?V?PWR\w*|VPB|VNW|VBP|[AD]?V(?:DD|CC)\w*", re.IGNORECASE)
_LOW = re.compile(r"[VAD]?GND\w*|VNB|VPW|VBN|[AD]?VSS\w*", re.IGNORECASE)


def level_by_name(name: str) -> int | None:
    """The level of a supply; None for any other name.

    >>> [level_by_name(name) for name in ("VPWR", "vssd1", "VNW", "VPW", "D")]
    [1, 0, 1, 0, None]
    """
    return 1 if _HIGH.fullmatch(name) else 0 if _LOW.fullmatch(name) else None
