"""The JSON of the Open Fibre Data Standard: networks of nodes and spans."""

from typing import Any

from testgen.formats.json import as_text, records_in
from testgen.formats.networks.drawn import Feature, Site, linked
from testgen.formats.networks.geojson import parts_of, site_of, span
from testgen.formats.networks.network import Network, Reading
from testgen.formats.source import Source


def read_ofds(source: Source, document: dict[str, Any], reading: Reading) -> Network:
    networks = records_in(source, document, "networks") if "networks" in document else [document]
    features: list[Feature] = []
    sites: list[Site] = []
    for number, network in enumerate(networks, 1):
        own = f"{number}/" if networks[1:] else ""  # an id holds within its network only
        for node in records_in(source, network, "nodes"):
            site = site_of(source, node)
            sites.append(Site(own + site.id, site.name, site.point))
        for position, record in enumerate(records_in(source, network, "spans"), 1):
            route = parts_of(source, record.pop("route", None), f"span {position}")
            tail, head = (record.pop(end, None) for end in ("start", "end"))
            features.append(span(source, record, route, {}))
            if tail is not None and head is not None:
                features[-1].ends = own + as_text(tail), own + as_text(head)
    if not features:
        remedy = 'Give the file that holds them. A network may name it under "links".'
        raise source.error("this Open Fibre Data Standard package has no spans", remedy)
    found, _ = linked(source, features, sites, reading)
    found.graph.attributes["name"] = "" if networks[1:] else as_text(networks[0].get("name") or "")
    found.each_once = True
    return found
