import json
import re
import shlex
import signal
import subprocess
from contextlib import closing
from dataclasses import replace

import msgpack
import pytest
import yaml
from click.testing import CliRunner

from tests.service.rig import PATIENCE_S, Daemon, links_reports, wait_for
from tests.support import ROOT, WAKEPLAN, make_network
from wakeplan.bus.client import MeshClient
from wakeplan.bus.messages import EnergyReport, Heard, LinksReport
from wakeplan.bus.selection import select_topics
from wakeplan.bus.server import BusServer
from wakeplan.bus.tap import listening
from wakeplan.bus.topics import TOPICS
from wakeplan.bus.wire import encode
from wakeplan.cli.keys import keys
from wakeplan.cli.topic import topic
from wakeplan.cli.topic_echo import body_values
from wakeplan.cli.topic_hz import rate_figures
from wakeplan.cli.topic_outline import outline
from wakeplan.cli.topic_values import read_message
from wakeplan.errors import InputError, WakeplanError
from wakeplan_nodes.processes import endpoint_flags, free_endpoints

ODD = "shed/\x1b[2J\x9b"
PATIENT = f"--timeout={PATIENCE_S}"


def flags(endpoints, verb):
    unused = ("--services", "--http", *(() if verb == "pub" else ("--reports",)))
    return [flag for flag in endpoint_flags(endpoints) if not flag.startswith(unused)]


def output(endpoints, *words):
    done = CliRunner().invoke(topic, [*words, *flags(endpoints, words[0])], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.fixture(scope="module")
def endpoints(tmp_path_factory):
    mesh = make_network([("gw", "1"), ("gw", "10"), ("gw", ODD)])
    with Daemon(tmp_path_factory.mktemp("topic")) as daemon:
        with MeshClient(daemon.endpoints) as client:
            for report in links_reports(mesh):
                client.send(report)
            routed = set()
            wait_for(
                lambda: (
                    routed.update(s.node for s in client.receive(0.1) if s.routes)
                    or len(routed) == 3
                )
            )
        yield daemon.endpoints


def test_list_follows_the_table_and_needs_no_daemon():
    nowhere = free_endpoints()
    assert output(nowhere, "list").split() == [row.pattern for row in TOPICS]
    assert "schedule/<node>/ [Schedule]" in output(nowhere, "list", "-t")
    assert json.loads(output(nowhere, "list", "-c")) == len(TOPICS)
    assert json.loads(output(nowhere, "list", "--json"))[0]["type"] == "LinksReport"


def test_list_shows_what_is_heard(endpoints):
    heard = wait_for(
        lambda: "schedule/1/" in (text := output(endpoints, "list", "--spin-time=0.5")) and text
    )
    (odd,) = [line for line in heard.splitlines() if line.startswith("schedule/shed")]
    assert odd.isprintable()
    assert json.loads(output(endpoints, "echo", odd, "-1", "--json"))["message"]["node"] == ODD


@pytest.mark.parametrize(
    ("name", "frame", "matches"),
    [
        ("schedule/1", b"schedule/10/", False),
        ("/schedule/1/", b"schedule/1/", True),
        ("report/links/a", b"report/links/a/b/", False),
        ("report/links/a%2Fb", b"report/links/a/b/", True),
        ("report/links/a/b", b"report/links/a%2Fb/", True),
        ("report", b"report/event/a/", True),
        ("report", b"status/", False),
        ("/", b"status/", True),
        ("schedule/<node>/", b"schedule/1/", True),
    ],
)
def test_names_match_whole_segments(name, frame, matches):
    assert select_topics(name).matches(frame) == matches


def test_echo_prints_a_message_or_a_field(endpoints):
    def echo(*words):
        return output(endpoints, "echo", "--once", PATIENT, *words)

    assert echo("schedule/1", "--field=routes.0.parent") == "gw\n---\n"
    assert json.loads(echo(f"schedule/{ODD}", "--json"))["message"]["node"] == ODD
    text = echo(f"schedule/{ODD}")
    assert yaml.safe_load(text.removesuffix("---\n"))["node"] == ODD
    assert "routes:\n- gateway: gw\n  parent: gw\n" in text
    assert text.replace("\n", "").isprintable()


def test_keys_that_the_daemon_ignores_still_print():
    body = msgpack.packb({"v": 1, "raw": b"\x00", "nan": float("nan"), "\x1b": ["\x9b"]})
    assert outline(body_values(body)) == ["raw: AA==", "nan: null", '"\\e":', '- "\\x9B"']


@pytest.mark.parametrize(
    "name",
    ["no", "null", "007", " a ", "a\nb", "a\u202eb", "a\xa0b", "\u2028", "\U000e0001", "\\n"],
)
def test_an_odd_id_is_printed_as_yaml_that_reads_back(name):
    (line,) = outline({"node": name})
    assert line.isprintable()
    assert yaml.safe_load(line) == {"node": name}
    assert read_message("report/applied", [line]).node == name


def test_an_id_that_yaml_1_2_reads_as_a_number_is_quoted():
    assert outline(["1e3", "08", "0o7", "e3"]) == ["- '1e3'", "- '08'", "- '0o7'", "- e3"]


def test_a_listener_says_once_that_the_daemon_is_silent_and_then_that_it_is_back(monkeypatch):
    monkeypatch.setattr("wakeplan.bus.tap._SILENCE_S", 0.05)
    nowhere, said = free_endpoints(), []
    with closing(BusServer(nowhere)) as bus, listening(nowhere, [], PATIENCE_S, said.append) as tap:
        wait_for(lambda: b"status/" in bus.new_subscriptions())
        for lines in (0, 2):
            bus.publish_frames([b"status/", b""])
            assert tap.receive(PATIENCE_S) and len(said) == lines
            assert tap.receive(0.06) == tap.receive(0.06) == []
    assert ["silent" in line for line in said] == [True, False, True]


@pytest.mark.parametrize("command", ["echo", "hz"])
def test_a_silent_topic_fails_at_the_timeout(endpoints, command):
    with pytest.raises(WakeplanError, match="came on 'schedule/none' within"):
        output(endpoints, command, "schedule/none", "--timeout=0.5")


def test_rate_figures():
    assert rate_figures([3.0]) is None
    expected = {"rate_hz": 0.5, "min_s": 1, "max_s": 3, "std_dev_s": 1, "window": 2}
    assert rate_figures([0.0, 1.0, 4.0]) == expected


@pytest.mark.parametrize(
    "words",
    [["{level: 0.5}"], ["level: 5e-1"], ["EnergyReport", '\ufeff{\t"level": 0.5}\r\n']],
)
def test_pub_reads_yaml_and_json(words):
    assert read_message("/report/energy/007", words) == EnergyReport(node="007", level=0.5)


def test_pub_reads_what_echo_prints_and_keeps_ids_as_typed():
    heard = Heard(node="007", prr=1e-5), Heard(node="no", prr=1.0), Heard(node="null", prr=1.0)
    report = LinksReport(node="1", heard=heard, gateway=True)
    printed = "\n".join([*outline(body_values(encode(report)[1])), "---", ""])
    typed = (
        "{gateway: true, parent: null, "
        "heard: [{node: 007, prr: 1e-5}, {node: no, prr: 1}, {node: 'null', prr: 1}]}"
    )
    assert read_message("report/links", [printed]) == report
    assert read_message("report/links/1", [typed]) == report


def test_pub_says_when_the_daemon_is_silent(endpoints, monkeypatch):
    monkeypatch.setattr("wakeplan.bus.tap._SILENCE_S", 0.0)
    said = []

    def stop_at_a_warning(line):
        said.append(line)
        raise KeyboardInterrupt

    monkeypatch.setattr("wakeplan.cli.topic_pub.warn", stop_at_a_warning)
    output(endpoints, "pub", "report/energy/10", "{level: 1}", "-t600", "-r20", PATIENT)
    assert ["silent" in line for line in said] == [True]


def test_the_alerts_own_command_retires_an_adapter_until_it_reports_again(tmp_path):
    rules = (ROOT / "deploy" / "alerts.yml").read_text()
    (command,) = re.findall(r"`wakeplan topic (pub .*)`", rules)
    with Daemon(tmp_path) as daemon:

        def is_retired():
            shown = daemon.status()["adapters"]["NAME"]
            assert shown["healthy"] is not shown["retired"]
            return shown["retired"]

        output(daemon.endpoints, *shlex.split(command), PATIENT)
        assert is_retired()
        samples = wait_for(lambda: daemon.metrics()["wakeplan_adapter_retired"].samples)
        assert [(it.labels, it.value) for it in samples] == [({"adapter": "NAME"}, 1)]
        output(daemon.endpoints, "pub", "--once", "report/adapter/NAME", "{}", PATIENT)
        assert not is_retired()


def test_pub_is_accepted_and_raises_seq(endpoints):
    words = "pub", "report/energy/10", '{"level": 0.5, "boot": 1, "seq": 4}'
    with listening(endpoints, [b"report/energy/", b"status/"], PATIENCE_S) as tap:
        wait_for(lambda: tap.receive(0.1))
        assert "published #3" in output(endpoints, *words, "-t3", "-r100", PATIENT)
        heard = []
        wait_for(
            lambda: (
                heard.extend(b for t, b in tap.receive(0.1) if t != b"status/") or len(heard) == 3
            )
        )
    expected = [{"v": 1, "node": "10", "level": 0.5, "boot": 1, "seq": n} for n in (4, 5, 6)]
    assert [msgpack.unpackb(body) for body in heard] == expected
    with pytest.raises(WakeplanError, match="did not accept"):
        output(endpoints, *words, "--once", "--timeout=1.5")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["echo", "sched"], "is no topic"),
        (["echo", "status/x"], "is no topic"),
        (["pub", "report/applied/%ff"], "not UTF-8"),
        (["pub", "schedule/1"], "cannot publish"),
        (["pub", "report"], "cannot publish"),
        (["pub", "report/applied"], "missing required field `node`"),
        (["pub", "report/applied/1", "-1", "-t2"], "not both"),
        (["pub", "report/energy/1", "{level: 1"], "line 1, column 10: not YAML"),
        (["pub", "report/energy/1", "{level:1}"], "space after the colon"),
        (["pub", "report/energy/1", "{level: 1, level: 0}"], "given twice"),
        (["pub", "report/energy/1", '{"level": 1, "level": 0}'], "given twice"),
        (["pub", "report/applied/1", '{"parent": "caf\udce9"}'], "not UTF-8"),
        (["pub", "report/energy/1", "level:", "1"], "in quotes"),
        (["pub", "report/energy/1", "Clock", "{level: 1}"], "the type is EnergyReport"),
        (["pub", "report/energy/1", "[]"], "not a map"),
        (["pub", "report/energy/1", '{"level": 2}'], "level"),
        (["pub", "report/energy/1", '{"level": NaN}'], "level"),
        (["pub", "report/applied/1", '{"node": "2"}'], "names '1'"),
        (["pub", "report/applied/1", '{"v": 2}'], "v must be 1"),
        (["pub", "report/links/1", '{"heard": [{"node": "2", "prr": 1, "x": 1}]}'], "no key 'x'"),
    ],
)
def test_bad_input_is_refused_before_a_daemon_is_sought(words, cause):
    with pytest.raises(InputError, match=cause):
        output(free_endpoints(), *words)


@pytest.mark.parametrize("words", [("echo", "/"), ("hz", "/"), ("pub", "report/applied/1")])
def test_without_a_daemon(words):
    with pytest.raises(WakeplanError, match="Start one with `wakeplan run`"):
        output(free_endpoints(), *words, "--timeout=0.05")


def test_ctrl_c_and_a_closed_pipe_end_tidily(endpoints):
    def start(*words):
        command = [*WAKEPLAN, "topic", *words, *flags(endpoints, words[0])]
        return subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            # A shell's background job starts with SIGINT ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    with (
        start("pub", "report/applied/1", "-r20") as pub,
        start("hz", "report/applied", "-w3", "--json") as hz,
        start("echo", "schedule/10") as echo,
    ):
        try:
            assert 1 <= json.loads(hz.stdout.readline())["window"] <= 3
            hz.send_signal(signal.SIGINT)
            for process in (pub, echo):
                assert process.stdout.readline()
                process.stdout.close()
            for process in (pub, hz, echo):
                assert (process.wait(PATIENCE_S), process.stderr.read()) == (0, b"")
        finally:
            for process in (pub, hz, echo):
                process.kill()


def test_with_keys(tmp_path):
    allowed = f"--allowed-keys={tmp_path / 'allowed'}"
    for words in (
        ["make", f"{tmp_path}/daemon"],
        ["make", f"{tmp_path}/laptop"],
        ["allow", f"{tmp_path}/laptop.key", "--role=operator", allowed],
    ):
        assert CliRunner().invoke(keys, words).exit_code == 0
    with Daemon(tmp_path, f"--key={tmp_path}/daemon.key_secret", allowed) as daemon:
        keyed = replace(
            daemon.endpoints, key=tmp_path / "laptop.key_secret", daemon_key=tmp_path / "daemon.key"
        )
        assert "mode: " in output(keyed, "echo", "status", "-1", PATIENT)
        assert "#1" in output(keyed, "pub", "report/energy/7", '{"level": 0.5}', "-1", PATIENT)
        with pytest.raises(WakeplanError, match="give --key"):
            output(daemon.endpoints, "echo", "status")
