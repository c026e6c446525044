"""Draws faults from a seed. They come in episodes, each followed by time enough to mend."""

from dataclasses import dataclass
from random import Random
from typing import Literal

Kind = Literal[
    "death", "outage", "reboot", "partition", "fade", "drift", "crash", "state loss", "drain"
]

# A drain is no fault, but an operator's command. It starts a rollout for the faults to disturb.
_WEIGHTS: dict[Kind, int] = {
    "death": 2,
    "outage": 2,
    "reboot": 3,
    "partition": 2,
    "fade": 3,
    "drift": 1,
    "crash": 3,
    "state loss": 1,
    "drain": 8,
}
_MOST_PER_EPISODE = 3
# The faults of an episode start within this many report periods, and last up to so many.
_START_PERIODS = 2
_LASTING_PERIODS = 6
# After the last silence, new relays must be woken and leaves told, each at its next report, and
# a lost schedule or a pause between plans costs a period more.
MEND_PERIODS = 8


@dataclass(frozen=True, slots=True)
class Fault:
    """`dice`, from 0 to 1, picks the victim among those that the fault can strike at that time."""

    kind: Kind
    at_s: float
    lasts_s: float
    dice: float


@dataclass(frozen=True, slots=True)
class Episode:
    """By `mended_s` the mesh must be whole again, and the next episode may begin."""

    faults: tuple[Fault, ...]
    over_s: float
    mended_s: float


def draw_episode(
    random: Random, from_s: float, report_period_s: float, silence_s: float
) -> Episode:
    kinds = random.choices(
        list(_WEIGHTS), list(_WEIGHTS.values()), k=random.randint(1, _MOST_PER_EPISODE)
    )
    faults = []
    for kind in kinds:
        is_lasting = kind in ("outage", "partition", "fade", "crash")
        lasts_s = _LASTING_PERIODS * report_period_s * random.random() ** 2 if is_lasting else 0.0
        at_s = from_s + random.uniform(0, _START_PERIODS * report_period_s)
        faults.append(Fault(kind, at_s, lasts_s, random.random()))
    over_s = max(fault.at_s + fault.lasts_s for fault in faults)
    # A node that dies behind a dead relay is at first taken as cut off, for a silence more.
    silences = max(1, kinds.count("death"))
    mended_s = over_s + silences * silence_s + MEND_PERIODS * report_period_s
    return Episode(tuple(sorted(faults, key=lambda fault: fault.at_s)), over_s, mended_s)
