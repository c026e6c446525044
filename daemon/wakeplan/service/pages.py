"""What the daemon serves over HTTP. Pages are made in request threads, from the loop's copies."""

from collections.abc import Callable, Mapping
from http import HTTPStatus
from typing import TypeVar

from prometheus_client import generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4

from wakeplan.formats.network_file import network_to_dict
from wakeplan.formats.plan_file import plan_to_dict
from wakeplan.service.loop import Loop
from wakeplan.service.metrics import metrics_registry
from wakeplan.service.web import Page, json_page

_T = TypeVar("_T")

_LOOP_TIMEOUT_S = 8.0
_INDEX = b"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>wakeplan</title>
<h1>wakeplan</h1>
<ul>
<li><a href="api/status">Status</a>: each node, the planner and the bus
<li><a href="api/network">Network</a>: the mesh as its reports show it
<li><a href="api/plan">Plan</a>: the routes and intervals in force
<li><a href="metrics">Metrics</a> for Prometheus
<li><a href="healthz">Health</a>
</ul>
</html>
"""


def pages(loop: Loop) -> Mapping[str, Callable[[], Page]]:
    def ask(question: Callable[[], _T]) -> _T:
        return loop.mailbox.ask(question, _LOOP_TIMEOUT_S)

    def plan() -> Page:
        in_force = ask(lambda: loop.plan)
        if in_force is None:
            return json_page({"error": "there is no plan yet"}, HTTPStatus.NOT_FOUND)
        return json_page(plan_to_dict(in_force))

    registry = metrics_registry(lambda: ask(loop.status), loop.tally)
    return {
        "/": lambda: Page(_INDEX, "text/html; charset=utf-8"),
        "/healthz": lambda: json_page(ask(lambda: {"status": "ok"})),
        "/metrics": lambda: Page(generate_latest(registry), CONTENT_TYPE_PLAIN_0_0_4),
        "/api/status": lambda: json_page(ask(loop.status).to_dict()),
        "/api/network": lambda: json_page(network_to_dict(ask(loop.network))),
        "/api/plan": plan,
    }
