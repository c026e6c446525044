"""The titles under which a table, a trace or a graph may give each field, as `column_key`s."""

from wakeplan.formats.cells import column_key
from wakeplan.formats.network_file import NODE_FIELDS


def _ends(words: str) -> list[str]:
    endings = ("", "id", "node", "nodeid", "mote", "addr", "address")
    return [word + ending for ending in endings for word in words.split()]


def _axis(axis: str) -> list[str]:
    forms = ("{}", "{}m", "pos{}", "{}pos", "{}position", "position{}", "{}coord", "{}coordinate")
    return [form.format(axis) for form in forms]


LINK_COLUMNS = {
    "src": [*_ends("src source from sender tx transmitter"), "node1", "nodea"],
    "dst": [*_ends("dst dest destination target to receiver rx"), "node2", "nodeb"],
    "prr": [
        *("prr", "pdr", "packetreceptionratio", "packetreceptionrate", "packetdeliveryratio"),
        *("deliveryratio", "deliveryrate", "delivery", "receptionratio", "successrate", "success"),
        *("ratio", "probability", "prob", "reliability", "linkquality", "quality"),
    ],
}
NODE_COLUMNS = {
    **{
        key: [column_key(key), key.rpartition("_")[0].replace("_", "") or key]
        for key in NODE_FIELDS
    },
    "can_relay": ["canrelay"],
    "id": ["id", "nodeid", "moteid", "sensorid", "node", "mote", "sensor", "name", "label"],
    "x": _axis("x"),
    "y": _axis("y"),
}
