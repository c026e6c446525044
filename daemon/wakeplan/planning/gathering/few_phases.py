"""A few phases whose mix comes close to given flows, where a split into trees would take hundreds.

The phases get shares that fall geometrically, and a parcel is what one mote sends in one phase.
From the leaves inward, each mote fills its links with the parcels that it holds, the largest first.
As with the digits of a number, each further phase meets the flows more closely.

Parcels part ways at a relay, so the routes are paths. Few trees would not do: in a tree a relay
sends all that it carries one way, which is far more than a long link should take.
"""

from graphlib import TopologicalSorter

from wakeplan.planning.gathering.balance_flows import Balance, Flows

# Halving would be best for two links, but leaves a mote with three short of small parcels.
_SHARE_RATIO = 0.6
# By this many, shares are a few in 100,000.
_MAX_PHASES = 20

Paths = dict[str, tuple[str, ...]]


def few_phases(problem: Balance, flows: Flows, count: int) -> list[Paths]:
    """For each phase, the hops after each mote."""
    arcs, count = problem.arcs, min(count, _MAX_PHASES)
    # For each mote its links as (cost, next hop, traffic).
    links: dict[int, list[tuple[float, int, float]]] = {}
    for traffic, arc in zip(flows.traffic.tolist(), flows.used.tolist(), strict=True):
        link = problem.cost_j.item(arc), arcs.dst.item(arc), traffic
        links.setdefault(arcs.src.item(arc), []).append(link)
    next_hops = {mote: [dst for _, dst, _ in out] for mote, out in links.items()}
    outward = [node for node in TopologicalSorter(next_hops).static_order() if node in links]

    routes: list[list[list[str]]] = [[[] for _ in links] for _ in range(count)]
    held: list[list[tuple[float, list[str]]]] = [[] for _ in arcs.ids]
    for mote, supply in enumerate(problem.supply.tolist()):
        held[mote] = [(supply * _SHARE_RATIO**phase, routes[phase][mote]) for phase in range(count)]
    for mote in reversed(outward):
        parcels = sorted(held[mote], key=lambda parcel: -parcel[0])
        scale = sum(size for size, _ in parcels) / sum(traffic for *_, traffic in links[mote])
        # The cheapest link takes what is left. The others round to the nearest parcel: rounding
        # down everywhere would pile up along the chains of short links.
        slack = parcels[-1][0] / 2
        (_, cheapest, _), *dearer = sorted(links[mote])
        room = {dst: traffic * scale + slack for _, dst, traffic in reversed(dearer)}
        for size, route in parcels:
            parent = next((dst for dst in room if size <= room[dst]), cheapest)
            if parent in room:
                room[parent] -= size
            route.append(arcs.ids[parent])
            held[parent].append((size, route))
    return [dict(zip(arcs.ids, map(tuple, phase), strict=False)) for phase in routes]
