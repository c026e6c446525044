"""Messages whose body is a JSON-like document that another layer builds."""

from typing import Any

from wakeplan.bus.messages import Message


class Document(Message, frozen=True, kw_only=True):
    """On the wire, the keys of `content` stand beside `v`."""

    content: dict[str, Any]


class PlanDocument(Document, frozen=True, kw_only=True):
    """The plan in force, as a plan file has it."""


class StatusDocument(Document, frozen=True, kw_only=True):
    """The daemon's health: its status less the list of nodes."""


class OptionsDocument(Document, frozen=True, kw_only=True):
    """The options that the daemon's decisions rest on."""
