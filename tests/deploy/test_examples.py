"""deploy/wakeplan.toml, held against the options of `wakeplan run`."""

import re
import tomllib

import pytest

from tests.service.rig import Daemon
from tests.support import ROOT, make_network
from wakeplan.bus.allowed import allow
from wakeplan.bus.keys import make_pair
from wakeplan.cli.run import run
from wakeplan.formats.write import write_network
from wakeplan.model.profiles import DEFAULT_PROFILE

EXAMPLE = (ROOT / "deploy" / "wakeplan.toml").read_text()
UNCOMMENTED = re.sub(r"^#(?=\w)", "", EXAMPLE, flags=re.MULTILINE)
# A file cannot name another.
NOT_IN_THE_FILE = {"config"}


@pytest.fixture
def values(tmp_path):
    """Gives each option's value under a configuration, by its key."""

    def read(text):
        (tmp_path / "read.toml").write_text(text)
        with run.make_context("run", [f"--config={tmp_path / 'read.toml'}"]) as context:
            return {p.opts[0][2:]: context.params.get(p.name) for p in run.params}

    return read


def test_it_lists_every_option_and_sets_none(values):
    assert tomllib.loads(UNCOMMENTED).keys() == values("").keys() - NOT_IN_THE_FILE
    assert tomllib.loads(EXAMPLE) == {}


def test_each_key_shows_its_default_or_is_called_an_example(values):
    defaults, shown = values("") | {"profile": DEFAULT_PROFILE}, values(UNCOMMENTED)
    examples = "".join(re.findall(r"Example:\n((?:#\w.*\n)+)", EXAMPLE)).replace("#", "")
    differing = {key for key in defaults if shown[key] != defaults[key]}
    assert differing == tomllib.loads(examples).keys()
    assert not any(defaults[key] for key in differing)


def test_the_daemon_starts_with_every_line_uncommented(tmp_path):
    (tmp_path / "wakeplan.toml").write_text(UNCOMMENTED)
    write_network(make_network([("gw", "a")]), tmp_path / "site.json")
    public, _ = make_pair(tmp_path / "daemon")
    allow(tmp_path / "allowed", public, "reporter")
    # The rig's flags override the addresses, the strategy and the state's folder.
    with Daemon(tmp_path, f"--config={tmp_path / 'wakeplan.toml'}") as daemon:
        assert daemon.logged("started")[0]["keys"]
        assert daemon.fetch("/healthz")[0] == 200
