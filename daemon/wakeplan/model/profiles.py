"""Hardware profiles: the radio's limits and a node's costs, each with its source."""

from dataclasses import dataclass, replace
from math import inf
from typing import Any

from wakeplan.errors import InputError, quoted
from wakeplan.model.network import Node, Radio

DEFAULT_PROFILE = "telosb"


@dataclass(frozen=True, slots=True)
class Profile:
    name: str
    radio: Radio
    template: Node

    def node(self, node_id: str, **fields: Any) -> Node:
        """A node with this profile's costs. A gateway is on mains unless `mains` says otherwise."""
        fields.setdefault("mains", fields.get("gateway", False))
        return replace(self.template, id=node_id, **fields)


_TELOSB = Profile(
    "telosb",
    Radio(
        tries=4,  # IEEE 802.15.4's default: one try and three retries
        hop_time_s=0.02,  # assumed: four tries of a full frame, 4.3 ms each, and their acks
        tick_s=1 / 1024,  # TinyOS's binary millisecond (TEP 102)
        min_interval_s=1 / 16,  # assumed: at a shorter one the radio is on a sixth of the time
        max_interval_s=60.0,  # TinyOS holds an interval in 16 bits of ticks, so 64 s at most
        strobe_power_w=0.0,  # senders know when their parent wakes (Cohen and Kapchits, rule R1)
    ),
    Node(
        id="",
        energy_j=23_760.0,  # two AA cells, 2,200 mAh at 3 V (Ergen and Varaiya)
        # The CC2420 listens at 56.4 mW (Cohen and Kapchits), here for 10 ms; TinyOS's
        # DefaultLpl.h rounds one measured check up to 11 ms.
        wake_cost_j=0.564e-3,
        base_power_w=20e-6,  # assumed: a sleeping board at 3 V, just under 7 uA
        tx_cost_j=0.5e-3,  # assumed: 9 ms of radio at 52 to 56 mW, for start-up, frame and ack
        rx_cost_j=0.5e-3,  # the same
        rate_hz=1 / 3600,  # assumed: an alarm an hour
    ),
)

# The CC2420 sends at 17.7 mA and 3 V (Contiki's collect-view, SensorInfo.java).
_TELOSB_LPL = Profile("telosb-lpl", replace(_TELOSB.radio, strobe_power_w=53e-3), _TELOSB.template)

# Costs are from Table 2 of Ergen and Varaiya, whose radio is slotted and never listens idly.
_MICA = Profile(
    "mica",
    # The tries, the tick and the limits are TinyOS's, as above. A packet's 0.69 mJ at the
    # listening power of 29.71 mW comes to 23 ms on the air.
    replace(_TELOSB.radio, hop_time_s=0.023),
    replace(
        _TELOSB.template,
        wake_cost_j=0.0,
        base_power_w=15e-6 + 128 * 1.5e-6,  # the sleeping radio, and 128 samples a second
        tx_cost_j=0.92e-3,
        rx_cost_j=0.69e-3,
        rate_hz=1 / 30,
    ),
)

# Currents are those of Contiki-NG's benchmark script run-analysis.py, at 3 V: 5.9 mA to receive,
# 9.1 mA to send at +5 dBm, 2.93 mA for the CPU, 10 uA in deep sleep. The times are assumed.
_CC2650 = Profile(
    "cc2650",
    replace(_TELOSB.radio, tick_s=1 / 128),  # Contiki-NG's clock on this chip
    replace(
        _TELOSB.template,
        wake_cost_j=3 * (5.9e-3 + 2.93e-3) * 0.003,  # 3 ms to start the radio and check
        base_power_w=3 * 10e-6,
        tx_cost_j=3 * (9.1e-3 + 2.93e-3) * 0.007,  # 7 ms for start-up, a full frame and its ack
        rx_cost_j=3 * (5.9e-3 + 2.93e-3) * 0.007,
    ),
)

# The model of Cohen and Kapchits: a wake-up costs 1 and nothing else costs anything.
_IDEAL = Profile(
    "ideal",
    replace(_TELOSB.radio, hop_time_s=0.0, tick_s=0.0, min_interval_s=0.0, max_interval_s=inf),
    replace(_TELOSB.template, wake_cost_j=1.0, base_power_w=0.0, tx_cost_j=0.0, rx_cost_j=0.0),
)

PROFILES = {profile.name: profile for profile in (_TELOSB, _TELOSB_LPL, _MICA, _CC2650, _IDEAL)}


def profile_named(name: str) -> Profile:
    if name not in PROFILES:
        raise InputError(f"unknown profile {quoted(name)}; choose from {', '.join(PROFILES)}")
    return PROFILES[name]
