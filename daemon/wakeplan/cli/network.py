"""`wakeplan network`."""

from collections.abc import Sequence
from pathlib import Path

import click

from wakeplan.cli.options import NetworkReader, json_option, network_options
from wakeplan.cli.output import print_json, print_table
from wakeplan.model.network import Network

_LISTED_IDS = 10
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
    usable = sum(map(len, mesh.links.values())) // 2
    least = f"{mesh.radio.min_link_success:g}"
    rows: list[tuple[str, object]] = [
        ("profile", mesh.profile),
        ("nodes", len(mesh.nodes)),
        ("links", f"{pairs} pairs, heard in {len(mesh.prr)} directions"),
        ("usable links", f"{usable} pairs, on which at least {least} of tries succeed"),
        ("gateways", _some(mesh.gateways) or "none: name one with --gateway ID to plan"),
    ]
    if mesh.gateways:
        hops = _hops_to_a_gateway(mesh)
        depth = max(hops.values())
        cut_off = [node for node in mesh.nodes if node not in hops]
        rows.append(("depth", f"{depth} hop" if depth == 1 else f"{depth} hops"))
        rows.append(("unreachable", f"{len(cut_off)}: {_some(cut_off)}" if cut_off else "none"))
    return rows


def _hops_to_a_gateway(mesh: Network) -> dict[str, int]:
    hops = dict.fromkeys(mesh.gateways, 0)
    outward = list(hops)
    for parent in outward:
        for child in mesh.links[parent]:
            if child not in hops and parent in mesh.uplinks[child]:
                hops[child] = hops[parent] + 1
                outward.append(child)
    return hops


def _some(ids: Sequence[str]) -> str:
    more = f" and {len(ids) - _LISTED_IDS} more" if len(ids) > _LISTED_IDS else ""
    return ", ".join(ids[:_LISTED_IDS]) + more
