"""Grids and random fields with events to sense. The paper gives no costs or layouts.

A battery lasts a relay 30 to 60 rounds, so that networks live some 100 rounds, as in the paper.
"""

from collections.abc import Mapping
from math import dist, pi, sqrt
from random import Random

from wakeplan.model.layouts import disc_links, random_field
from wakeplan.model.network import Network
from wakeplan.model.profiles import profile_named

_PROFILE = "mica"
_BATTERY_J = (0.05, 0.1)
_SENSE_J = 0.2e-3
_ROUND_J = 0.05e-3
_MEAN_NEIGHBOURS = 9


def event_grid(
    side: int, events: int, sources: int, seed: int, *, sources_relay: bool = False
) -> Network:
    """A square grid with links to four neighbours, and the gateway on any one of its points."""
    random = Random(seed)
    points = [(float(x), float(y)) for x in range(side) for y in range(side)]
    random.shuffle(points)
    positions = {str(index): point for index, point in enumerate(points)}
    return _with_events(positions, disc_links(positions, 1), events, sources, sources_relay, random)


def event_field(count: int, events: int, sources: int, seed: int) -> Network:
    """Nodes at random on a square, with nine neighbours each away from its edges."""
    field = random_field(count, sqrt(_MEAN_NEIGHBOURS / (pi * count)), side=1, seed=seed)
    positions = {node.id: (node.x or 0.0, node.y or 0.0) for node in field.nodes.values()}
    return _with_events(positions, field.prr, events, sources, False, Random(seed))


def _with_events(
    positions: Mapping[str, tuple[float, float]],
    prr: Mapping[tuple[str, str], float],
    events: int,
    sources: int,
    sources_relay: bool,
    random: Random,
) -> Network:
    """The first node is the gateway. Each source senses one event, and events have equal numbers.

    An event happens at some mote. Its sources are the nearest motes that leave the mesh connected.
    """
    profile = profile_named(_PROFILE)
    gateway, *motes = positions
    energy_j = {node: random.uniform(*_BATTERY_J) for node in positions}
    places = [positions[mote] for mote in random.sample(motes, events)]

    def network(covers: Mapping[str, str]) -> Network:
        nodes = {
            node: profile.node(
                node,
                x=x,
                y=y,
                gateway=node == gateway,
                energy_j=energy_j[node],
                sense_cost_j=_SENSE_J,
                round_cost_j=_ROUND_J,
                covers=(covers[node],) if node in covers else (),
                can_relay=sources_relay or node not in covers,
            )
            for node, (x, y) in positions.items()
        }
        return Network(profile.radio, nodes, prr, _PROFILE)

    covers: dict[str, str] = {}
    for index in range(sources):
        event = index % events
        for mote in sorted(motes, key=lambda mote: dist(positions[mote], places[event])):
            tried = covers | {mote: f"e{event}"}
            if mote not in covers and len(network(tried).reachable_from(gateway)) == len(positions):
                covers = tried
                break
    return network(covers)
