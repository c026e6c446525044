import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.adapters import contiki_samples as samples
from tests.adapters.contiki_samples import ORPHAN, RIME, RPL, decoded, energies, record
from tests.adapters.terminal import AdapterOnTerminal, bus_flags
from tests.service.rig import Daemon, wait_for
from tests.support import run_wakeplan
from wakeplan_adapters.collect_view.codec import START_COMMAND, CollectViewCodec
from wakeplan_adapters.collect_view.record import parse_record
from wakeplan_adapters.contiki.lines import END, slip_frame
from wakeplan_adapters.contiki.platforms import PLATFORMS
from wakeplan_nodes.processes import endpoint_flags

RIME_W = 0.78638e-3


@pytest.mark.parametrize(
    ("line", "stack", "node", "parent", "time_s", "etx", "volts", "power_mw"),
    [
        (RIME, "rime", "7.0", "3.0", 3600, 1.5, 2.9296875, 0.78638),
        ("1700000000000 " + RIME, "rime", "7.0", "3.0", 3600, 1.5, 2.9296875, 0.78638),
        ("61000 ID:1 " + RIME, "rime", "7.0", "3.0", 3600, 1.5, 2.9296875, 0.78638),
        ("01:01.000\tID:1\t" + RIME, "rime", "7.0", "3.0", 3600, 1.5, 2.9296875, 0.78638),
        (RPL, "rpl", "5.5", "2.2", 65546, 1.125, 2.6000977, 1.55737),
        (RPL, "rime", "5.5", "2.2", 65546, 16.0, 2.6000977, 1.55737),
        (ORPHAN, "rime", "9.0", None, 90, None, None, 0.67259),
    ],
)
def test_samples(line, stack, node, parent, time_s, etx, volts, power_mw):
    parsed = parse_record(line, stack)
    assert parsed.sink_time_s == time_s
    assert parsed.power_w(PLATFORMS["sky"]) * 1000 == approx(power_mw, abs=1e-5)
    outputs = samples.decoded_however_split(lambda: CollectViewCodec(stack), line + "\r\n")
    assert samples.etx_by_link(outputs) == ({(node, parent): approx(etx)} if parent else {})
    assert samples.parents(outputs).get(node) == parent
    assert [(it.node, it.voltage_v) for it in energies(outputs)] == [(node, approx(volts))]


@pytest.mark.parametrize(
    ("line", "cpu_lpm_tx_rx_mw"),
    [
        (RIME, [0.10547, 0.16031, 0.05186, 0.46875]),
        (RPL, [0.26367, 0.15552, 0.25928, 0.87891]),
        (ORPHAN, [0.06667, 0.16148, 0, 0.44444]),
    ],
)
def test_the_power_of_each_state(line, cpu_lpm_tx_rx_mw):
    ticks = parse_record(line, "rime").ticks
    total = ticks["cpu"] + ticks["lpm"]
    powers_mw = [1000 * PLATFORMS["sky"].power_w(state, n / total) for state, n in ticks.items()]
    assert powers_mw == approx(cpu_lpm_tx_rx_mw, abs=1e-5)


@pytest.mark.parametrize("line", [RIME[:-2], RIME + " 0", RIME.replace("6400", "65536")])
def test_a_damaged_line_is_counted(line):
    codec = CollectViewCodec()
    assert decoded(codec, line + "\nRime started\n") == []
    assert (codec.counters["dropped_damaged_lines"], codec.counters["other_lines"]) == (1, 1)


def test_a_terminals_time_stamp_changes_nothing():
    stamped = decoded(CollectViewCodec(), f"[2026-03-01 09:15:02] {RIME}\n")
    assert stamped == decoded(CollectViewCodec(), RIME) != []


def test_no_ticks_give_no_energy():
    assert not energies(decoded(CollectViewCodec(), ORPHAN.replace("500 40000", "0 0")))


def test_energy_goes_by_arrival_and_in_a_saved_log_by_the_sink_or_the_logger():
    live, later = CollectViewCodec(), record(seq=43, time=3700)
    live.feed(10.0, record())
    assert energies(live.feed(70.0, later))[0].consumed_j == approx(60 * RIME_W, rel=1e-4)
    for log, span_s in [
        (record() + later, 100),
        (b"1700000000000 " + record() + b"1700000030000 " + later, 30),
        (b"59:50.000 ID:1 " + record() + b"1:00:10.000 ID:1 " + later, 20),
        (record() + later + record(seq=44, time=5), 200),
    ]:
        last = energies(decoded(CollectViewCodec(is_saved_log=True), log))[-1]
        assert last.consumed_j == approx(span_s * RIME_W, rel=1e-4)


@pytest.mark.parametrize(
    ("stack", "seqs", "boots"),
    [
        ("rpl", [254, 255, 128, 129, 1, 2], [0, 0, 0, 0, 1, 1]),
        ("rime", [254, 255, 0, 1, 90, 0], [0, 0, 0, 0, 0, 1]),
        ("rime", [40, 42, 41, 43], [0, 0, 0]),
    ],
)
def test_reboots_are_told_from_wraps_and_overtaking(stack, seqs, boots):
    log = b"".join(record(seq=seq, clock=i, time=60 * i) for i, seq in enumerate(seqs))
    reports = energies(decoded(CollectViewCodec(stack, is_saved_log=True), log))
    assert [it.boot for it in reports] == boots
    assert sum(it.consumed_j == 0 for it in reports) == len(set(boots))


def test_a_repeated_packet_counts_once():
    assert len(energies(decoded(CollectViewCodec(), record(seq=1) * 2))) == 1


@pytest.mark.parametrize(
    ("stack", "data", "sinks"),
    [
        ("rime", record(), set()),
        ("rime", record(hops=1), set()),
        ("rime", record(hops=1, path=12), {"3.0"}),
        ("rime", record(hops=0, parent=0), {"7.0"}),
        ("rpl", record(RPL, hops=1), {"2.2"}),
        ("rpl", record(RPL, hops=1, etx=256), set()),
    ],
)
def test_the_sink_is_the_gateway(stack, data, sinks):
    assert samples.gateways(decoded(CollectViewCodec(stack), data)) == sinks
    assert samples.gateways(decoded(CollectViewCodec(stack, sink="1.0"), data)) == {"1.0"}


def test_a_rime_sink_is_started_again_only_when_it_falls_silent():
    codec = CollectViewCodec()
    assert codec.opened(0.0) == [b"collect | timestamp | binprint &\n"]
    codec.feed(200.0, record())
    assert (codec.tick(400.0), codec.tick(501.0), codec.tick(502.0)) == ([], [START_COMMAND], [])
    assert CollectViewCodec("rpl").opened(0.0) == []


@settings(derandomize=True, deadline=None)
@given(st.binary(), st.dictionaries(st.integers(1, 29), st.integers(0, 70_000)), st.booleans())
def test_noise_never_raises(noise, changes, is_rpl):
    line = " ".join(str(changes.get(i, word)) for i, word in enumerate(RIME.split()))
    data = line.encode() + b"\n" + noise + b"\n\xc0\xc0\r\n" + record(RPL, node=65_000) + END
    assert energies(decoded(CollectViewCodec("rpl" if is_rpl else "rime"), data))[-1].voltage_v


def test_against_the_daemon_with_a_binary_frame_and_parents_that_form_a_cycle(tmp_path):
    def nodes():
        return {node["id"]: node for node in daemon.status()["nodes"]}

    with Daemon(tmp_path) as daemon, AdapterOnTerminal(tmp_path, "collect-view", daemon) as sink:
        sink.read_until(lambda sent: START_COMMAND in sent)
        sink.write(END + slip_frame(b"\x60\x0a" + record(node=99) + b"\x00\x00"))
        sink.write(record(node=3, parent=1, hops=1, etx=9, path=9) + record(etx=9))
        sink.write(record(node=3, parent=7, seq=43, etx=9) + record(node=8, parent=7, etx=9))
        wait_for(lambda: daemon.status()["states"]["served"] == 3)
        wait_for(lambda: daemon.status()["routed"] == 3)
        wait_for(lambda: daemon.status()["rollout_stage"] == "idle")
        assert {n: it["parent"] for n, it in nodes().items()} == {
            "1.0": None,
            "3.0": "7.0",
            "7.0": "3.0",
            "8.0": "7.0",
        }
        plan = json.loads(daemon.fetch("/api/plan")[1])
        assert plan["phases"][0]["trees"][0]["parents"] == {
            "3.0": "1.0",
            "7.0": "3.0",
            "8.0": "7.0",
        }
        gain = json.loads(run_wakeplan("gain", "--json", *endpoint_flags(daemon.endpoints)).stdout)
        assert gain["today"]["filled"] == {"3.0": "loop"}

        log = tmp_path / "saved.log"
        log.write_bytes(record(node=9, seq=1, time=0) + record(node=9, seq=2, time=600))
        done = run_wakeplan("adapter", "collect-view", "--log", log, *bus_flags(daemon.endpoints))
        assert done.returncode == 0, done.stderr
        wait_for(
            lambda: (nodes().get("9.0") or {}).get("energy_j") == approx(23_760 - 600 * RIME_W)
        )
        assert daemon.status()["bus"]["rejected"] == 0
