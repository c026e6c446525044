"""What the daemon was started with, and how a running one takes a new configuration."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from wakeplan.bus.endpoints import Endpoints
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError, WakeplanError
from wakeplan.service.log import log


@dataclass(frozen=True, slots=True, kw_only=True)
class Configuration:
    """`live` has the keys behind `settings`, as the operator spells them; `fixed` has the rest."""

    settings: ControlSettings
    endpoints: Endpoints
    state_dir: Path
    sim_time: bool
    live: Mapping[str, object]
    fixed: Mapping[str, object]


class Reloader:
    """`error` says why the latest reload failed, if it did."""

    def __init__(self, first: Configuration, reread: Callable[[], Configuration]) -> None:
        self.settings = first.settings
        self.failures = 0
        self.error: str | None = None
        self._live, self._fixed, self._reread = first.live, first.fixed, reread

    def reload(self, apply: Callable[[ControlSettings], None]) -> dict[str, list[str]]:
        """Names the keys that changed, and those that could not. A failure changes nothing."""
        try:
            new = self._read()
            outcome = {
                "changed": _differing(self._live, new.live),
                "needs_restart": _differing(self._fixed, new.fixed),
            }
            if outcome["changed"]:
                apply(new.settings)
        except WakeplanError as error:
            self.failures, self.error = self.failures + 1, str(error)
            log.error("reload_failed", error=self.error, hint="the old configuration stays")
            kind = InputError if isinstance(error, InputError) else WakeplanError
            raise kind(f"not reloaded, and the old configuration stays: {error}") from None
        self.settings, self._live, self.error = new.settings, new.live, None
        (log.warning if outcome["needs_restart"] else log.info)("reloaded", **outcome)
        return outcome

    def _read(self) -> Configuration:
        """Reading changes nothing, so the daemon can outlast whatever it raises."""
        try:
            return self._reread()
        except WakeplanError:
            raise
        except Exception as error:
            raise WakeplanError(f"reading it failed with {error!r}") from error


def _differing(before: Mapping[str, object], after: Mapping[str, object]) -> list[str]:
    return [key for key, value in after.items() if value != before[key]]
