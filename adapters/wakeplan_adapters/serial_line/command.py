"""`wakeplan adapter serial`."""

from wakeplan_adapters.codec import Codec
from wakeplan_adapters.command import serial_adapter
from wakeplan_adapters.serial_line.codec import SerialCodec


@serial_adapter(baud=115_200)
def serial() -> Codec:
    """Motes that run the wakeplan agent, through a gateway mote."""
    return SerialCodec()
