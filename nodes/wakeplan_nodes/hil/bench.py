"""Sets up one test's mesh, boards and daemon, and writes down what passed between them."""

import shutil
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

from wakeplan.bus.client import MeshClient
from wakeplan.errors import InputError, WakeplanError, quoted
from wakeplan.formats.write import write_network
from wakeplan.model.network import Network
from wakeplan.model.profiles import DEFAULT_PROFILE, profile_named
from wakeplan_adapters.compact.fields import Unfit, address
from wakeplan_nodes.boards.board import Board
from wakeplan_nodes.hil.daemon import PATIENCE_S, Daemon
from wakeplan_nodes.hil.lockstep import Lockstep
from wakeplan_nodes.hil.mesh import RiggedMesh
from wakeplan_nodes.hil.rig import Rig
from wakeplan_nodes.radio.mesh import SILENT_PERIODS

Link = tuple[str, str] | tuple[str, str, float]

# The agent takes no others.
_SHORTEST_PERIOD_S, _LONGEST_PERIOD_S = 1, 86_400
# A board holds an interval in 16 bits, of 1,024ths of a second.
_INTERVAL_LIMIT_S = 64.0


class Bench:
    """Calling it starts the daemon and the boards, and gives the mesh at time 0.

    Only the call is public.
    """

    def __init__(self, rig: Rig, daemon: Daemon, cleanup: ExitStack) -> None:
        self._rig, self._daemon, self._cleanup = rig, daemon, cleanup
        self._boards: dict[str, Board] = {}
        self._bus: Lockstep | None = None
        self._mesh: RiggedMesh | None = None

    def __call__(
        self,
        network: Network | Iterable[Link],
        *,
        real: str | Sequence[str] = (),
        deadline_s: float = 5.0,
        report_period_s: float = 300.0,
        seed: int = 0,
        daemon_flags: Sequence[str] = (),
    ) -> RiggedMesh:
        if self._mesh is not None:
            raise InputError("a test can have only one mesh")
        if not _SHORTEST_PERIOD_S <= report_period_s <= _LONGEST_PERIOD_S:
            raise InputError(
                f"report_period_s must be from a second to a day, not {report_period_s}"
            )
        if not isinstance(network, Network):
            network = _network_of(network)
        chosen = [real] if isinstance(real, str) else list(dict.fromkeys(real))
        if chosen:
            _check_fit(network, chosen)
        for index, node in enumerate(chosen):
            if board := self._cleanup.enter_context(self._rig.board(index)):
                self._boards[node] = board
        path = self._daemon.folder / "network.json"
        write_network(network, path)
        silence_s = SILENT_PERIODS * report_period_s
        self._daemon.start(
            f"--network={path}", f"--deadline={deadline_s}", f"--silence={silence_s}", *daemon_flags
        )
        client = self._cleanup.enter_context(MeshClient(self._daemon.endpoints))
        if not client.wait_ready(PATIENCE_S):
            raise WakeplanError("the daemon started, and then did not answer")
        self._bus = Lockstep(self._daemon, client)
        self._mesh = RiggedMesh(
            network,
            self._boards,
            self._bus,
            deadline_s=deadline_s,
            report_period_s=report_period_s,
            seed=seed,
        )
        self._mesh.run_for(0.0)
        return self._mesh

    def save_traffic(self, folder: Path) -> None:
        logs: dict[str, Iterable[str]] = {
            f"board-{node}.log": board.traffic for node, board in self._boards.items()
        }
        if self._bus is not None and self._mesh is not None:
            shutil.copy(self._daemon.folder / "network.json", folder)
            logs["bus.log"] = (f"{time_s:.3f} s {it!r}" for time_s, it in self._bus.traffic)
            logs["air.log"] = (
                f"{it.time_s:.3f} s to {it.to!r} {it.frame!r} {it.ack or 'no ack'}"
                for it in self._mesh.air
            )
        for name, lines in logs.items():
            (folder / name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def _network_of(links: Iterable[Link]) -> Network:
    """The first node that is named is the gateway."""
    profile = profile_named(DEFAULT_PROFILE)
    prr: dict[tuple[str, str], float] = {}
    for link in links:
        match link:
            case (str(a), str(b)) if a != b:
                prr[a, b] = prr[b, a] = 1.0
            case (str(a), str(b), int() | float() as ratio) if a != b and 0 <= ratio <= 1:
                prr[a, b] = prr[b, a] = ratio
            case _:
                raise InputError(f'{link!r} is not a link, such as ("0", "1") or ("0", "1", 0.9)')
    if not prr:
        raise InputError("a mesh needs at least one link")
    ids = list(dict.fromkeys(src for src, _ in prr))
    nodes = {node: profile.node(node, gateway=node == ids[0]) for node in ids}
    return Network(profile.radio, nodes, prr, profile.name)


def _check_fit(network: Network, real: Sequence[str]) -> None:
    """On every rig, so that a test which runs on one runs on all."""
    for node in real:
        if node not in network.nodes:
            raise InputError(f"the real node {node!r} is not in the mesh")
    for node in network.nodes:
        try:
            address(node)
        except Unfit:
            raise InputError(
                f"node {quoted(node)}: beside a real node, ids must be numbers from 0 to 65534"
            ) from None
    if network.radio.max_interval_s >= _INTERVAL_LIMIT_S:
        raise InputError(f"beside a real node, max_interval_s must be under {_INTERVAL_LIMIT_S:g}")
