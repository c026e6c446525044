"""`wakeplan node`."""

import click

from wakeplan.cli.options import json_option
from wakeplan.cli.output import listed, print_json, print_table, printable
from wakeplan.cli.remote import Ask, remote_options, require_saved, warn, warn_unless_steering

# What to say if the command changed something, and if it did not.
_OUTCOMES = {
    "pin": ("pinned {node} to {parent}", "{node} is already pinned to {parent}"),
    "unpin": ("unpinned {node}", "{node} was not pinned"),
    "forbid": ("forbade {node} to relay", "{node} is already forbidden"),
    "unforbid": ("{node} is no longer forbidden", "{node} was not forbidden"),
    "drain": ("draining {node}", "{node} is already drained"),
    "undrain": ("{node} is no longer drained", "{node} was not drained"),
    "new-battery": ("the battery of {node} is taken as full", ""),
    "forget": ("forgot {node}; it joins as a new node if it reports again", ""),
}
_PURPOSES = {
    "unpin": "Let the planner choose NODE's parent again.",
    "forbid": "Never let NODE relay, even if that strands others.",
    "unforbid": "Undo forbid.",
    "drain": "Move traffic off NODE, if the mesh can do without it.",
    "undrain": "Undo drain.",
    "new-battery": "Say that NODE's battery has been changed.",
    "forget": "Drop what is known of NODE, and its overrides.",
}


@click.group()
def node() -> None:
    """Overrule a running daemon on single nodes. It keeps this across restarts."""


@node.command()
@click.argument("node_id", metavar="NODE")
@click.argument("parent")
@remote_options
def pin(ask: Ask, node_id: str, parent: str) -> None:
    """Make NODE send through PARENT, unless that strands a node."""
    _order(ask, "pin", node_id, parent)


@node.command("list")
@remote_options
@json_option
def list_overrides(ask: Ask, as_json: bool) -> None:
    """List the nodes that are pinned, forbidden or drained."""
    overrides = ask("status", nodes=False)["overrides"]
    if as_json:
        print_json(overrides)
        return
    rows = [(name, f"pinned to {parent}") for name, parent in overrides["pinned"].items()]
    rows += [(name, kind) for kind in ("forbidden", "drained") for name in overrides[kind]]
    if rows:
        print_table(sorted(rows), ("node", "override"))
    else:
        click.echo("no node is pinned, forbidden or drained")


def _add_command(action: str, purpose: str) -> None:
    @node.command(action, help=purpose)
    @click.argument("node_id", metavar="NODE")
    @remote_options
    def command(ask: Ask, node_id: str) -> None:
        _order(ask, action, node_id)


def _order(ask: Ask, action: str, node_id: str, parent: str | None = None) -> None:
    answer = ask("node", action=action, node=node_id, parent=parent)
    done, needless = _OUTCOMES[action]
    outcome = done if answer["changed"] else needless
    click.echo(printable(outcome.format(node=node_id, parent=parent)))
    if answer["stranded"]:
        warn(f"this leaves no way to a gateway for {listed(answer['stranded'])}")
    if answer["gives_way"]:
        warn(f"the {action} is kept, but has no effect while it would strand a node")
    warn_unless_steering(answer["mode"])
    require_saved(answer)


for _action, _purpose in _PURPOSES.items():
    _add_command(_action, _purpose)
