"""Puts every battery's power on one scale, on which the highest load ends the lifetime."""

from dataclasses import dataclass

import numpy as np

from wakeplan.model.arrays import Flags, Floats
from wakeplan.planning.search.mesh import Mesh

# Keeps an empty battery's load finite.
_LEAST_ENERGY_SHARE = 1e-6
# What a battery that ends first in any case may spend above its idle power, as a share of that.
_DOOMED_MARGIN = 0.002


@dataclass(frozen=True, slots=True)
class Drain:
    """load = weight x power, where the weight is the inverse of the energy left, scaled.

    A battery so flat that it ends first even as a leaf would hide all the others, and they could
    be drained at will. Such a battery is `doomed`: only what it spends above idling counts.
    """

    weights: Floats
    idle_w: Floats
    doomed: Flags

    @classmethod
    def of(cls, mesh: Mesh) -> "Drain":
        fullest_j = mesh.energy_j[mesh.battery].max(initial=0.0) or 1.0
        weights = 1 / np.clip(mesh.energy_j / fullest_j, _LEAST_ENERGY_SHARE, 1)
        return cls(weights, mesh.idle_powers_w(), np.zeros(len(weights), bool))

    def loads(self, powers_w: Floats) -> Floats:
        return self.weights * np.maximum(powers_w - self.doomed * self.idle_w, 0)

    @property
    def idle_loads(self) -> Floats:
        return self.loads(self.idle_w)

    def extra_loads(self, powers_w: Floats) -> Floats:
        """The loads above those of idling."""
        return self.weights * np.maximum(powers_w - self.idle_w, 0)

    def hides_others(self, powers_w: Floats) -> bool:
        """Whether a battery that merely idles ends first at these powers."""
        return bool(self._newly_doomed(powers_w).any())

    def _newly_doomed(self, powers_w: Floats) -> Flags:
        living = self.loads(powers_w) * ~self.doomed
        return self.idle_loads * (1 + _DOOMED_MARGIN) > float(living.max())

    def fitted_to(self, powers_w: Floats) -> "Drain":
        """The scale on which no battery hides the others at these powers, and the top load is 1."""
        drain = self
        while (newly := drain._newly_doomed(powers_w)).any():
            drain = Drain(drain.weights, drain.idle_w, drain.doomed | newly)
        top = (drain.loads(powers_w) * ~drain.doomed).max() or 1.0
        weights, doomed = drain.weights / top, drain.doomed
        weights[doomed] = 1 / (_DOOMED_MARGIN * drain.idle_w[doomed])
        return Drain(weights, drain.idle_w, drain.doomed)
