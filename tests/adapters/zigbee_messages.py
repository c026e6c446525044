"""What Zigbee2MQTT publishes of the devices in the sample map."""

from tests.formats.zigbee_samples import HUB, LAMP, PLUG, SHED

ONLINE, OFFLINE = {"state": "online"}, {"state": "offline"}


def listing(address, name, kind, power_source=None, voltage_unit=None, **more):
    entry = {"ieee_address": address, "friendly_name": name, "type": kind, "definition": None}
    if power_source:
        entry["power_source"] = power_source
    if voltage_unit:
        voltage = {"type": "numeric", "property": "voltage", "unit": voltage_unit}
        entry["definition"] = {"exposes": [{"type": "switch", "features": []}, voltage]}
    return entry | more


def devices(shed="shed"):
    return [
        listing(HUB, "Coordinator", "Coordinator"),
        listing(PLUG, "hall/plug", "Router", "Mains (single phase)", "V"),
        listing(SHED, shed, "EndDevice", "Battery", "mV"),
        listing(LAMP, "lamp", "Router", "Unknown"),
    ]
