"""The one table of topics. Encoding, validation and docs/bus.md all follow it."""

from dataclasses import dataclass
from typing import Literal
from urllib.parse import unquote_to_bytes

from wakeplan.bus.documents import OptionsDocument, PlanDocument, StatusDocument
from wakeplan.bus.messages import (
    AdapterReport,
    AppliedReport,
    Clock,
    EnergyReport,
    EventReport,
    LinksReport,
    Message,
    Schedule,
)

REPORT_PREFIX = b"report/"


@dataclass(frozen=True, slots=True)
class Topic:
    """`id_key` is the key of the body whose value follows `prefix` in the topic, if any does."""

    kind: str
    prefix: bytes
    id_key: Literal["node", "name"] | None
    message: type[Message]
    inbound: bool

    @property
    def pattern(self) -> str:
        return self.prefix.decode() + (f"<{self.id_key}>/" if self.id_key else "")


LINKS = Topic("links", b"report/links/", "node", LinksReport, inbound=True)
ENERGY = Topic("energy", b"report/energy/", "node", EnergyReport, inbound=True)
APPLIED = Topic("applied", b"report/applied/", "node", AppliedReport, inbound=True)
EVENT = Topic("event", b"report/event/", "node", EventReport, inbound=True)
ADAPTER = Topic("adapter", b"report/adapter/", "name", AdapterReport, inbound=True)
CLOCK = Topic("clock", b"clock/", None, Clock, inbound=True)
SCHEDULE = Topic("schedule", b"schedule/", "node", Schedule, inbound=False)
PLAN = Topic("plan", b"plan/", None, PlanDocument, inbound=False)
STATUS = Topic("status", b"status/", None, StatusDocument, inbound=False)
OPTIONS = Topic("options", b"options/", None, OptionsDocument, inbound=False)

TOPICS = (LINKS, ENERGY, APPLIED, EVENT, ADAPTER, CLOCK, SCHEDULE, PLAN, STATUS, OPTIONS)
TOPIC_OF_TYPE = {topic.message: topic for topic in TOPICS}

_TOPIC_OF_PREFIX = {topic.prefix: topic for topic in TOPICS}


def topic_frame(message: Message) -> bytes:
    """The first frame of `message`."""
    topic = TOPIC_OF_TYPE[type(message)]
    if topic.id_key is None:
        return topic.prefix
    return named_frame(topic, getattr(message, topic.id_key))


def named_frame(topic: Topic, name: str) -> bytes:
    """An id is escaped so that it stays one segment."""
    return topic.prefix + name.replace("%", "%25").replace("/", "%2F").encode() + b"/"


def find_topic(frame: bytes) -> Topic | None:
    """The table's row for a first frame, or None if it has the shape of none."""
    start = len(REPORT_PREFIX) if frame.startswith(REPORT_PREFIX) else 0
    prefix = frame[: frame.find(b"/", start) + 1]
    topic = _TOPIC_OF_PREFIX.get(prefix)
    if topic is None or not frame.endswith(b"/") or (frame == prefix) != (topic.id_key is None):
        return None
    return topic


def names(topic: Topic, frame: bytes, name: str) -> bool:
    """Whether `frame` has `name` after the topic's prefix, escaped or not."""
    written, wanted = frame[len(topic.prefix) : -1], name.encode()
    return written == wanted or unquote_to_bytes(written) == wanted
