"""Finds strategies by their entry points, and gives each its `--set` parameters as typed values."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import msgspec

from wakeplan.errors import InputError, WakeplanError, quoted
from wakeplan.planning.strategy import Settings, SettingsT, Strategy

ENTRY_POINT_GROUP = "wakeplan.strategies"


def strategy_names() -> list[str]:
    return sorted(entry_points(group=ENTRY_POINT_GROUP).names)


@cache
def strategy_named(name: str) -> Strategy[Any]:
    for entry_point in entry_points(group=ENTRY_POINT_GROUP, name=name):
        source = f"strategy {quoted(name)} ({entry_point.value})"
        try:
            strategy = entry_point.load()
        except Exception as error:
            raise WakeplanError(f"{source} failed to load: {error}") from error
        if not isinstance(strategy, Strategy):
            raise WakeplanError(f"{source} is not a wakeplan.Strategy")
        return strategy
    raise InputError(f"unknown strategy {quoted(name)}; choose from {', '.join(strategy_names())}")


def setting_names(kind: type[Settings]) -> list[str]:
    return [field.encode_name for field in msgspec.structs.fields(kind)]


def typed_settings(name: str, kind: type[SettingsT], given: Mapping[str, object]) -> SettingsT:
    """The parameters of the strategy called `name`, from text or from numbers."""
    known = setting_names(kind)
    takes = f"strategy {quoted(name)} takes {', '.join(known) or 'no parameters'}"
    for key in given:
        if key not in known:
            raise InputError(f"--set {quoted(key)}: unknown parameter; {takes}")
    try:
        return msgspec.convert({key: _plain(given[key]) for key in given}, kind, strict=False)
    except msgspec.ValidationError as error:
        why, _, place = str(error).replace("`", "").partition(" - at $.")
        if place in given:
            why = why.removesuffix(", got str").replace(" | null", "")
            place = f" {place}={quoted(given[place])}"
        raise InputError(f"--set{place}: {why[:1].lower()}{why[1:]}; {takes}") from error


def _plain(value: object) -> object:
    """msgspec reads numbers as JSON spells them, but people also write `.5` and `+2`."""
    if isinstance(value, str) and (value.startswith((".", "-.", "+")) or value.endswith(".")):
        try:
            return repr(float(value))
        except ValueError:
            return value
    return value
