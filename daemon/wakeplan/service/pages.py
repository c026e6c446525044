"""What the daemon serves over HTTP. Pages are made in request threads, from the loop's copies."""

from collections.abc import Callable
from http import HTTPStatus
from typing import TypeVar

from prometheus_client import generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4

from wakeplan.formats.network_file import network_to_dict
from wakeplan.formats.plan_file import plan_to_dict
from wakeplan.service.live_map import map_files, mesh_page, node_page
from wakeplan.service.loop import Loop
from wakeplan.service.metrics import metrics_registry
from wakeplan.service.web import Page, Pages, json_page

_T = TypeVar("_T")

_LOOP_TIMEOUT_S = 8.0


def pages(loop: Loop) -> Pages:
    def ask(question: Callable[[], _T]) -> _T:
        return loop.mailbox.ask(question, _LOOP_TIMEOUT_S)

    def plan() -> Page:
        in_force = ask(loop.plan)
        if in_force is None:
            return json_page({"error": "there is no plan yet"}, HTTPStatus.NOT_FOUND)
        return json_page(plan_to_dict(in_force))

    registry = metrics_registry(lambda: ask(loop.status), loop.tally)
    return {
        **map_files(),
        "/map/mesh": lambda _: mesh_page(*ask(lambda: (loop.status(), loop.markers()))),
        "/map/node": lambda query: node_page(ask(lambda: loop.dossier(query.get("id", "")))),
        "/healthz": lambda _: json_page(ask(lambda: {"status": "ok"})),
        "/metrics": lambda _: Page(generate_latest(registry), CONTENT_TYPE_PLAIN_0_0_4),
        "/api/status": lambda _: json_page(ask(loop.status).to_dict()),
        "/api/network": lambda _: json_page(network_to_dict(ask(loop.network))),
        "/api/plan": lambda _: plan(),
    }
