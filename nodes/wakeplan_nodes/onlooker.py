"""The demo's view of the daemon: from outside, and beside today's usual practice."""

import json
from dataclasses import dataclass, replace
from http.client import HTTPConnection, HTTPException
from typing import Any

from wakeplan.bus.client import call
from wakeplan.bus.endpoints import Endpoints, address_to_connect
from wakeplan.errors import WakeplanError
from wakeplan.formats.network_file import network_from_dict
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import plan

_ANSWER_S = 2.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Standing:
    """`baseline_lifetime_s` is that of `bfs` with `uniform`, on the mesh as the daemon knows it."""

    simulated_s: float = 0.0
    motes: int
    heard: int = 0
    routed: int = 0
    served: int = 0
    dead: int = 0
    alarms: int = 0
    alarms_on_time: int = 0
    strategy: str | None = None
    rollout_stage: str = "idle"
    lifetime_s: float | None = None
    baseline_lifetime_s: float | None = None


class Onlooker:
    def __init__(self, endpoints: Endpoints, options: PlanOptions, motes: int) -> None:
        self._endpoints = endpoints
        self._baseline = replace(options, strategy="bfs", intervals="uniform", settings={})
        self._planned_at_s: float | None = None
        self._dead: set[str] = set()
        self.standing = Standing(motes=motes)

    @property
    def http_address(self) -> str:
        return address_to_connect(f"tcp://{self._endpoints.http}").removeprefix("tcp://")

    def look(self) -> None:
        """Brings `standing` up to date, unless the daemon is still starting or is busy."""
        try:
            status = call(self._endpoints, "status", timeout_s=_ANSWER_S)
            baseline_s = self.standing.baseline_lifetime_s
            if status["planned_at_s"] != self._planned_at_s:
                baseline_s = plan(
                    network_from_dict(self._get("/api/network")), self._baseline
                ).lifetime_s
                self._planned_at_s = status["planned_at_s"]
        except (WakeplanError, OSError, HTTPException, ValueError):
            return
        # The fleet's own counts, for the daemon cannot know of an alarm that never arrived.
        counters = status["adapters"].get("fleet", {}).get("counters", {})
        on_time = int(counters.get("alarms_on_time", 0))
        motes = [node for node in status["nodes"] if node["state"] != "gateway"]
        # A dead node that the operator has the daemon forget is no less dead.
        self._dead -= {node["id"] for node in status["nodes"]}
        self._dead |= {node["id"] for node in status["nodes"] if node["state"] == "dead"}
        self.standing = Standing(
            simulated_s=counters.get("simulated_seconds", 0.0),
            motes=self.standing.motes,
            heard=len(motes),
            routed=status["routed"],
            served=sum(node["routed"] and node["state"] == "served" for node in motes),
            dead=len(self._dead),
            alarms=on_time + int(counters.get("alarms_missed", 0)),
            alarms_on_time=on_time,
            strategy=status["strategy"],
            rollout_stage=status["rollout_stage"],
            lifetime_s=status["lifetime_s"],
            baseline_lifetime_s=baseline_s,
        )

    def _get(self, path: str) -> Any:
        # Not urllib, which would send a request for this machine to whatever proxy is set.
        connection = HTTPConnection(self.http_address, timeout=_ANSWER_S)
        try:
            connection.request("GET", path)
            return json.load(connection.getresponse())
        finally:
            connection.close()
