"""Lossy links in a form that adds up along a route.

A route is late when its misses cost more time than was allowed for them. If a hop is allowed k
wake-ups, it overruns with chance m^k, where m is its chance to miss one. The chance that a route
may be late is shared out: a part for the first hop, which is often a poor link that no one else
uses, and a smaller part for each hop between relays.
"""

import numpy as np

from wakeplan.model.delay import Floats

# The model forgives this much, so that a confidence of 1 has a meaning.
_LEAST_RISK = 1e-9
_LEAF_SHARE = 0.6
_RELAY_SHARE = 0.25
_SOFT = 0.5


def waits_allowed(success: Floats, tries: int, confidence: float) -> Floats:
    """For each link, the wake-ups to allow for when the sender is a leaf and when it relays."""
    risk = max(1 - confidence, _LEAST_RISK)
    rarity = -np.log(np.maximum((1 - success) ** tries, 1e-300))
    leaf = np.ceil(-np.log(risk * _LEAF_SHARE) / rarity)
    relay = -np.log(risk * _RELAY_SHARE) / rarity
    # Relays seldom miss for the same packet, so each needs only part of a spare wake-up.
    relay = (1 - _SOFT) * np.ceil(relay) + _SOFT * np.maximum(relay, 1)
    return np.stack([leaf, np.maximum(relay, leaf)], axis=1)
