"""How a mote finds neighbours and a way to a gateway, and how often it listens meanwhile.

search  A mote with no working uplink listens at the join interval and asks, ever more seldom, who
        can take it. It accepts only a lower rank or a later proof than it had, which keeps it from
        joining through its own descendants.
foster  A sleeping mote hears no one ask. So after each packet of its own it offers itself, and if
        a searching mote answers, it listens for as long as that one sends through it.
survey  At times that the gateway names, and acks pass on, all motes listen and beacon for a few
        seconds. That is the only time when two sleepers hear each other.
"""

from wakeplan.bus.messages import JOIN_INTERVAL_S
from wakeplan_nodes.mote.frames import NO_RANK, Beacon
from wakeplan_nodes.mote.port import MoteConfig, Port
from wakeplan_nodes.mote.table import NeighbourTable
from wakeplan_nodes.mote.timers import Timer, Timers
from wakeplan_nodes.mote.uplinks import Uplinks

BEACON_COPIES = 16

_HOUR_MS = 3_600_000
_FIRST_ASK_GAP_MS = 8000
_ANSWER_GAP_MS = 4000
_GATHER_ANSWERS_MS = 2500
_OFFER_OPEN_MS = 15_000
# Motes are switched on together, and those further out may need this one before it is told so.
_AWAKE_AFTER_BOOT_MS = 300_000
_SURVEY_MS = 6000
# Surveys come at 6, 12, 24 ... hours on the mesh's clock, and at last once a week.
_FIRST_SURVEY_MS = 6 * _HOUR_MS
_SURVEY_PERIOD_MS = 168 * _HOUR_MS


class Discovery:
    def __init__(
        self, config: MoteConfig, port: Port, timers: Timers, table: NeighbourTable, ways: Uplinks
    ) -> None:
        self._config, self._port, self._timers = config, port, timers
        self._table, self._ways = table, ways
        self.rank = 0 if config.gateway else NO_RANK
        self.booting_until_ms = 0
        # The lowest rank that the mote has had since its last schedule.
        self._former_rank = NO_RANK
        self._proof_s = 0
        self._asks = 0
        self._quiet_until_ms = 0
        self._is_scheduled = False
        self._scheduled_s: float | None = None
        self._listening: tuple[float | None, bool] = (None, True)

    @property
    def is_searching(self) -> bool:
        return self.rank == NO_RANK

    @property
    def is_surveying(self) -> bool:
        return self._timers.due_ms(Timer.SURVEY_END) is not None

    def start(self, now_ms: int) -> None:
        if self._config.gateway:
            self._timers.set(Timer.SURVEY, _next_survey_ms(now_ms))
            self._beacon_soon(now_ms)
        else:
            self._timers.set(Timer.ASK, now_ms + self._timers.jitter(2000))
        self.booting_until_ms = now_ms + _AWAKE_AFTER_BOOT_MS
        self.host(self.booting_until_ms)

    def follow(self, interval_s: float | None) -> None:
        self._is_scheduled, self._scheduled_s = True, interval_s
        self._former_rank = NO_RANK
        self._listen()

    def search(self, now_ms: int) -> None:
        if not self.is_searching and not self._config.gateway:
            self._former_rank = min(self._former_rank, self.rank)
            self.rank, self._asks = NO_RANK, 0
            self._table.forget_freshness()
            self._timers.set(Timer.ASK, now_ms)
            self._listen()

    def proof_s(self, now_ms: int) -> int:
        return now_ms // 1000 if self._config.gateway else self._proof_s

    def attach(self, now_ms: int, parent_rank: int, proof_s: int) -> None:
        """The mote has a way to a gateway, through a node of this rank."""
        if self._config.gateway:
            return
        self._proof_s = max(self._proof_s, proof_s)
        was_searching, self.rank = self.is_searching, min(parent_rank + 1, NO_RANK - 1)
        if was_searching:
            self._timers.cancel(Timer.ASK)
            self._timers.cancel(Timer.CHOOSE)
            # Those who lost their way through this mote are listening for it.
            self.foster(now_ms)

    def foster(self, now_ms: int) -> None:
        self.host(now_ms + _OFFER_OPEN_MS)
        self._beacon_soon(now_ms)

    def host(self, until_ms: int) -> None:
        """Keeps listening for a mote that chose this one itself."""
        self._timers.set(
            Timer.FOSTER_END, max(until_ms, self._timers.due_ms(Timer.FOSTER_END) or 0)
        )
        self._listen()

    def hear_of_survey(self, now_ms: int, survey_ms: int | None) -> None:
        is_news = survey_ms != self._timers.due_ms(Timer.SURVEY) and not self._config.gateway
        if is_news and survey_ms is not None and survey_ms > now_ms:
            self._timers.set(Timer.SURVEY, survey_ms)

    def hear(self, now_ms: int, beacon: Beacon, copies: int) -> bool:
        """Says whether the beacon's sender is a new neighbour."""
        can_take_us = self.is_searching and beacon.rank != NO_RANK
        is_new = self._table.hear(beacon, copies, self._ways, needed=can_take_us)
        if can_take_us:
            self._timers.set_by(Timer.CHOOSE, now_ms + _GATHER_ANSWERS_MS)
        elif beacon.rank == NO_RANK and not self.is_searching:
            self._beacon_soon(now_ms)
        return is_new

    def choose_parent(self, now_ms: int) -> bool:
        """Joins through the best neighbour that has answered, if there is one."""
        best = self._table.best_parent(self._former_rank, self._proof_s)
        if best is None or best.interval_s is None:
            return False
        # A neighbour that fosters, or is about to be given a schedule, may not keep its interval.
        self._ways.adopt(best.id, max(best.interval_s, JOIN_INTERVAL_S))
        self._ways.count(best.id, acked=True)
        self.attach(now_ms, best.rank, best.proof_s)
        return True

    def on_timer(self, now_ms: int, timer: Timer) -> None:
        if timer == Timer.ASK:
            self._ask(now_ms)
        elif timer == Timer.BEACON:
            self._quiet_until_ms = now_ms + _ANSWER_GAP_MS
            self._broadcast(now_ms, JOIN_INTERVAL_S)
        elif timer == Timer.SURVEY:
            self._table.forget_freshness()
            self._timers.set(Timer.SURVEY_END, now_ms + _SURVEY_MS)
            self._timers.set(Timer.BEACON, now_ms + 1000 + self._timers.jitter(_SURVEY_MS - 3000))
            if self._config.gateway:
                self._timers.set(Timer.SURVEY, _next_survey_ms(now_ms))
        elif timer == Timer.SURVEY_END:
            self._table.close_survey(BEACON_COPIES, self._ways)
        self._listen()

    def _ask(self, now_ms: int) -> None:
        # Relays may sleep for long, so each round asks for longer than the last.
        config = self._config
        # A mote that has lost its way tells its children at once, so that they look too.
        doublings = self._asks + (0 if self._former_rank == NO_RANK else 2)
        span_s = min(config.longest_interval_s, 4.0 ** min(doublings, 4))
        self._broadcast(now_ms, max(span_s, JOIN_INTERVAL_S))
        gap_ms = min(_HOUR_MS, _FIRST_ASK_GAP_MS << min(self._asks, 9))
        self._asks += 1
        self._timers.set(Timer.ASK, now_ms + gap_ms + self._timers.jitter(gap_ms // 4))

    def _beacon_soon(self, now_ms: int) -> None:
        at_ms = max(now_ms, self._quiet_until_ms) + self._timers.jitter(500)
        self._timers.set_by(Timer.BEACON, at_ms)

    def _broadcast(self, now_ms: int, span_s: float) -> None:
        way = self._ways.choose(None)
        # Listening for a survey is over in seconds, and is no ground to choose this parent on.
        interval_s = self._interval_s(with_survey=False)
        beacon = Beacon(
            self._config.id,
            self.rank,
            self.proof_s(now_ms),
            way[1].node if way else None,
            interval_s,
            BEACON_COPIES,
        )
        self._port.broadcast(beacon, span_s)

    def _interval_s(self, with_survey: bool) -> float | None:
        join_s = 0.0 if self._config.listens_for_free else JOIN_INTERVAL_S
        scheduled_s = self._scheduled_s
        if self.is_searching or not self._is_scheduled or (with_survey and self.is_surveying):
            return join_s if scheduled_s is None else min(join_s, scheduled_s)
        if scheduled_s is None and self._timers.due_ms(Timer.FOSTER_END) is not None:
            return join_s
        return scheduled_s

    def _listen(self) -> None:
        interval_s = self._interval_s(with_survey=True)
        listening = interval_s, self._is_scheduled and interval_s == self._scheduled_s
        if listening != self._listening:
            self._listening = listening
            self._port.set_interval(*listening)


def _next_survey_ms(now_ms: int) -> int:
    at_ms = _FIRST_SURVEY_MS
    while at_ms <= now_ms and at_ms < _SURVEY_PERIOD_MS // 2:
        at_ms *= 2
    return at_ms if at_ms > now_ms else (now_ms // _SURVEY_PERIOD_MS + 1) * _SURVEY_PERIOD_MS
