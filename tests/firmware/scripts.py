"""Random lives of one mote: events drawn from a seed, and a record of all that it does."""

from random import Random

from wakeplan.bus.messages import Heard, Route, Schedule
from wakeplan_adapters.compact.packets import Packet
from wakeplan_adapters.compact.schedules import schedule_bytes
from wakeplan_nodes.mote.frames import NO_RANK, Ack, Beacon, Down, Offer, Up
from wakeplan_nodes.mote.port import MoteConfig

ME = "5"
WRAP_MS = 2**32
_INTERVALS_S = (0.0, 0.0625, 0.5, 1.0, 2.25, 60.0)
_HELD_BYTES = 54


class Life:
    """The port of the mote that `make_mote` gives, and the world around it."""

    def __init__(self, seed, make_mote, limits):
        self.random = random = Random(seed)
        self.record, self._timer_ms, self._sending = [], None, []
        # Some lives begin just before the clock wraps.
        self._now_ms = random.choice((0, 0, 3 * WRAP_MS - random.randrange(10**7)))
        self._others = [str(n) for n in range(random.choice((3, 5, 16))) if str(n) != ME]
        self._loss = random.choice((0.1, 0.5, 0.95))
        self._version = 0
        config = MoteConfig(
            id=ME,
            gateway=random.random() < 0.25,
            listens_for_free=random.random() < 0.2,
            longest_interval_s=random.choice((0.5, 60.0)),
            report_period_ms=random.choice((60_000, 3_600_000)),
            **limits._asdict(),
        )
        self._mote = make_mote(config, self, random.randrange(2**16), random.getrandbits(32))
        self._mote.start(self._now_ms)

    def set_timer(self, at_ms):
        self._timer_ms = at_ms
        self.record.append(("timer", at_ms))

    def set_interval(self, interval_s, scheduled):
        self.record.append(("interval", interval_s, scheduled))

    def listen_briefly(self):
        self.record.append(("listen",))

    def send(self, to, frame, wait_s, slot=None):
        self._sending.append(frame.token)
        self.record.append(("send", to, frame, wait_s, slot))

    def broadcast(self, beacon, span_s):
        self.record.append(("broadcast", beacon, span_s))

    def energy_j(self):
        return None if self._now_ms % 7 == 0 else self._now_ms % 10**6 / 8

    def deliver(self, arrival):
        self.record.append(("deliver", arrival.packet, arrival.hops, arrival.first_hop))

    def step(self):
        random, mote = self.random, self._mote
        self._now_ms += random.choice((0, 20, 300, 3000))
        kind = random.choices(
            ("timer", "sent", "beacon", "frame", "host", "alarm"), (4, 9, 3, 4, 1, 1)
        )[0]
        if kind == "timer" or self._timer_ms <= self._now_ms:
            self._now_ms = max(self._now_ms, self._timer_ms)
            mote.on_timer(self._now_ms)
        elif kind == "sent" and self._sending:
            token = self._sending.pop(random.randrange(min(4, len(self._sending))))
            ack = self._ack() if random.random() > self._loss else None
            mote.on_sent(self._now_ms, token, random.randint(1, 4), ack)
        elif kind == "beacon":
            mote.on_beacon(self._now_ms, self._beacon(), random.randint(1, 16))
        elif kind == "frame":
            self.record.append(("ack", mote.on_frame(self._now_ms, self._frame())))
        elif kind == "host":
            mote.take_schedule(self._now_ms, self._schedule())
        elif kind == "alarm":
            self.record.append(("alarm", mote.raise_alarm(self._now_ms)))
        self.record.append(("state", mote.is_searching, mote.is_sensing, mote.schedule))

    def _other(self):
        return self.random.choice(self._others)

    def _hops(self, most):
        count = self.random.randint(0, most)
        return tuple((self._other(), self.random.choice(_INTERVALS_S)) for _ in range(count))

    def _standing(self):
        rank = self.random.choice((0, 1, 1, 2, 3, 7, NO_RANK - 1, NO_RANK))
        return rank, max(0, self._now_ms // 1000 - self.random.choice((0, 100, 10**5)))

    def _ack(self):
        random = self.random
        survey_ms = random.choice((None, None, self._now_ms + random.randrange(-100, 200_000)))
        return Ack(*self._standing(), survey_ms, random.random() < 0.8, random.random() < 0.2)

    def _beacon(self):
        choice = self.random.choice
        way = choice((None, ME, self._other())), choice((None, *_INTERVALS_S))
        return Beacon(self._other(), *self._standing(), *way, 16)

    def _frame(self):
        random = self.random
        head = self._other(), random.randrange(40)
        if (draw := random.random()) < 0.4:
            return Offer(*head) if draw < 0.05 else Down(*head, self._schedule())
        lane, hops = random.choice((None, "0", "1", ME)), random.choice((1, 1, 2, 249, 250))
        path = self._hops(3) if random.random() < 0.3 else ()
        version = random.randint(0, self._version + 1)
        return Up(*head, version, self._packet(), lane, hops, self._other(), path)

    def _packet(self):
        random = self.random
        kind, origin = random.choice(("alarm", "status", "applied")), random.choice((ME, "1", "2"))
        head = kind, origin, 7, random.getrandbits(32), 3, self._now_ms - random.randrange(10**5)
        if kind != "status":
            return Packet(*head)
        heard = tuple(
            Heard(node=node, prr=random.randint(0, 32) / 32, frames=32, tried=9, acked=4)
            for node in self._others[: random.randint(0, 10)]
        )
        return Packet(*head, heard, random.random() < 0.5, random.choice((None, 12.5)))

    def _schedule(self):
        random = self.random
        self._version += 1
        via = [self._other() for _ in range(random.randint(0, 2))]
        if random.random() < 0.8:
            via.insert(random.choice((0, len(via), len(via))), ME)
        schedule = Schedule(
            node=ME if random.random() < 0.25 else self._other(),
            version=max(0, self._version - random.choice((0, 0, 0, 5, 40))),
            via=tuple(via),
            interval_s=random.choice((None, None, *_INTERVALS_S)),
            routes=tuple(map(self._route, random.sample("01", random.choice((0, 1, 1, 1, 2))))),
            hold=random.random() < 0.5,
            sensing=random.random() < 0.9,
        )
        fits = schedule.node == ME or len(schedule_bytes(schedule)) <= _HELD_BYTES
        return schedule if fits else self._schedule()

    def _route(self, gateway):
        random = self.random
        parent, backups = (self._other(), random.choice(_INTERVALS_S)), self._hops(2)
        onward = self._hops(5) if random.random() < 0.25 else ()
        path, has_slots = (parent, *onward) if onward else (), random.random() < 0.2
        return Route(
            gateway=gateway,
            parent=parent[0],
            parent_interval_s=parent[1],
            backups=tuple(node for node, _ in backups),
            backup_intervals_s=tuple(interval_s for _, interval_s in backups),
            path=tuple(node for node, _ in path),
            path_intervals_s=tuple(interval_s for _, interval_s in path),
            slots=(3, 8) if has_slots else (),
            frame_slots=12 * has_slots,
        )
