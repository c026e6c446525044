"""The Dockerfile and the compose file, as far as they can be tried without Docker."""

import json
import os
import re
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.error import URLError

import pytest
import yaml

from tests.deploy.servers import Prometheus, running
from tests.service.rig import PATIENCE_S, wait_for
from tests.support import ROOT

DEPLOY = ROOT / "deploy"
COMPOSE = (DEPLOY / "compose.yml").read_text()
SERVICES = yaml.safe_load(COMPOSE)["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")


def instruction(name):
    (words,) = re.findall(rf"^{name} [^[]*(\[.*\])$", DOCKERFILE, re.MULTILINE)
    return json.loads(words)


def mounts(service):
    """Each mount's source, by its place in the container."""
    return dict(volume.split(":")[1::-1] for volume in SERVICES[service]["volumes"])


def test_the_file_keeps_to_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema=vendor.compose-spec"]
    done = subprocess.run([*check, DEPLOY / "compose.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("service", SERVICES)
def test_what_is_mounted_exists(service):
    volumes = yaml.safe_load(COMPOSE)["volumes"]
    for source in mounts(service).values():
        assert (DEPLOY / source).exists() if source.startswith(".") else source in volumes


def test_the_image_may_write_to_every_volume_and_to_its_state_and_cache():
    (owned,) = re.findall(r"install -d -o 9550 -g 9550 (.*)", DOCKERFILE)
    assert "\nUSER 9550:9550\n" in DOCKERFILE
    assert set(owned.split()) == mounts("daemon").keys() >= mounts("fleet").keys()
    written = re.findall(r"ENV (?:STATE_DIRECTORY|NUMBA_CACHE_DIR)=(.*)", DOCKERFILE)
    assert written == instruction("VOLUME")
    assert set(written) <= set(owned.split())


def test_nothing_listens_beyond_loopback():
    assert not any("ports" in service for service in SERVICES.values())
    assert SERVICES["daemon"]["environment"]["WAKEPLAN_HTTP"] == "127.0.0.1:9550"
    assert "--web.listen-address=127.0.0.1:9090" in SERVICES["prometheus"]["command"]
    assert SERVICES["grafana"]["environment"]["GF_SERVER_HTTP_ADDR"] == "127.0.0.1"


def test_grafana_is_pointed_at_its_dashboards_and_at_prometheus():
    places = mounts("grafana")
    provisioning = DEPLOY / places["/etc/grafana/provisioning"]
    provided = yaml.safe_load((provisioning / "dashboards" / "wakeplan.yml").read_text())
    sources = yaml.safe_load((provisioning / "datasources" / "wakeplan.yml").read_text())
    home = Path(SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])
    assert provided["providers"][0]["options"]["path"] == str(home.parent)
    assert (DEPLOY / places[str(home.parent)] / home.name).is_file()
    address = sources["datasources"][0]["url"].removeprefix("http://")
    assert f"--web.listen-address={address}" in SERVICES["prometheus"]["command"]
    assert {SERVICES[name]["network_mode"] for name in SERVICES.keys() - {"fleet"}} == {"host"}


def test_the_services_work_together_as_plain_processes(system_tool, tmp_path_factory):
    """Their own command lines and variables, but for the ports, the root and the pace."""
    root = tmp_path_factory.mktemp("c")
    programs = {"prometheus": [system_tool("prometheus", "prometheus")]}
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        http, queries = (f"127.0.0.1:{held.getsockname()[1]}" for held in (a, b))

    def moved(text):
        text = text.replace("127.0.0.1:9550", http).replace("127.0.0.1:9090", queries)
        text = re.sub(r"(?<=_interval: )\w+", "500ms", text)
        return re.sub(r"(^|=|ipc://)/", rf"\1{root}/", text)

    def environment(service):
        image = dict(re.findall(r"^ENV (\w+)=(.*)", DOCKERFILE, re.MULTILINE))
        given = image | SERVICES[service].get("environment", {})
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        # The default strategy would spend the test compiling.
        fast = {"WAKEPLAN_STRATEGY": "bfs"}
        return {name: moved(value) for name, value in given.items()} | fast | {"PATH": path}

    def is_healthy():
        words, env = instruction("HEALTHCHECK"), environment("daemon")
        done = subprocess.run(words, env=env, capture_output=True, timeout=PATIENCE_S)
        assert done.returncode in (0, 1)
        return done.returncode == 0

    def has_routed_motes():
        assert [process.poll() for process in processes] == [None] * 3
        with suppress(URLError):
            return Prometheus(queries).finite_series("wakeplan_nodes_routed > 0")

    assert not is_healthy()
    with ExitStack() as stack:
        processes = []
        for service in ("fleet", "daemon", "prometheus"):
            for place, source in mounts(service).items():
                path = Path(moved(place))
                if source.startswith("."):
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_text(moved((DEPLOY / source).read_text()))
                else:
                    path.mkdir(parents=True, exist_ok=True)
            program = programs.get(service, instruction("ENTRYPOINT"))
            words = [*program, *map(moved, SERVICES[service]["command"])]
            processes.append(stack.enter_context(running(words, env=environment(service))))
        wait_for(has_routed_motes)
        assert is_healthy()
    assert [process.returncode for process in processes] == [0] * 3
    assert any((root / "var" / "lib" / "wakeplan").iterdir())
