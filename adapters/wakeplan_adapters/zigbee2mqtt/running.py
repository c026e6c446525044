"""Joins the translator to the bus, and to a broker or a saved file."""

import logging
import secrets
from pathlib import Path
from time import monotonic

import click

from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.messages import NodeReport
from wakeplan.cli.stopping import stop_signals
from wakeplan.errors import InputError, quoted
from wakeplan.formats.schema import at
from wakeplan.formats.text import read_text
from wakeplan_adapters.bridge import Bridge
from wakeplan_adapters.log_run import log_summary
from wakeplan_adapters.saved_log import log_name
from wakeplan_adapters.zigbee2mqtt.access import Access
from wakeplan_adapters.zigbee2mqtt.broker import Broker
from wakeplan_adapters.zigbee2mqtt.saved import replay
from wakeplan_adapters.zigbee2mqtt.translator import Output, Publication, Translator, Trouble

_TICK_S = 0.2

_log = logging.getLogger(__name__)


def follow_broker(
    access: Access, base_topic: str, scan_period_s: float, name: str, endpoints: Endpoints
) -> None:
    translator = Translator(base_topic, scan_period_s, f"wakeplan-{secrets.token_hex(4)}")
    broker = Broker(access, base_topic, translator.counters)
    tick_due_s, meetings = 0.0, 1
    with stop_signals() as stop, Bridge(name, endpoints) as bridge:
        while not stop.is_set():
            messages, now_s = broker.receive(_TICK_S), monotonic()
            outputs = [output for each in messages for output in translator.take(now_s, each)]
            if not broker.is_connected:
                translator.disconnected()
            if now_s >= tick_due_s:
                tick_due_s = now_s + _TICK_S
                bridge.receive(0)  # no schedule can be applied, but unread ones would pile up
                if bridge.meetings > meetings:
                    meetings = bridge.meetings
                    outputs += translator.retell(now_s)
                outputs += translator.tick(now_s)
                bridge.report_health(translator.healthy, translator.counters)
            _carry_out(outputs, broker, bridge)
        broker.close()


def _carry_out(outputs: list[Output], broker: Broker, bridge: Bridge) -> None:
    for output in outputs:
        if isinstance(output, Publication):
            _log.info("asking for a network map")
            broker.publish(output)
        elif isinstance(output, Trouble):
            _log.warning("%s", output.text)
        else:
            bridge.send(output)


def read_log(path: Path, base_topic: str, name: str, endpoints: Endpoints) -> None:
    """A `path` of - is standard input."""
    translator = Translator(base_topic, 0, name)
    with at(log_name(str(path))):
        text = read_text("/dev/stdin" if path == Path("-") else path, _log.warning)
        translator.counters["bytes_read"] = len(text.encode())
        reports = [output for output in replay(text, translator) if isinstance(output, NodeReport)]
        if not reports:
            raise InputError(
                f"found no living device under {quoted(base_topic)}; give a raw map or the output "
                "of `mosquitto_sub -v`, and check --base-topic"
            )
    with Bridge(name, endpoints) as bridge:
        for report in reports:
            bridge.deliver(report)
        bridge.finish(translator.counters)
    click.echo(log_summary(str(path), len(reports), translator.counters))
