"""A link's length: as the file states it, else as it is drawn, else as the crow flies."""

import logging
import math
from statistics import median

from testgen.formats.units import converted
from testgen.network.readers.raw import LENGTH, UNIT, RawTopology
from testgen.network.topology import distance
from testgen.prose import counted

log = logging.getLogger(__name__)

Lengths = list[float | None]

# A route's length over its great circle. Outside this range the two are not in one unit.
_STRAIGHTEST, _MOST_WINDING = 0.9, 20
# A cable's length over that of its drawing. The range is too narrow to confuse a mile with a km.
_TAUTEST, _SLACKEST = 0.9, 1.4


def link_lengths(raw: RawTopology) -> tuple[Lengths, str | None, bool]:
    """Every length that can be known, its unit, and whether the map's distances compare with it."""
    whole, unit = raw.network.stated_lengths(raw.links, LENGTH, UNIT)
    if raw.links.heading(LENGTH).lower() == "fibrelength":  # as OFDS defines it
        unit = unit or "km"
    shares = raw.network.shares
    stated: Lengths = [
        None if math.isnan(length) else round(length * shares[k], 3) if k in shares else length
        for k, length in enumerate(whole)
    ]
    drawn, on_the_globe = raw.network.drawn_lengths()
    mapped = [
        round(drawn[k] / (1000 if on_the_globe else 1), 3)
        if k in drawn
        else distance(raw.positions[a], raw.positions[b], raw.geographic)
        for k, (a, b) in enumerate(raw.ends)
    ]
    if all(length is None for length in stated):
        return mapped, "km" if raw.geographic and any(mapped) else None, True
    if drawn and on_the_globe:
        stated, unit = _by_the_drawing(raw, stated, unit, mapped)
    mapped = [km and converted(km, "km", unit or "km") for km in mapped]
    if not (raw.geographic and _STRAIGHTEST <= _ratio(stated, mapped) <= _MOST_WINDING):
        return stated, unit, False
    pairs = list(zip(stated, mapped, strict=True))
    if guessed := sum(given is None and other is not None for given, other in pairs):
        stand_in = "that of its line" if drawn else "the distance on a great circle"
        count = counted(guessed, "link has", "links have")
        log.warning("%s no length, so %s stands in.", count, stand_in)
    lengths = [other if given is None else given for given, other in pairs]
    return lengths, unit or ("km" if any(mapped) else None), True


def _ratio(lengths: Lengths, others: Lengths) -> float:
    return median([a / b for a, b in zip(lengths, others, strict=True) if a and b] or [1])


def _by_the_drawing(
    raw: RawTopology, stated: Lengths, unit: str | None, drawn: Lengths
) -> tuple[Lengths, str | None]:
    """The lines tell the unit of the lengths, even where the file claims another."""
    ratio, heading = _ratio(stated, drawn), raw.links.heading(LENGTH)
    fitting = (
        u for u in ("km", "m", "mi", "ft") if _TAUTEST <= converted(ratio, u, "km") <= _SLACKEST
    )
    shown = next(fitting, None)
    if unit and shown == "m" != unit:
        log.warning('"%s" should be in %s, but by the lines it is in metres.', heading, unit)
        return [length and converted(length, "m", unit) for length in stated], unit
    if not (unit or shown) and heading.lower().startswith(("shape", "st_")):
        return drawn, "km"  # a GIS has measured them in degrees, or on a projection
    return stated, unit or shown
