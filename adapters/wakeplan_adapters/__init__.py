"""Bridges between real motes and the bus.

Other packages may rely on the names in `__all__`, on the entry points `wakeplan.adapters`, and
on `wakeplan.bus.messages`. The rest may change in any release.
"""

from wakeplan_adapters.codec import Codec, Output
from wakeplan_adapters.command import serial_adapter

__all__ = ["Codec", "Output", "serial_adapter"]
