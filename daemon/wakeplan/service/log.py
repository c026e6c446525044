"""The daemon's log, on standard error."""

import logging
import os
import sys
from contextlib import suppress
from typing import Any, Literal

import msgspec
import structlog
from structlog.typing import FilteringBoundLogger, Processor

log: FilteringBoundLogger = structlog.get_logger()


def configure_log(level: str, log_format: Literal["console", "json"]) -> None:
    renderer: Processor = structlog.processors.JSONRenderer(_json_line)
    if log_format == "console":
        # Values are shown by repr, so that a node's name cannot fake a line or drive a terminal.
        renderer = structlog.dev.ConsoleRenderer(
            colors=sys.stderr.isatty(), repr_native_str=True, sort_keys=False
        )
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _StandardError(),
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(handlers=[_LibraryLog()], level=logging.WARNING, force=True)


class _StandardError:
    """A log on a full disk, or into a closed pipe, loses its lines and must not stop the daemon."""

    def msg(self, line: str) -> None:
        # Unbuffered, so that nothing is left over to fail again at exit.
        with suppress(OSError):
            os.write(2, f"{line}\n".encode(errors="backslashreplace"))

    debug = info = warning = error = critical = msg


class _LibraryLog(logging.Handler):
    """Brings in what the file readers and libraries log, so that every line has one form."""

    def emit(self, record: logging.LogRecord) -> None:
        log.warning("notice", source=record.name, text=record.getMessage())


def _json_line(entry: object, **_: Any) -> str:
    """Unlike the json module, msgspec writes an unlimited lifetime as null, which is valid."""
    return msgspec.json.encode(entry, enc_hook=str).decode()
