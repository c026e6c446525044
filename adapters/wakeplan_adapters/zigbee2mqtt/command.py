"""`wakeplan adapter zigbee2mqtt`."""

import re
from pathlib import Path

import click

from wakeplan.bus.endpoints import Endpoints
from wakeplan.errors import InputError, quoted
from wakeplan_adapters.command import bus_options

_LEAST_SCAN_PERIOD_S, _MOST_SCAN_PERIOD_S = 600, 365 * 86_400
_FILE = click.Path(path_type=Path, readable=False)


@click.command()
@click.option(
    "--broker",
    default="mqtt://127.0.0.1:1883",
    show_default=True,
    metavar="URL",
    help="The MQTT broker; mqtts:// for TLS.",
)
@click.option(
    "--base-topic",
    default="zigbee2mqtt",
    show_default=True,
    metavar="TOPIC",
    help="As in Zigbee2MQTT's settings.",
)
@click.option("--user", metavar="NAME", help="The login at the broker.")
@click.option(
    "--password-file", type=_FILE, metavar="FILE", help="Or set WAKEPLAN_MQTT_PASSWORD instead."
)
@click.option("--ca-file", type=_FILE, metavar="FILE", help="The broker's certificate authority.")
@click.option("--cert-file", type=_FILE, metavar="FILE", help="A client certificate.")
@click.option("--key-file", type=_FILE, metavar="FILE", help="The client certificate's key.")
@click.option(
    "--scan-period",
    "scan_period_s",
    type=float,
    default=6 * 3600,
    show_default=True,
    metavar="S",
    help="Time between scans of the network map; 0 never asks for one.",
)
@click.option(
    "--log",
    type=_FILE,
    metavar="FILE",
    help="Read a saved map, or the output of `mosquitto_sub -v`, in place of a broker.",
)
@bus_options
def zigbee2mqtt(
    *,
    broker: str,
    base_topic: str,
    user: str | None,
    password_file: Path | None,
    ca_file: Path | None,
    cert_file: Path | None,
    key_file: Path | None,
    scan_period_s: float,
    log: Path | None,
    name: str,
    endpoints: Endpoints,
) -> None:
    """A Zigbee mesh, through Zigbee2MQTT's broker. It only reports."""
    from wakeplan_adapters.zigbee2mqtt.access import access_from
    from wakeplan_adapters.zigbee2mqtt.running import follow_broker, read_log

    base_topic = base_topic.rstrip("/")
    if not (re.fullmatch("[^#+]{1,1000}", base_topic) and base_topic.isprintable()):
        raise InputError(f"--base-topic {quoted(base_topic)}: give a topic with no # or +")
    if scan_period_s and not _LEAST_SCAN_PERIOD_S <= scan_period_s <= _MOST_SCAN_PERIOD_S:
        raise InputError(
            f"--scan-period {scan_period_s:g}: give {_LEAST_SCAN_PERIOD_S} s to a year, for "
            "frequent scans jam a mesh; or 0 for none"
        )
    if log is not None:
        read_log(log, base_topic, name, endpoints)
    else:
        access = access_from(broker, user, password_file, ca_file, cert_file, key_file)
        follow_broker(access, base_topic, scan_period_s, name, endpoints)
