"""`wakeplan keys`."""

from pathlib import Path
from typing import Literal

import click

from wakeplan.cli.options import json_option, option
from wakeplan.cli.output import print_json, print_table, printable

_folder_option = option(
    "--allowed-keys",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    metavar="DIR",
    help="The daemon's folder of allowed keys.",
)


@click.group()
def keys() -> None:
    """Make keys for the bus, and say whose the daemon accepts."""


@keys.command()
@click.argument("name", type=click.Path(path_type=Path))
def make(name: Path) -> None:
    """Write a new key as NAME.key and NAME.key_secret. NAME may start with a folder."""
    from wakeplan.bus.keys import make_pair

    if name.name in ("", ".."):
        raise click.BadParameter("give the key a name, such as keys/daemon.", param_hint="NAME")
    print_table(zip(("public", "secret"), make_pair(name), strict=True))


@keys.command()
@click.argument("path", metavar="KEY_FILE", type=click.Path(path_type=Path, readable=False))
@click.option(
    "--role",
    type=click.Choice(["reporter", "operator"]),
    default="reporter",
    show_default=True,
    help="An operator may also give commands.",
)
@_folder_option
def allow(path: Path, role: Literal["reporter", "operator"], folder: Path) -> None:
    """Let a key in, or change its role. Only its public half is copied."""
    from wakeplan.bus import allowed

    click.echo(f"{printable(allowed.allow(folder, path, role))} is allowed as {role}")


@keys.command()
@click.argument("name")
@_folder_option
def revoke(name: str, folder: Path) -> None:
    """Shut a key out. A running daemon follows in about a second."""
    from wakeplan.bus import allowed

    allowed.revoke(folder, name)
    click.echo(f"{printable(name)} is revoked")


@keys.command("list")
@_folder_option
@json_option
def list_keys(folder: Path, as_json: bool) -> None:
    """Show the allowed keys."""
    from wakeplan.bus.allowed import check_folder, read_allowed

    check_folder(folder)
    found, problems = read_allowed(folder)
    for problem in problems:
        click.echo(f"wakeplan: left out: {problem}", err=True)
    if as_json:
        print_json([{"name": k.name, "role": k.role, "public_key": k.public} for k in found])
    else:
        print_table(((k.name, k.role, k.public) for k in found), ("name", "role", "public key"))
