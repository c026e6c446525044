"""What the operator has decreed about single nodes, and how that narrows the network."""

from collections.abc import Iterable
from dataclasses import replace

from msgspec import Struct

from wakeplan.control.events import NodeCommand
from wakeplan.errors import InputError, quoted
from wakeplan.model.network import Network, Node

# Each wish that cannot be granted with the rest costs a search of the mesh.
_MAX_WISHES_TRIED_ALONE = 32
_UNDOING = ("unpin", "unforbid", "undrain", "forget")


class Overrides(Struct):
    """A forbidden node never relays. A drained one relays only if the mesh cannot do without it."""

    pins: dict[str, str] = {}
    forbidden: set[str] = set()
    drained: set[str] = set()
    paused: bool = False

    def obey(self, command: NodeCommand, network: Network, is_known: bool) -> None:
        """Raises InputError, and changes nothing, if the command makes no sense."""
        node, action = command.node, command.action
        # After a crash, an override may be all that is known of a node.
        has_override = node in self.pins or node in self.forbidden or node in self.drained
        if not (is_known or (has_override and action in _UNDOING)):
            raise InputError(f"no node {quoted(node)} has reported")
        if action in ("pin", "forbid", "drain") and node in network.gateways:
            raise InputError(f"cannot {action} {quoted(node)}: it is a gateway")
        if action == "pin":
            self.pins[node] = self._checked_parent(node, command.parent, network)
        elif action == "forbid":
            self.forbidden.add(node)
        elif action == "drain":
            self.drained.add(node)
        elif action == "unpin":
            self.pins.pop(node, None)
        elif action == "unforbid":
            self.forbidden.discard(node)
        elif action == "undrain":
            self.drained.discard(node)
        elif action == "forget":
            self.drop(node)

    def drop(self, node: str) -> None:
        self.pins = {child: p for child, p in self.pins.items() if node not in (child, p)}
        self.forbidden.discard(node)
        self.drained.discard(node)

    def restrict(self, network: Network, spared: Iterable[str]) -> Network:
        """The network to plan on. A pin, a drain or a sparing gives way if it strands a node."""
        nodes = network.nodes
        if forbidden := sorted(self.forbidden.intersection(nodes)):
            network = network.with_nodes(replace(nodes[n], can_relay=False) for n in forbidden)
        wishes: list[tuple[str, str | None]] = sorted(self.pins.items())
        wishes += [(node, None) for node in dict.fromkeys((*sorted(self.drained), *spared))]
        wishes = [wish for wish in wishes if wish[0] in nodes and not nodes[wish[0]].gateway]
        if not wishes:
            return network
        reach = network.within_reach()
        if (all_granted := _granted(network, wishes)).within_reach() == reach:
            return all_granted
        for wish in wishes[:_MAX_WISHES_TRIED_ALONE]:
            if (trial := _granted(network, [wish])).within_reach() == reach:
                network = trial
        return network

    def _checked_parent(self, node: str, parent: str | None, network: Network) -> str:
        refusal = f"cannot pin {quoted(node)} to {quoted(parent)}"
        neighbours = network.links.get(node, {})
        if parent is None or parent not in neighbours:
            best = sorted(neighbours, key=neighbours.__getitem__, reverse=True)[:8]
            known = ", ".join(map(quoted, best)) or "none"
            raise InputError(f"{refusal}: there is no such link. Its best neighbours: {known}")
        if parent in self.forbidden or not (
            network.nodes[parent].can_relay or parent in network.gateways
        ):
            raise InputError(f"{refusal}: that node may not relay")
        hop: str | None = parent
        while hop is not None:
            if hop == node:
                raise InputError(f"{refusal}: the pins would form a loop")
            hop = self.pins.get(hop)
        return parent


def _granted(network: Network, wishes: Iterable[tuple[str, str | None]]) -> Network:
    """Each wish is a node with the parent to pin it to, or with None to keep it from relaying."""
    changed: dict[str, Node] = {}
    for name, parent in wishes:
        node = changed.get(name, network.nodes[name])
        changed[name] = (
            replace(node, pinned_parent=parent) if parent else replace(node, can_relay=False)
        )
    return network.with_nodes(changed.values())
