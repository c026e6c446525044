"""Tab, through click's protocol with the real program, and through the keyboard of a real bash."""

import os
import select
import subprocess
import sys
from pathlib import Path

import click
import pytest
from click.shell_completion import BashComplete

from tests.service.rig import PATIENCE_S
from tests.support import WAKEPLAN
from wakeplan.cli.main import wakeplan
from wakeplan.model.profiles import PROFILES

PATH_METAVARS = {"FILE", "DIR", "DEVICE", "NETWORK", "[NETWORK]", "PLAN", "BAG", "KEY_FILE"}


def offers(line):
    *words, typed = line.split(" ")
    completer = BashComplete(wakeplan, {}, "wakeplan", "_WAKEPLAN_COMPLETE")
    return [item.value for item in completer.get_completions(words, typed)]


def parameters(command, context):
    yield from ((command.name, parameter) for parameter in command.params)
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from parameters(command.get_command(context, name), context)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("re", ["reload", "replan", "resume"]),
        ("node un", ["undrain", "unforbid", "unpin"]),
        ("adapter co", ["collect-view", "contiki-ng"]),
        ("adapter tinyos --po", ["--port"]),
        ("plan mesh.csv --strategy pe", ["pedap", "pedap-pa"]),
        ("compare --strategy bfs --strategy=li", ["lifetime"]),
        ("replan --strategy en", ["energy"]),
        ("run --config missing.toml --deadline soon --strategy bf", ["bfs"]),
        ("plan --profile ", list(PROFILES)),
        ("study wa", ["wakeup"]),
        ("topic echo report/e", ["report/energy/", "report/event/"]),
        ("bag record --topics sc", ["schedule/"]),
        ("plan --strategy none", []),
    ],
)
def test_names_complete(line, expected):
    assert offers(line) == expected


def test_every_path_completes():
    context = click.Context(wakeplan)
    kinds = {
        (command, parameter.name): [item.type for item in parameter.shell_complete(context, "")]
        for command, parameter in parameters(wakeplan, context)
        if parameter.metavar in PATH_METAVARS
    }
    assert kinds["plan", "network_file"] == ["file"]
    assert [place for place, kind in kinds.items() if kind not in (["file"], ["dir"])] == []


@pytest.mark.parametrize(
    ("shell", "words", "current", "expected"),
    [
        ("bash", "wakeplan ", "1", "plain,study"),
        ("zsh", "wakeplan study wa", "2", "wakeup"),
        ("fish", "wakeplan plan --strategy li", "li", "plain,lifetime"),
    ],
)
def test_each_shell_is_answered_without_a_heavy_import(shell, words, current, expected):
    asking = {"_WAKEPLAN_COMPLETE": f"{shell}_complete", "COMP_WORDS": words, "COMP_CWORD": current}
    env = os.environ | asking | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run(WAKEPLAN, env=env, capture_output=True, text=True, check=True)
    assert expected in done.stdout.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "numba", "scipy", "networkx", "matplotlib"}


def test_tab_in_a_real_bash(system_tool, tmp_path):
    (tmp_path / "mesh.csv").touch()
    keys = (
        'eval "$(_WAKEPLAN_COMPLETE=bash_source wakeplan)"\n'
        # Control-A goes to the start of the line, so that it is saved and not run.
        "wakeplan pl\tme\t--strategy lif\t\x01echo >typed \n"
        "exit\n"
    )
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    env = {"PATH": path, "HOME": str(tmp_path), "TERM": "dumb", "INPUTRC": os.devnull}
    keyboard, terminal = os.openpty()
    with subprocess.Popen(
        [system_tool("bash", "bash"), "--norc", "-i"],
        **dict.fromkeys(("stdin", "stdout", "stderr"), terminal),
        cwd=tmp_path,
        env=env,
        start_new_session=True,
    ) as bash:
        try:
            assert select.select([keyboard], [], [], PATIENCE_S)[0]
            os.write(keyboard, keys.encode())
            bash.wait(PATIENCE_S)
        finally:
            bash.kill()
            os.close(keyboard)
            os.close(terminal)
    assert (tmp_path / "typed").read_text() == "wakeplan plan mesh.csv --strategy lifetime\n"
