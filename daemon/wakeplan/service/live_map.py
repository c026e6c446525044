"""The live map's files, and the JSON that they ask for. That JSON is theirs alone, and no API."""

from collections.abc import Callable, Mapping
from http import HTTPStatus
from importlib.resources import files
from pathlib import PurePath

from msgspec.structs import asdict

from wakeplan.control.budget import route_budgets
from wakeplan.control.causes import causes
from wakeplan.control.dossier import Dossier
from wakeplan.control.markers import Marker
from wakeplan.service.status import Status
from wakeplan.service.web import Page, Pages, Query, json_page

_CONTENT_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}


def map_files() -> Pages:
    """Read once, so that an upgrade under a running daemon cannot pair new files with old JSON."""

    def serving(page: Page) -> Callable[[Query], Page]:
        return lambda _: page

    found = {
        f"/map/{file.name}": serving(Page(file.read_bytes(), content_type))
        for file in files(__package__).joinpath("map").iterdir()
        if (content_type := _CONTENT_TYPES.get(PurePath(file.name).suffix))
    }
    found["/"] = found.pop("/map/index.html")
    return found


def mesh_page(status: Status, markers: Mapping[str, Marker]) -> Page:
    nodes = [asdict(node) | asdict(markers[node.id]) for node in status.snapshot.nodes]
    # The states are those of the plan in force, which may be older than the settings.
    terms = status.snapshot.plan or status.options
    planned_for = {"deadline_s": terms.deadline_s, "confidence": terms.confidence}
    return json_page(
        status.to_dict(with_nodes=False) | {"nodes": nodes, "planned_for": planned_for}
    )


def node_page(dossier: Dossier | None) -> Page:
    if dossier is None:
        return json_page({"error": "there is no such node"}, HTTPStatus.NOT_FOUND)
    in_force, routes = dossier.in_force, dossier.target.routes if dossier.target else ()
    has_route = in_force is not None and dossier.state != "dead"
    budgets = route_budgets(dossier.node, in_force) if in_force and has_route else []
    order = {route.gateway: index for index, route in enumerate(routes)}
    budgets.sort(key=lambda budget: order.get(budget.gateway, 0))
    return json_page(
        {
            "id": dossier.node,
            "way": dossier.way,
            "confidence": in_force.plan.confidence if in_force else None,
            "budgets": budgets,
            "routes": routes if has_route else (),
            "causes": causes(dossier, budgets),
            "neighbours": list(dossier.neighbours.items()),
        }
    )
