"""Cooja simulations (.csc) with a directed-graph or a unit-disc radio medium."""

from math import dist
from xml.etree.ElementTree import Element

from wakeplan.errors import InputError, quoted
from wakeplan.formats.cells import number, ratio
from wakeplan.formats.documents import parse_xml
from wakeplan.formats.schema import at
from wakeplan.formats.survey import Request, Survey, links_in_range
from wakeplan.model.network import Network

_DEFAULT_RANGE = "50"


def read_cooja(text: str, request: Request) -> Network:
    simulation = parse_xml(text).find("simulation")
    if simulation is None:
        raise InputError("<simconf> holds no <simulation>")
    survey = Survey(request)
    heights = _add_motes(simulation, survey)
    medium = simulation.find("radiomedium")
    if medium is None:
        medium = Element("radiomedium")
    kind = (medium.text or "").strip().rpartition(".")[2]
    if kind == "DirectedGraphMedium" and request.radio_range is None:
        _add_edges(medium, survey)
    elif kind.startswith("UDGM") or request.radio_range is not None:
        with at("<radiomedium>"):
            _add_disc(medium, survey, heights, request.radio_range)
    else:
        raise InputError(
            f"<radiomedium>: {quoted(kind)} is neither DirectedGraphMedium nor UDGM; "
            "give --range to link the motes by position"
        )
    # In Cooja a direction with no edge carries nothing.
    return survey.network(complete=True)


def _add_motes(simulation: Element, survey: Survey) -> dict[str, float]:
    """Gives each mote's height. Plug-ins have <mote> elements too, so only two places count."""
    heights = {}
    motes = [*simulation.findall("mote"), *simulation.findall("motetype/mote")]
    for count, mote in enumerate(motes, 1):
        with at(f"<mote> number {count}"):
            name = _text(mote, "interface_config/id")
            position = mote.find("interface_config/pos")
            place = {
                axis: _text(mote, f"interface_config/{axis}", "")
                if position is None
                else position.get(axis, "")
                for axis in "xyz"
            }
            heights[name] = number(place.pop("z") or "0", "z")
            survey.add_node(name, place)
    return heights


def _add_edges(medium: Element, survey: Survey) -> None:
    for count, edge in enumerate(medium.findall("edge"), 1):
        with at(f"<edge> number {count}"):
            prr = ratio(_text(edge, "dest/ratio", "1"), "ratio")
            survey.add_link(_text(edge, "source"), _text(edge, "dest/radio"), prr)


def _add_disc(
    medium: Element, survey: Survey, heights: dict[str, float], radio_range: float | None
) -> None:
    """Reception falls with the square of the distance, from 1 to success_ratio_rx at the rim."""
    reach = radio_range or number(_text(medium, "transmitting_range", _DEFAULT_RANGE), "range")
    if reach <= 0:
        raise InputError(f"transmitting_range {reach:g} is not above 0")
    sent, at_rim = (
        ratio(_text(medium, t, "1"), t) for t in ("success_ratio_tx", "success_ratio_rx")
    )
    points = {n.id: (n.x or 0.0, n.y or 0.0, heights[n.id]) for n in survey.nodes.values()}
    for src, dst in links_in_range(survey.nodes.values(), reach):
        share = dist(points[src], points[dst]) / reach
        if share <= 1 + 1e-9:
            survey.add_link(src, dst, sent * (1 - min(1.0, share) ** 2 * (1 - at_rim)))


def _text(element: Element, path: str, default: str | None = None) -> str:
    found = (element.findtext(path) or "").strip() or default
    if found is None:
        raise InputError(f"<{path.rpartition('/')[2]}> is missing")
    return found
