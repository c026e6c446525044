"""A network as columns of numbers, with the nodes in the network's order."""

from collections.abc import Iterable
from itertools import chain
from math import inf

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.model.network import Network
from wakeplan.planning.intervals.hops import shortest_interval_s


class Mesh:
    """What the search needs of a network. A mains node's costs are all 0."""

    def __init__(self, network: Network) -> None:
        nodes = network.nodes.values()
        self.network = network
        self.ids = list(network.nodes)
        self.index = {node: index for index, node in enumerate(self.ids)}
        self.gateway = np.array([node.gateway for node in nodes])
        self.battery = np.array([not node.mains for node in nodes])
        self.can_relay = np.array([node.can_relay for node in nodes])
        self.energy_j = _floats(node.energy_j for node in nodes)
        self.base_power_w = _floats(node.base_power_w for node in nodes) * self.battery
        self.wake_cost_j = _floats(node.wake_cost_j for node in nodes) * self.battery
        self.tx_cost_j = _floats(node.tx_cost_j for node in nodes) * self.battery
        self.rx_cost_j = _floats(node.rx_cost_j for node in nodes) * self.battery
        # A sender strobes for half of its parent's interval on average.
        self.half_strobe_w = network.radio.strobe_power_w / 2 * self.battery
        self.rate_hz = _floats(node.rate_hz for node in nodes) * ~self.gateway
        self.deadline_s = _floats(inf if n.gateway else n.deadline_s or inf for n in nodes)
        self.shortest_s = _floats(shortest_interval_s(network, node) for node in self.ids)
        self.longest_s = np.maximum(
            network.radio.round_down(network.radio.max_interval_s), self.shortest_s
        )

        uplinks = [network.uplinks[node] for node in self.ids]
        self.src = np.repeat(np.arange(len(uplinks)), [len(parents) for parents in uplinks])
        self.dst = np.fromiter(map(self.index.__getitem__, chain(*uplinks)), np.intp)
        self.success = _floats(chain.from_iterable(parents.values() for parents in uplinks))
        self.is_lossy = bool((self.success < 1).any())

    def idle_powers_w(self) -> Floats:
        """The least that each node can spend: as a leaf on its best link."""
        best = np.zeros(len(self.ids))
        np.maximum.at(best, self.src, self.success)
        tries = np.divide(1, best, out=np.zeros_like(best), where=best > 0)
        idle_w: Floats = self.base_power_w + self.rate_hz * self.tx_cost_j * tries
        return idle_w


def _floats(values: Iterable[float]) -> Floats:
    return np.fromiter(values, np.float64)
