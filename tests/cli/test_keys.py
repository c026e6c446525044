import json
from dataclasses import replace

import click
import pytest
from click.testing import CliRunner

from tests.support import run_wakeplan
from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.keys import read_pair
from wakeplan.cli.endpoints import server_options
from wakeplan.cli.keys import keys
from wakeplan_nodes.processes import endpoint_flags, free_endpoints


def test_make_allow_list_and_revoke(tmp_path):
    def output(*words):
        runner = CliRunner(env={"WAKEPLAN_ALLOWED_KEYS": str(tmp_path / "allowed")})
        done = runner.invoke(keys, list(map(str, words)), catch_exceptions=False)
        assert done.exit_code == 0
        return done.stdout

    said = output("make", tmp_path / "laptop")
    public, secret = read_pair(tmp_path / "laptop.key_secret")
    said += output("allow", tmp_path / "laptop.key", "--role=operator") + output("list")
    assert public in said
    assert secret not in said
    listed = json.loads(output("list", "--json"))
    assert listed == [{"name": "laptop", "role": "operator", "public_key": public}]
    output("revoke", "laptop")
    assert json.loads(output("list", "--json")) == []


def test_the_daemon_refuses_the_wildcard_and_says_what_to_do(tmp_path):
    endpoints = free_endpoints()
    endpoints = replace(endpoints, services=endpoints.services.replace("127.0.0.1", "*"))
    flags = *endpoint_flags(endpoints), "--state", tmp_path / "state", "--strategy=bfs"
    done = run_wakeplan("run", *flags, timeout_s=60)
    assert done.returncode == 2
    assert all(word in done.stderr for word in ("--services", "--allowed-keys", "--insecure"))


@pytest.mark.parametrize("insecure", [False, True])
def test_a_child_process_gets_the_same_endpoints(tmp_path, insecure):
    paths = {name: tmp_path / name for name in ("key", "allowed_keys")}
    given = Endpoints(**paths, insecure=insecure)
    command = click.command()(server_options(lambda endpoints: endpoints))
    assert command.main(endpoint_flags(given), standalone_mode=False) == given
