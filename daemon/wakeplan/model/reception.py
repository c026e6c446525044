"""A link's prr from what the radio says of its signal.

Each rule is a straight line from no frame received to all of them. They are rough guesses for an
802.15.4 radio, whose sensitivity is near -95 dBm; a measured prr is always the better figure.
"""


def prr_from_rssi(rssi_dbm: float) -> float:
    return _share(rssi_dbm, none=-95.0, every=-80.0)


def prr_from_lqi(lqi: float) -> float:
    return _share(lqi, none=20.0, every=120.0)


def _share(value: float, none: float, every: float) -> float:
    return min(1.0, max(0.0, (value - none) / (every - none)))
