"""KML, as Google Earth draws it: paths are links, and placemarks with a point are sites."""

import re
from xml.etree.ElementTree import Element

from testgen.formats.networks.drawn import Feature, Site, read_drawing
from testgen.formats.networks.geometry import Line, point_of
from testgen.formats.networks.network import Network, Reading
from testgen.formats.source import Source
from testgen.formats.xml import line_of, read_xml
from testgen.prose import counted


def read_kml(source: Source, reading: Reading) -> Network:
    root = read_xml(source)
    features, sites, others = [], [], []
    for position, mark in enumerate(root.iter("Placemark"), 1):
        name = " ".join(mark.findtext("name", "").split())
        lines = [_points(source, line) for line in mark.iter("LineString")]
        points = [point for each in mark.iter("Point") for point in _points(source, each)]
        if lines:
            features.append(Feature(_data(mark) | {"name": name}, lines, line_of(mark)))
        elif points:
            sites.append(Site(f"P{position}", name, points[0]))
        else:
            others.append(mark)
    if others:
        count = counted(len(others), "placemark is", "placemarks are")
        source.warn(f"{count} no path or point, and not read.", line_of(others[0]))
    if (link := root.find(".//NetworkLink")) is not None:
        message = "what a NetworkLink leads to is not read. Save its contents as a file."
        source.warn(message, line_of(link))
    return read_drawing(source, features, sites, reading)


def _data(mark: Element) -> dict[str, str]:
    typed = {data.get("name", ""): data.text or "" for data in mark.iter("SimpleData")}
    untyped = {data.get("name", ""): data.findtext("value", "") for data in mark.iter("Data")}
    return {name: text.strip() for name, text in (typed | untyped).items()}


def _points(source: Source, shape: Element) -> Line:
    words = " ".join(shape.findtext("coordinates", "").split())
    try:
        return [point_of(point.split(",")) for point in re.sub(" ?, ?", ",", words).split()]
    except ValueError as error:
        raise source.error(str(error), "Write longitude,latitude.", line_of(shape)) from None
