"""What other packages' adapters rely on. A name is never taken away."""

import pytest

import wakeplan_adapters
from tests.signatures import arguments_of, methods_of
from wakeplan.bus import messages
from wakeplan_adapters import Codec, Output, serial_adapter

FLAGS = "--name --reports --schedules --key --daemon-key --log --port --baud"
REPORT = "node boot seq version parent"


def flags_of(command):
    return {flag for option in command.params for flag in option.opts}


def test_the_names_and_their_arguments():
    assert wakeplan_adapters.__all__ == ["Codec", "Output", "serial_adapter"]
    assert Output == messages.NodeReport | bytes
    assert (arguments_of(Codec), Codec().counters) == ("()", {})
    assert methods_of(Codec) == {
        "opened": "(now_s)",
        "feed": "(now_s, data)",
        "schedule": "(now_s, schedule)",
        "tick": "(now_s)",
        "ended": "(now_s)",
    }
    assert arguments_of(serial_adapter) == "(*, baud)"
    assert flags_of(serial_adapter(baud=9600)(lambda: Codec())) >= set(FLAGS.split())


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("LinksReport", f"{REPORT} heard partial exhaustive gateway can_relay x y"),
        ("Heard", "node prr rssi_dbm lqi frames tried acked"),
        ("EnergyReport", f"{REPORT} energy_j consumed_j voltage_v level mains"),
        ("AppliedReport", REPORT),
        ("EventReport", f"{REPORT} delay_s hops gateway"),
        ("Schedule", "node version via interval_s routes hold sensing"),
        (
            "Route",
            "gateway parent parent_interval_s backups backup_intervals_s path path_intervals_s "
            "slots frame_slots",
        ),
    ],
)
def test_the_messages_that_a_codec_takes_and_gives(name, fields):
    assert set(getattr(messages, name).__struct_fields__) >= set(fields.split())
