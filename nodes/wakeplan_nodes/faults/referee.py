"""Checks the daemon's promises against what the simulated motes really run.

The rules can change only when a mote applies a schedule, so they are checked at each such event. A
breach is the daemon's own, and a failure, unless a node in it has been struck within the time to
mend. Once that time is over, nothing is excused.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from wakeplan.bus.messages import Schedule
from wakeplan.control.events import Action, AnnouncePlan, Note
from wakeplan.errors import WakeplanError
from wakeplan.model.network import Network
from wakeplan.planning.planner import plan
from wakeplan_nodes.loop import ClosedLoop
from wakeplan_nodes.rules import Rules

# A node must be served again if it has a path on links this good. Poorer ones the daemon may
# never have heard of.
_SOLID_SUCCESS = 0.5


class PromiseBroken(WakeplanError):
    """The daemon broke a rollout rule, or did not mend a fault in time."""


class Referee:
    def __init__(self, loop: ClosedLoop) -> None:
        self._loop, self._mesh = loop, loop.mesh
        self._running: dict[str, Schedule] = {}
        self._rules = Rules(self._running, loop.mesh.network.gateways)
        # Nodes that have lost their memory, or that the daemon has lost track of.
        self._shaken: set[str] = set()
        # Nodes whose links have changed, which can cost a deadline but no other rule.
        self._faded: set[str] = set()
        # The plans from which a schedule may still be on its way, the one in force last.
        self._plans: list[AnnouncePlan] = []
        self._published: dict[tuple[str, int], object] = {}
        self.schedules_checked = 0
        loop.mesh.on_applied = self._on_applied
        loop.observers.append(self._observe)

    def on_boot(self, node: str) -> None:
        self._running.pop(node, None)
        self._shaken.add(node)

    def on_state_loss(self) -> None:
        self._shaken.update(self._mesh.stations)
        self._published.clear()

    def on_fade(self, nodes: Iterable[str]) -> None:
        self._faded.update(nodes)

    def end_episode(self) -> None:
        """Raises PromiseBroken unless all is mended."""
        for complaint in self.unmended():
            raise PromiseBroken(f"not mended in time: {complaint}")
        within_reach = self._truth().within_reach()
        self._shaken -= within_reach
        self._faded -= within_reach

    def unmended(self) -> Iterator[str]:
        """What is wrong among the nodes that have a solid path to a gateway."""
        truth, controller = self._truth(), self._loop.controller
        if controller is None:
            yield "the daemon is down"
            return
        states = {n.id: n.state for n in controller.snapshot(self._loop.agenda.now_s).nodes}
        for node in sorted(truth.within_reach().difference(truth.gateways)):
            mote, schedule = self._mesh.stations[node].mote, self._running.get(node)
            if mote is None or schedule is None or not schedule.routes or mote.is_searching:
                yield f"node {node} has no route"
                continue
            if states.get(node) != "served" and not self._is_late_at_best(truth, node):
                yield f"the daemon has node {node} as {states.get(node, 'unheard')}"
            for route in schedule.routes:
                way = self._rules.way(node, route.gateway)
                if way[-1] not in truth.gateways or not set(way) <= truth.nodes.keys():
                    yield f"the route {' -> '.join(way)} is broken"
            yield from map(str, self._rules.breaches([node]))

    def _observe(self, action: Action) -> None:
        if isinstance(action, AnnouncePlan):
            self._plans.append(action)
        elif isinstance(action, Schedule):
            content = action.interval_s, action.routes, action.sensing
            if self._published.setdefault((action.node, action.version), content) != content:
                raise PromiseBroken(
                    f"version {action.version} of node {action.node} was used twice"
                )
        elif isinstance(action, Note) and action.event == "rollout_done":
            del self._plans[:-1]
        elif isinstance(action, Note) and action.event == "node_dead":
            self._shaken.add(str(action.fields["node"]))

    def _on_applied(self, schedule: Schedule) -> None:
        self.schedules_checked += 1
        node, running, rules = schedule.node, self._running, self._rules
        # Only the node itself, and those that send to it or through it, can be any the worse.
        before = {
            (other, route.gateway): rules.way(other, route.gateway)
            for other in running
            for route in running[other].routes
        }
        touched = {key: way for key, way in before.items() if node in way}
        in_time = {key for key, way in touched.items() if self._is_in_time(way)}
        running[node] = schedule
        callers = [n for n, s in running.items() if any(node in r.backups for r in s.routes)]
        for breach in rules.breaches({node, *callers, *(other for other, _ in touched)}):
            if self._shaken.isdisjoint(breach.nodes):
                raise PromiseBroken(str(breach))
        for other, lane in sorted(in_time):
            way = rules.way(other, lane)
            is_excused = not (self._shaken | self._faded).isdisjoint((*way, *touched[other, lane]))
            if not is_excused and self._is_late(way):
                raise PromiseBroken(f"missed deadline: {' -> '.join(way)}")

    def _verdicts(self, way: tuple[str, ...]) -> Iterator[bool | None]:
        """Whether the way is in time on the links that each recent plan was made for."""
        for announced in self._plans:
            made, network = announced.plan, announced.network
            is_promised = way[0] not in made.unserved and way[0] not in network.gateways
            if is_promised and not any(phase.runs_in_rounds for phase in made.phases):
                yield self._rules.is_on_time(network, way, made.deadline_s, made.confidence)
            else:
                yield None

    def _is_in_time(self, way: tuple[str, ...]) -> bool:
        return all(self._verdicts(way))

    def _is_late(self, way: tuple[str, ...]) -> bool:
        return all(verdict is False for verdict in self._verdicts(way))

    def _truth(self) -> Network:
        truth = self._mesh.truth()
        return replace(truth, radio=replace(truth.radio, min_link_success=_SOLID_SUCCESS))

    def _is_late_at_best(self, truth: Network, node: str) -> bool:
        options = replace(self._loop.settings.options, strategy="bfs", settings={})
        return node in plan(truth, options).unserved
