from ipaddress import IPv6Network

import msgspec
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.adapters.contiki_samples import (
    ENERGEST,
    LINK_STATS,
    NEIGHBOURS,
    ROUTES,
    decoded,
    decoded_however_split,
    energies,
    etx_by_link,
    gateways,
    parents,
)
from tests.adapters.terminal import AdapterOnTerminal
from tests.service.rig import Daemon, wait_for
from wakeplan.errors import InputError
from wakeplan_adapters.contiki.options import chosen_platform
from wakeplan_adapters.contiki.platforms import PLATFORMS
from wakeplan_adapters.contiki_ng.codec import ContikiNgCodec
from wakeplan_adapters.contiki_ng.command import contiki_ng

PROMPT = "#0012.4b00.0000.0007> "
# 0.6 s of CPU, 9 s and 50.4 s of sleep, 0.06 s of sending and 0.9 s of listening, on a Sky.
SUMMARY_J = 3 * (0.6 * 1.8 + 59.4 * 0.0545 + 0.06 * 17.7 + 0.9 * 20) / 1000


def cabled(**options):
    return ContikiNgCodec(node="7", **options)


def test_energest():
    (report,) = decoded_however_split(cabled, ENERGEST)
    assert (report.node, report.consumed_j) == ("7", approx(SUMMARY_J, rel=1e-4))


def test_another_board_with_a_tick_rate_that_does_not_fit_the_heading():
    codec = cabled(platform=chosen_platform("cc2650", ("tx=6.1",), 2.0))
    charge_mc = 0.6 * 2.93 + 9 * 1.335 + 50.4 * 0.01 + 0.06 * 6.1 + 0.9 * 5.9
    assert decoded(codec, ENERGEST)[0].consumed_j == approx(2 * charge_mc / 1000, rel=1e-4)
    assert codec.counters["tick_rate_mismatches"] == 1
    rates = {name: platform.ticks_per_s for name, platform in PLATFORMS.items()}
    assert (rates["cc2538"], rates["nrf52840"], rates["cooja"]) == (32_768, 62_500, 1_000_000)


def test_summaries_add_up_over_gaps_and_start_again_at_a_reboot():
    log = "".join(ENERGEST.replace("#0", f"#{number}") for number in (5, 6, 9, 0, 1))
    reports = decoded(cabled(), log)
    assert [it.consumed_j / SUMMARY_J for it in reports] == approx([1, 2, 5, 1, 2], rel=1e-4)
    assert [it.boot for it in reports] == [0, 0, 0, 1, 1]


@pytest.mark.parametrize("damage", [("294912", "29412"), ("Radio Tx", "Radio x")])
def test_a_damaged_summary_is_dropped(damage):
    codec = cabled()
    assert len(decoded(codec, ENERGEST.replace(*damage) + ENERGEST)) == 1
    assert codec.counters["dropped_summaries"] == 1


def test_link_stats():
    assert etx_by_link(decoded_however_split(cabled, LINK_STATS)) == {("7", "3"): approx(1.25)}
    (unanswered,) = decoded(cabled(), LINK_STATS.replace("ack=32", "ack=0"))
    assert unanswered.heard[0].prr == 0
    assert not decoded(cabled(), LINK_STATS.replace("0012.4b00.0000.0003", "0000.0000.0000.0000"))


@pytest.mark.parametrize(
    ("switch", "expected"),
    [
        ("(NULL IP addr) -> fe80::212:4b00:0:3", {"7": "3"}),
        ("6L-0003 -> 6L-001a", {"7": "26"}),
        ("fe80::212:4b00:0:3 -> (NULL IP addr)", {}),
    ],
)
def test_parent_switch(switch, expected):
    outputs = decoded_however_split(cabled, f"[INFO: RPL       ] parent switch: {switch}\n")
    assert parents(outputs) == expected


def test_neighbours():
    outputs = decoded_however_split(ContikiNgCodec, PROMPT + NEIGHBOURS)
    assert etx_by_link(outputs) == {("7", "3"): approx(1.25), ("7", "1"): approx(5)}
    assert (parents(outputs), gateways(outputs), outputs[-1].partial) == ({"7": "3"}, {"1"}, False)
    (empty,) = decoded(cabled(), "RPL neighbors: none\n")
    assert (empty.heard, empty.partial) == ((), False)


@pytest.mark.parametrize("rank", ["65535", " 1024", "  256"])
@pytest.mark.parametrize("tail", ["(no tx)", "(last tx 3 min ago, better since 2 min)"])
def test_a_logged_row_whose_rank_may_touch_its_address(rank, tail):
    row = f"[INFO: RPL       ] nbr: fe80::212:4b00:0:12{rank},   256 => 65535 --  0       {tail}\n"
    (report,) = decoded(cabled(), row)
    assert (etx_by_link([report]), report.partial) == ({("7", "18"): approx(2)}, True)


def test_routes():
    outputs = decoded_however_split(ContikiNgCodec, ROUTES)
    assert (parents(outputs), gateways(outputs)) == ({"3": "1", "7": "3"}, {"1"})
    assert etx_by_link(outputs) == {("3", "1"): approx(1.25), ("7", "3"): approx(1.25)}


def test_routes_in_storing_mode():
    text = (
        "Default route:\n-- fe80::212:4b00:0:3 (lifetime: infinite)\n"
        "Routing entries (2 in total):\n"
        "-- fd00::212:4b00:0:8 via fe80::212:4b00:0:8 (lifetime: 60 seconds)\n"
        "-- fd00::212:4b00:0:9 via fe80::212:4b00:0:8 (lifetime: 60 seconds)\n"
    )
    assert parents(decoded(cabled(), text)) == {"7": "3", "8": "7"}


def test_a_route_that_only_runs_down_is_no_sign_of_life():
    codec = ContikiNgCodec()
    codec.feed(0.0, ROUTES.encode())
    later = ROUTES.replace("1680", "1620").replace("1740", "1800")
    assert parents(codec.feed(60.0, later.encode())) == {"3": "1"}


def test_a_guess_never_replaces_a_measured_link():
    outputs = decoded(cabled(assumed_etx=3), NEIGHBOURS + ROUTES)
    assert etx_by_link(outputs)["7", "3"] == approx(1.25)
    assert etx_by_link(outputs)["3", "1"] == approx(3)


@pytest.mark.parametrize("prefix", ["61000 {} ", "01:01.000\tID:{}\t", "1700000000.5;m3-{};"])
def test_a_prefix_names_the_node_and_consoles_may_interleave(prefix):
    lines = ["[INFO: Main      ] Link-layer address: 0012.4b00.0000.000{}"] if ";" in prefix else []
    lines += ENERGEST.splitlines()
    log = "".join((prefix + line).format(n, n) + "\n" for line in lines for n in (4, 5))
    assert [it.node for it in energies(decoded(ContikiNgCodec(), log))] == ["4", "5"]


def test_ids():
    outputs = decoded(ContikiNgCodec(full_ids=True), PROMPT + LINK_STATS + NEIGHBOURS + ROUTES)
    assert {it.node for it in outputs} == {f"0012.4b00.0000.000{n}" for n in (1, 3, 7)}
    twins = decoded(cabled(), LINK_STATS + LINK_STATS.replace("0000.0003", "0001.0003"))
    assert set(etx_by_link(twins)) == {("7", "3"), ("7", "0012.4b00.0001.0003")}
    deployed = decoded(cabled(decimal_compact=True), "parent switch: 6L-003 -> 6L-012\n")
    assert parents(deployed) == {"7": "12"}


def test_lines_of_an_unknown_node_are_counted():
    codec = ContikiNgCodec()
    assert (decoded(codec, ENERGEST), codec.counters["dropped_unnamed_lines"]) == ([], 8)


@pytest.mark.parametrize(("node", "is_asked"), [(None, True), ("7", False)])
def test_a_log_that_names_no_node_asks_for_one(caplog, node, is_asked):
    decoded(ContikiNgCodec(node=node), ENERGEST)
    assert ("--node ID" in caplog.text) == is_asked


def test_the_shell_is_polled():
    codec = cabled(poll_s=10)
    codec.opened(0.0)
    sent = [(time_s, out) for time_s in range(12) for out in codec.tick(time_s)]
    commands = [b"\n", b"rpl-nbr\n", b"routes\n", b"\n", b"rpl-nbr\n"]
    assert sent == list(zip([0, 1, 2, 10, 11], commands, strict=True))


def test_a_border_router_gets_its_prefix_and_gives_its_name():
    data = b"\xc0?P\xc0!M00124b0000000001\xc0\xc0\rRPL neighbors: none\n\xc0"
    answer, table = decoded(ContikiNgCodec(prefix=IPv6Network("fd00::/64")), data)
    assert (answer.hex(), table.node) == ("c0" + "2150fd00000000000000c0", "1")


@pytest.mark.parametrize(
    "flag", ["--current=tx=x", "--current=led=1", "--platform=cc2538", "--prefix=fd00::/8"]
)
def test_bad_settings_are_refused(flag):
    error = CliRunner().invoke(contiki_ng, [flag]).exception
    assert isinstance(error, InputError)
    assert "--current" in str(error) or "--prefix" in str(error)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 1100), st.integers(0, 9), st.binary(max_size=4))))
def test_noise_never_raises_and_gives_only_valid_reports(edits):
    data = bytearray((PROMPT + ENERGEST + LINK_STATS + NEIGHBOURS + ROUTES).encode())
    for at, length, noise in edits:
        data[at : at + length] = noise
    outputs = decoded(cabled(), bytes(data) + b"\n\xc0\xc0\r\n" + ENERGEST.encode() + b"\xc0")
    assert energies(outputs)
    for report in outputs:
        assert msgspec.msgpack.decode(msgspec.msgpack.encode(report), type=type(report)) == report


def test_against_the_daemon_through_an_unplugged_cable(tmp_path):
    with (
        Daemon(tmp_path) as daemon,
        AdapterOnTerminal(tmp_path, "contiki-ng", daemon, "--poll=0.3") as root,
    ):
        root.read_until(lambda sent: b"rpl-nbr\nroutes\n" in sent)
        root.write(b"#0012.4b00.0000.0001> " + ROUTES.encode())
        wait_for(lambda: daemon.status()["routed"] == 2)
        root.unplug()
        root.plug()
        root.write(b"-- fd00::212:4b00:0:9  to fd00::212:4b00:0:7 (lifetime: 1800 seconds)\n")
        wait_for(lambda: daemon.status()["routed"] == 3)
        wait_for(lambda: daemon.status()["rollout_stage"] == "idle")
        status = daemon.status()
    assert {it["id"]: it["parent"] for it in status["nodes"]} == {
        "1": None,
        "3": "1",
        "7": "3",
        "9": "7",
    }
    assert (status["bus"]["rejected"], status["counters"]["schedules_resent"]) == (0, 0)
