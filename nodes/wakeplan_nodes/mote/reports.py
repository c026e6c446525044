"""Turns a packet that has reached a gateway into the reports that the bus carries."""

from typing import Any

from wakeplan.bus.messages import AppliedReport, EnergyReport, EventReport, LinksReport, NodeReport
from wakeplan_nodes.mote.frames import Up


def reports_of(now_ms: int, gateway: str, arrival: Up) -> list[NodeReport]:
    packet = arrival.packet
    head: dict[str, Any] = {"node": packet.origin, "boot": packet.boot, "version": packet.version}
    if packet.kind == "alarm":
        # An alarm names no parent: it takes the gateways in turn, and schedules follow reports.
        delay_s = max(0, now_ms - packet.born_ms) / 1000
        return [
            EventReport(**head, seq=packet.seq, delay_s=delay_s, hops=arrival.hops, gateway=gateway)
        ]
    head["parent"] = arrival.first_hop if arrival.hops else None
    if packet.kind == "applied":
        return [AppliedReport(**head, seq=packet.seq)]
    return [
        LinksReport(
            **head,
            seq=packet.seq,
            heard=packet.heard,
            # Such a table lacks neighbours for want of room or of a survey, not for silence.
            partial=not packet.exhaustive,
            exhaustive=packet.exhaustive,
            gateway=packet.origin == gateway,
        ),
        EnergyReport(
            **head, seq=packet.seq + 1, energy_j=packet.energy_j, mains=packet.energy_j is None
        ),
    ]
