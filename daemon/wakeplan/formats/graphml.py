"""GraphML, as networkx, igraph, Gephi and yEd write it."""

from collections.abc import Collection, Mapping
from xml.etree.ElementTree import Element

from wakeplan.errors import InputError, quoted
from wakeplan.formats.cells import find_columns, is_percent, ratio
from wakeplan.formats.columns import LINK_COLUMNS, NODE_COLUMNS
from wakeplan.formats.documents import parse_xml
from wakeplan.formats.schema import at
from wakeplan.formats.survey import Request, Survey
from wakeplan.model.network import Network


class _Attributes:
    """The attributes that the file declares for nodes or for edges, under our names for them."""

    def __init__(self, root: Element, owner: str, spellings: Mapping[str, Collection[str]]) -> None:
        keys = [key for key in root.findall("key") if key.get("for", "all") in (owner, "all")]
        self.titles = [key.get("attr.name") or key.get("id", "") for key in keys]
        self.columns = find_columns(self.titles, spellings)
        by_title = {self.titles[index]: name for name, index in self.columns.items()}
        # networkx declares an attribute once for each type of value that it has.
        known = [
            (by_title[t], key) for t, key in zip(self.titles, keys, strict=True) if t in by_title
        ]
        self._names = {key.get("id"): name for name, key in known}
        self._defaults = {name: text for name, key in known if (text := key.findtext("default"))}

    def of(self, element: Element) -> dict[str, str]:
        values = dict(self._defaults)
        for data in element.findall("data"):
            if name := self._names.get(data.get("key")):
                values[name] = data.text or ""
        return {name: text.strip() for name, text in values.items()}


def read_graphml(text: str, request: Request) -> Network:
    root, survey = parse_xml(text), Survey(request)
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise InputError(f"<graphml> holds {len(graphs)} graphs, not one")
    [graph] = graphs
    if graph.find(".//hyperedge") is not None:
        raise InputError("<hyperedge> is not a radio link")
    fields = _Attributes(root, "node", {k: v for k, v in NODE_COLUMNS.items() if k != "id"})
    for count, node in enumerate(graph.iter("node"), 1):
        # A node that holds a graph is a group in a drawing.
        if node.find("graph") is None:
            with at(f"<node> number {count}"):
                survey.add_node(_required(node, "id"), fields.of(node))
    _add_edges(graph, _Attributes(root, "edge", {"prr": LINK_COLUMNS["prr"]}), survey, request)
    return survey.network()


def _add_edges(graph: Element, attributes: _Attributes, survey: Survey, request: Request) -> None:
    column = attributes.columns.get("prr")
    if column is None and attributes.titles:
        ignored = quoted(attributes.titles[0])
        request.note(f"edges have no attribute prr, so links count as perfect; {ignored} is unused")
    percent = column is not None and is_percent(attributes.titles[column])
    directed = "true" if graph.get("edgedefault") == "directed" else "false"
    for count, edge in enumerate(graph.iter("edge"), 1):
        with at(f"<edge> number {count}"):
            src, dst = _required(edge, "source"), _required(edge, "target")
            value = attributes.of(edge).get("prr")
            prr = 1.0 if value is None else ratio(value, "prr", percent=percent)
            survey.add_link(src, dst, prr)
            if edge.get("directed", directed) not in ("true", "1"):
                survey.add_link(dst, src, prr)


def _required(element: Element, attribute: str) -> str:
    value = element.get(attribute)
    if value is None:
        raise InputError(f"the attribute {attribute} is missing")
    return value
