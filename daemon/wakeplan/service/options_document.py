"""The controller's settings as `options/` carries them, so that a bag holds them too."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Annotated, Any

import msgspec

from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError
from wakeplan.formats.network_file import network_from_dict, network_to_dict
from wakeplan.planning.options import PlanOptions

_DEFAULTS = ControlSettings()
_Positive = Annotated[float, msgspec.Meta(gt=0)]


class _Control(msgspec.Struct):
    gateways: tuple[str, ...] = _DEFAULTS.gateways
    profile: str = _DEFAULTS.profile
    period_s: _Positive = _DEFAULTS.period_s
    silence_s: _Positive = _DEFAULTS.silence_s
    battery: str = _DEFAULTS.battery
    link_margin: Annotated[float, msgspec.Meta(ge=0, lt=1)] = _DEFAULTS.link_margin
    observe_only: bool = _DEFAULTS.observe_only


def settings_to_dict(settings: ControlSettings) -> dict[str, Any]:
    site = settings.site
    return {
        **asdict(settings.options),
        **{name: getattr(settings, name) for name in _Control.__struct_fields__},
        # The controller takes its links from reports alone.
        "network": network_to_dict(replace(site, prr={})) if site else None,
    }


def settings_from_dict(content: Mapping[str, Any]) -> ControlSettings:
    try:
        options, control = msgspec.convert(content, PlanOptions), msgspec.convert(content, _Control)
    except msgspec.ValidationError as error:
        raise InputError(str(error)) from None
    site = network_from_dict(content["network"]) if content.get("network") else None
    return ControlSettings(options=options, site=site, **msgspec.structs.asdict(control))
