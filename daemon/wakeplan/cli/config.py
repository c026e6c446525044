"""`--config FILE`: a TOML file whose keys are the command's flags.

It only changes the defaults, so the environment overrides it, and flags override both.
"""

import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from wakeplan.cli.options import option
from wakeplan.errors import InputError, quoted
from wakeplan.formats.schema import at
from wakeplan.formats.text import read_text, shown_path
from wakeplan.planning.options import PlanOptions

_PLACE = "wakeplan.config"
_PLAN_OPTIONS = {field.name for field in fields(PlanOptions)} - {"settings"}


def _load(context: click.Context, own: click.Parameter, path: Path | None) -> None:
    if path is None:
        return
    context.meta[_PLACE] = place = shown_path(path)
    known = {_key(param): param for param in context.command.params if param is not own}
    defaults: dict[str, Any] = {}
    with at(place):
        for key, value in _read_table(path).items():
            with at(f"key {quoted(key)}"):
                param = _parameter(key, known)
                if str(param.name) in defaults:
                    raise InputError("is given twice, in two spellings")
                defaults[str(param.name)] = _checked(context, param, value, path.parent)
    context.default_map = defaults


config_option = option(
    "--config",
    type=click.Path(path_type=Path, readable=False),
    is_eager=True,
    expose_value=False,
    callback=_load,
    metavar="FILE",
    help="A TOML file that sets any of these options.",
)


@contextmanager
def blaming_config(name: str) -> Iterator[None]:
    """Adds the file and the key to an InputError, if the file gave the parameter `name`."""
    context = click.get_current_context()
    if context.get_parameter_source(name) is not ParameterSource.DEFAULT_MAP:
        yield
        return
    key = next(_key(param) for param in context.command.params if param.name == name)
    with at(f"{context.meta[_PLACE]}: key {quoted(key)}"):
        yield


def values_by_key() -> dict[str, object]:
    """The running command's options, wherever each came from, under the file's keys."""
    context = click.get_current_context()
    params = (param for param in context.command.params if param.name in context.params)
    return {_key(param): context.params[str(param.name)] for param in params}


def _key(param: click.Parameter) -> str:
    return param.opts[0].removeprefix("--")


def _read_table(path: Path) -> dict[str, Any]:
    # Every other kind of file is wrong if it is empty; this one then just sets nothing.
    if os.path.isfile(path) and path.stat().st_size == 0:
        return {}
    notes: list[str] = []
    text = read_text(path, notes.append)
    if notes:
        # A guess at the code page could name the wrong gateway.
        raise InputError(f"{notes[0].partition(':')[0]}: not UTF-8; save the file as UTF-8")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def _parameter(key: str, known: Mapping[str, click.Parameter]) -> click.Parameter:
    flag = key.replace("_", "-")
    if flag in known:
        return known[flag]
    if close := get_close_matches(flag.lower(), known, n=1):
        raise InputError(f"there is no such key; did you mean {quoted(close[0])}?")
    raise InputError(f"there is no such key; choose from {', '.join(known)}")


def _checked(context: click.Context, param: click.Parameter, value: object, folder: Path) -> object:
    """`value` as it would be typed after the flag, so that both are held to the same rules."""
    typed: object
    if isinstance(value, dict) and param.name == "settings":
        typed = [f"{name}={_text(item)}" for name, item in value.items()]
    elif param.multiple:
        typed = [_text(item) for item in (value if isinstance(value, list) else [value])]
    elif isinstance(param.type, click.Path):
        typed = str(folder / _expanded(_text(value)))
    else:
        typed = _text(value)
    try:
        converted = param.type_cast_value(context, typed)
        if param.callback is not None:
            param.callback(context, param, converted)
    except click.BadParameter as error:
        raise InputError(error.message.removesuffix(".")) from None
    if param.name in _PLAN_OPTIONS:
        PlanOptions(**{str(param.name): converted})
    if param.name == "settings" and not all("=" in item[1:] for item in converted):
        raise InputError("write it as a table, or as a list of KEY=VALUE")
    return typed


def _expanded(path: str) -> Path:
    try:
        return Path(path).expanduser()
    except RuntimeError:
        raise InputError(f"there is no home folder for {quoted(path.partition('/')[0])}") from None


def _text(value: object) -> str:
    if isinstance(value, list | dict):
        raise InputError(f"needs one value, not a {'list' if isinstance(value, list) else 'table'}")
    if value == "":
        raise InputError("is empty")
    if "\0" in str(value):
        raise InputError("holds a NUL character")
    return str(value).lower() if isinstance(value, bool) else str(value)
