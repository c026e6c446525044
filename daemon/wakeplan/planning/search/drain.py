"""Puts every battery's power on one scale, on which the highest load ends the lifetime."""

from dataclasses import dataclass

import numpy as np

from wakeplan.model.delay import Floats
from wakeplan.planning.search.mesh import Mesh
from wakeplan.planning.search.searcher import Candidate

# Keeps an empty battery's price finite.
_LEAST_ENERGY_SHARE = 1e-6
# What a battery that ends first in any case may spend above its idle power, as a share of that.
_DOOMED_MARGIN = 0.002


def battery_prices(mesh: Mesh) -> Floats:
    """The price of a watt if all batteries count alike: the inverse of the energy left."""
    fullest_j = mesh.energy_j[mesh.battery].max(initial=0.0) or 1.0
    return 1 / np.clip(mesh.energy_j / fullest_j, _LEAST_ENERGY_SHARE, 1)


@dataclass(frozen=True, slots=True)
class Drain:
    """load = weight x (power - free power), and 1 for the busiest node of the first phase found.

    A battery so flat that it ends first even as a leaf would hide all the others, and they could
    be drained at will. So its idle power is free, and only what it spends above that counts.
    """

    weights: Floats
    free_w: Floats
    idle_loads: Floats

    @classmethod
    def scaled_to(cls, mesh: Mesh, first: Candidate) -> "Drain":
        weights, idle_w = battery_prices(mesh), mesh.idle_powers_w()
        loads = weights * first.powers_w
        busiest = loads[first.relays].max(initial=0.0) or np.median(loads[mesh.battery]) or 1.0
        weights = weights / busiest
        doomed = weights * idle_w > 1 + 1e-9
        weights[doomed] = 1 / (_DOOMED_MARGIN * idle_w[doomed])
        free_w = np.where(doomed, idle_w, 0.0)
        return cls(weights, free_w, weights * (idle_w - free_w))

    def loads(self, powers_w: Floats) -> Floats:
        return self.weights * np.maximum(powers_w - self.free_w, 0)
