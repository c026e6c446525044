"""The adapter as a process, between a real Mosquitto and the real daemon."""

import getpass
import json
import os
import socket
import subprocess
from contextlib import contextmanager

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.adapters.zigbee_messages import ONLINE, devices
from tests.formats.zigbee_samples import HUB, LAMP, PLUG, REPLY, SHED, link, reply_with, sample_map
from tests.service.rig import PATIENCE_S, Daemon, wait_for
from tests.support import WAKEPLAN, run_wakeplan
from wakeplan.errors import InputError
from wakeplan_adapters.zigbee2mqtt.access import PASSWORD_VARIABLE, access_from
from wakeplan_nodes.processes import endpoint_flags, free_endpoints

USER, PASSWORD = "planner", "correct hörse"


class Mosquitto:
    """Has a plain port and one with TLS and client certificates. Both need the password."""

    def __init__(self, folder, system_tool):
        self.folder, self._program = folder, system_tool("mosquitto", "mosquitto")
        with (
            socket.create_server(("127.0.0.1", 0)) as plain,
            socket.create_server(("127.0.0.1", 0)) as secure,
        ):
            self.port, self.tls_port = plain.getsockname()[1], secure.getsockname()[1]
        for name in ("broker", "client"):
            self._run(
                system_tool("openssl", "openssl"),
                *f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
                f"-subj /CN={name} -addext subjectAltName=IP:127.0.0.1 "
                f"-keyout {name}.key -out {name}.crt".split(),
            )
        self._run(system_tool("mosquitto_passwd", "mosquitto"), "-b", "-c", "users", USER, PASSWORD)
        (folder / "password").write_bytes(f"{PASSWORD}\r\n".encode())
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\npassword_file users\nlistener {self.port} 127.0.0.1\n"
            f"listener {self.tls_port} 127.0.0.1\ncertfile broker.crt\nkeyfile broker.key\n"
            "cafile client.crt\nrequire_certificate true\n"
        )

    def _run(self, *command):
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)

    @contextmanager
    def running(self):
        with running([self._program, "-c", "mosquitto.conf"], self.folder / "broker.log") as log:
            wait_for(lambda: " running" in log())
            yield

    @contextmanager
    def zigbee2mqtt(self, value):
        """Stands in for it, and answers each scan with `value`. Gives a way to publish."""
        client = Client(CallbackAPIVersion.VERSION2)

        def publish(topic, payload, retain=False):
            return client.publish(f"zigbee2mqtt/{topic}", json.dumps(payload), 1, retain)

        def answer(client, _, request):
            transaction = json.loads(request.payload)["transaction"]
            publish("bridge/response/networkmap", reply_with(value, transaction))

        client.on_message = answer
        client.username_pw_set(USER, PASSWORD)
        client.connect("127.0.0.1", self.port)
        client.subscribe("zigbee2mqtt/bridge/request/networkmap")
        client.loop_start()
        try:
            wait_for(client.is_connected)
            publish("bridge/devices", devices(), retain=True)
            publish("bridge/state", ONLINE, retain=True).wait_for_publish(PATIENCE_S)
            yield publish
        finally:
            client.disconnect()
            client.loop_stop()


@contextmanager
def running(command, log_path, **options):
    with log_path.open("w") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, cwd=log_path.parent, **options)
    try:
        yield log_path.read_text
        process.terminate()
        assert process.wait(PATIENCE_S) == 0
    finally:
        process.kill()
        process.wait()
        print(log_path.read_text())


@pytest.fixture
def broker(tmp_path, system_tool):
    return Mosquitto(tmp_path, system_tool)


def arguments(endpoints, *flags):
    bus = [f for f in endpoint_flags(endpoints) if f.startswith(("--reports", "--schedules"))]
    return ["adapter", "zigbee2mqtt", *bus, *flags]


def adapter(folder, endpoints, *flags, **options):
    return running([*WAKEPLAN, *arguments(endpoints, *flags)], folder / "adapter.log", **options)


def nodes(daemon):
    return {node["id"]: node for node in daemon.status()["nodes"]}


def health(daemon):
    return daemon.status()["adapters"].get("zigbee2mqtt", {"healthy": False, "counters": {}})


def test_with_a_password_through_restarts_of_the_broker_and_the_daemon(tmp_path, broker):
    # The lamp's only way out is through the shed, which cannot relay.
    value = sample_map()
    value["links"].append(link(SHED, LAMP, 200))
    daemon = Daemon(tmp_path)
    flags = f"--broker=mqtt://127.0.0.1:{broker.port}", f"--user={USER}"
    env = {**os.environ, PASSWORD_VARIABLE: PASSWORD}
    states = {HUB: "gateway", PLUG: "served", SHED: "served", LAMP: "unreachable"}

    def is_planned():
        return {address: node["state"] for address, node in nodes(daemon).items()} == states

    with adapter(tmp_path, daemon.endpoints, *flags, env=env) as log:
        with daemon:
            wait_for(lambda: "cannot reach the broker" in log())
            with broker.running(), broker.zigbee2mqtt(value):
                wait_for(is_planned)
            wait_for(lambda: "lost the broker" in log())
            with broker.running(), broker.zigbee2mqtt(value) as publish:
                wait_for(lambda: log().count("connected to") == 2)

                def is_half_full():
                    publish("shed", {"battery": 50, "count": next(counts)})
                    return nodes(daemon)[SHED]["energy_j"] == 23_760 / 2

                counts = iter(range(10**6))
                wait_for(is_half_full)
                wait_for(lambda: health(daemon)["counters"].get("connects") == 2)
                assert health(daemon)["counters"]["scans"] == 1
                assert daemon.status()["bus"]["rejected"] == 0
        for path in (tmp_path / "state").iterdir():
            path.unlink()
        with daemon:
            wait_for(is_planned)
    assert PASSWORD not in log()


def test_with_tls_and_a_client_certificate(tmp_path, broker):
    flags = (
        f"--broker=mqtts://127.0.0.1:{broker.tls_port} --user={USER} --password-file=password "
        "--ca-file=broker.crt --cert-file=client.crt --key-file=client.key"
    ).split()
    with (
        broker.running(),
        broker.zigbee2mqtt(sample_map()),
        Daemon(tmp_path) as daemon,
        adapter(tmp_path, daemon.endpoints, *flags),
    ):
        wait_for(lambda: nodes(daemon).keys() == {HUB, PLUG, SHED} and health(daemon)["healthy"])


def test_a_refusal_says_what_to_do(tmp_path, broker):
    plain, secure = f"mqtt://127.0.0.1:{broker.port}", f"mqtts://127.0.0.1:{broker.tls_port}"
    endpoints, env = free_endpoints(), {**os.environ, PASSWORD_VARIABLE: "mistyped"}
    with broker.running():
        for url, advice in ((plain, "refused the login; check --user"), (secure, "--ca-file")):
            ended = run_wakeplan(*arguments(endpoints, "--broker", url, "--user", USER), env=env)
            assert ended.returncode == 2 and advice in ended.stderr
            assert "mistyped" not in ended.stderr
        with adapter(tmp_path, endpoints, "--broker", secure, "--ca-file=broker.crt") as log:
            wait_for(lambda: "--cert-file" in log())


def test_a_saved_log_takes_the_place_of_the_broker(tmp_path):
    path = tmp_path / "saved"
    path.write_text(f"home/bridge/response/networkmap {json.dumps(json.loads(REPLY))}\n")
    with Daemon(tmp_path) as daemon:
        ended = run_wakeplan(*arguments(daemon.endpoints, "--log", path))
        assert ended.returncode == 2 and "--base-topic" in ended.stderr
        ended = run_wakeplan(*arguments(daemon.endpoints, "--log", path, "--base-topic=home/"))
        assert ended.returncode == 0, ended.stderr
        wait_for(lambda: nodes(daemon).keys() == {HUB, PLUG, SHED})
        assert (
            ended.stdout == f"{path}: 5 reports from {path.stat().st_size} bytes; nothing dropped\n"
        )
        assert health(daemon)["healthy"] is False


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"url": "mqtt://me:secret@127.0.0.1"}, "give the login with --user"),
        ({"url": "ws://127.0.0.1"}, "write mqtt://HOST:PORT"),
        ({"url": "127.0.0.1:secret"}, "write mqtt://HOST:PORT"),
        ({"password_file": "text"}, "needs --user"),
        ({"password_file": "absent"}, "cannot read"),
        ({"url": "mqtt://127.0.0.1", "ca_file": "text"}, "with mqtts://"),
        ({"ca_file": "text"}, "not a certificate"),
        ({"cert_file": "absent"}, "cannot read"),
        ({"key_file": "text"}, "needs --cert-file"),
    ],
)
def test_bad_settings_are_refused_before_connecting(tmp_path, monkeypatch, given, complaint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "text").write_text("secret")
    nothing = dict.fromkeys(("user", "password_file", "ca_file", "cert_file", "key_file"))
    with pytest.raises(InputError, match=complaint) as caught:
        access_from(**{"url": "mqtts://127.0.0.1"} | nothing | given)
    assert "secret" not in str(caught.value)
