"""Reads which strategies to compare, and with which parameters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from wakeplan.errors import InputError, WakeplanError, quoted
from wakeplan.planning.comparison import BASELINE
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import check_options
from wakeplan.planning.registry import setting_names, strategy_named, strategy_names

# Planning options that one entry may have for itself.
_OWN_OPTIONS = ("intervals", "reach")


def parsed_entries(texts: Sequence[str], options: PlanOptions) -> dict[str, PlanOptions]:
    """Options for each NAME[:KEY=VALUE,...], or for every strategy if there is none.

    A parameter from `--set` goes to each strategy that takes it.
    """
    entries = {
        text: _entry(text, options)
        for text in map(str.strip, texts or strategy_names())
        if text != BASELINE
    }
    for key in options.settings:
        if not any(key in entry.settings for entry in entries.values()):
            raise InputError(f"--set {quoted(key)}: none of the strategies takes this parameter")
    return entries


def _entry(text: str, options: PlanOptions) -> PlanOptions:
    name, _, assignments = (part.strip() for part in text.partition(":"))
    own: dict[str, Any] = {}
    for assignment in filter(str.strip, assignments.split(",")):
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--strategy {quoted(text)}: write it as NAME:KEY=VALUE,KEY=VALUE")
        own[key] = value
    changes = {key: own.pop(key) for key in _OWN_OPTIONS if key in own}
    try:
        takes = setting_names(strategy_named(name).settings)
    except InputError:
        raise
    except WakeplanError:  # It does not load, and its row will say so.
        return replace(options, strategy=name)
    shared = {key: value for key, value in options.settings.items() if key in takes}
    try:
        entry = replace(options, strategy=name, settings=shared | own, **changes)
        check_options(entry)
    except InputError as error:
        why = str(error).removeprefix("--set ") if own else error
        raise InputError(f"--strategy {quoted(text)}: {why}") from None
    return entry
