"""`wakeplan network`."""

from pathlib import Path

import click

from wakeplan.cli.options import NetworkReader, json_option, network_options
from wakeplan.cli.output import counted, listed, print_json, print_table
from wakeplan.cli.targets import check_targets
from wakeplan.model.network import Network
from wakeplan.planning.forests import fewest_hops

_NO_GATEWAY = "none: name one with --gateway ID to plan"
_READING_OPTIONS = ("gateways", "profile", "radio_range", "channel")


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@network_options
@json_option
@click.option(
    "--output",
    type=click.Path(readable=False),
    metavar="FILE",
    help="Also save it as a network file.",
)
def network(file: Path, read: NetworkReader, as_json: bool, output: str | None) -> None:
    """Show a network file as it is understood, or convert it."""
    from wakeplan.formats.network_file import network_to_dict
    from wakeplan.formats.read import read_with_format
    from wakeplan.formats.write import write_network

    check_targets(file, {"--output": None if output is None else Path(output)})
    # `read` does not tell the format, and a pipe cannot be read a second time to find it.
    given = click.get_current_context().params
    mesh, format_name = read_with_format(file, *(given[name] for name in _READING_OPTIONS))
    if output is not None:
        write_network(mesh, output)
    if output == "/dev/stdout":
        return
    if as_json:
        print_json(network_to_dict(mesh))
    else:
        print_table([("format", format_name), *_summary(mesh)])


def _summary(mesh: Network) -> list[tuple[str, object]]:
    pairs = sum(src < dst or (dst, src) not in mesh.prr for src, dst in mesh.prr)
    usable = counted(sum(map(len, mesh.links.values())) // 2, "pair")
    least = f"{mesh.radio.min_link_success:g}"
    rows: list[tuple[str, object]] = [
        ("profile", mesh.profile),
        ("nodes", len(mesh.nodes)),
        ("links", f"{counted(pairs, 'pair')}, heard in {counted(len(mesh.prr), 'direction')}"),
        ("usable links", f"{usable}, on which at least {least} of tries succeed"),
        ("gateways", listed(mesh.gateways) if mesh.gateways else _NO_GATEWAY),
    ]
    if mesh.gateways:
        hops = fewest_hops(mesh)
        cut_off = [node for node in mesh.nodes if node not in hops]
        rows.append(("depth", counted(max(hops.values()), "hop")))
        rows.append(("unreachable", f"{len(cut_off)}: {listed(cut_off)}" if cut_off else "none"))
    return rows
