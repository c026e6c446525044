"""The controller's state as records that outlast a restart.

`account/<node>` is written before each schedule leaves, `plan` when one comes into force,
`overrides` at an operator's command, and `view` and `progress` now and then. Each is msgpack;
`format` holds their version.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import msgspec
from msgspec import Struct

from wakeplan.control.ledger import Account, Ledger
from wakeplan.control.overrides import Overrides
from wakeplan.control.tenure import Tenure
from wakeplan.control.view import MeshView, SavedView
from wakeplan.errors import InputError, quoted
from wakeplan.formats.network_file import network_from_dict, network_to_dict
from wakeplan.formats.plan_file import plan_from_dict, plan_to_dict
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan

FORMAT = b"wakeplan-control/1"
_ACCOUNT = "account/"

Records = dict[str, bytes | None]


class _SavedPlan(Struct):
    plan: dict[str, Any]
    network: dict[str, Any]


class Progress(Struct):
    phase: int
    spent_s: list[float]


@dataclass
class SavedState:
    accounts: dict[str, Account] = field(default_factory=dict)
    view: SavedView | None = None
    plan: tuple[Plan, Network] | None = None
    progress: Progress | None = None
    overrides: Overrides = field(default_factory=Overrides)


def read_records(records: Mapping[str, bytes]) -> SavedState:
    if records and records.get("format") != FORMAT:
        found = quoted(records.get("format", b"").decode(errors="replace"))
        raise InputError(
            f"the saved state has format {found}; this release reads {FORMAT.decode()}"
        )
    state = SavedState()
    for key, data in records.items():
        try:
            if key.startswith(_ACCOUNT):
                state.accounts[key[len(_ACCOUNT) :]] = msgspec.msgpack.decode(data, type=Account)
            elif key == "view":
                state.view = msgspec.msgpack.decode(data, type=SavedView)
            elif key == "progress":
                state.progress = msgspec.msgpack.decode(data, type=Progress)
            elif key == "overrides":
                state.overrides = msgspec.msgpack.decode(data, type=Overrides)
            elif key == "plan":
                saved = msgspec.msgpack.decode(data, type=_SavedPlan)
                state.plan = plan_from_dict(saved.plan), network_from_dict(saved.network)
        except (ValueError, msgspec.DecodeError, InputError) as error:
            raise InputError(f"the saved record {quoted(key)} is damaged: {error}") from error
    if state.plan is not None and state.progress is not None:
        count = len(state.plan[0].phases)
        if not 0 <= state.progress.phase < count == len(state.progress.spent_s):
            raise InputError("the saved record 'progress' is damaged: it does not fit the plan")
    return state


def account_records(ledger: Ledger) -> Records:
    """The accounts that have changed since the last call."""
    records: Records = {"format": FORMAT}
    for node in sorted(ledger.unsaved):
        account = ledger.accounts.get(node)
        records[_ACCOUNT + node] = None if account is None else msgspec.msgpack.encode(account)
    ledger.unsaved.clear()
    return records


def checkpoint_records(now_s: float, view: MeshView, tenure: Tenure | None) -> Records:
    records: Records = {"view": msgspec.msgpack.encode(view.saved(now_s))}
    if tenure is not None:
        records["progress"] = msgspec.msgpack.encode(Progress(tenure.index, tenure.spent_s(now_s)))
    return records


def override_records(overrides: Overrides) -> Records:
    return {"overrides": msgspec.msgpack.encode(overrides, order="deterministic")}


def plan_records(tenure: Tenure) -> Records:
    saved = _SavedPlan(plan_to_dict(tenure.plan), network_to_dict(tenure.network))
    return {"plan": msgspec.msgpack.encode(saved)}
