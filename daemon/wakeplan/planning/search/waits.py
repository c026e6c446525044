"""Lossy links in a form that adds up along a route.

A hop that is allowed k wake-ups overruns with chance m^k, where m is its chance to miss one. So a
hop that may overrun with chance r needs k = log r / log m. Most of the chance that a route may be
late goes to its first hop, which is often a poor link that no one else uses. The hops between
relays get little each, but they seldom miss for the same packet and so can share a spare wake-up.

This only steers the search. The constants gave the best plans on lossy fields and measured meshes.
"""

import numpy as np

from wakeplan.model.arrays import Floats

# The model forgives this much, so that a confidence of 1 has a meaning.
_LEAST_RISK = 1e-9
_LEAF_RISK_SHARE = 0.8
_RELAY_RISK_SHARE = 0.1
# The part of its further wake-ups that a hop between relays cannot share with the others.
USUAL_CAUTION = 0.45


def waits_allowed(success: Floats, tries: int, confidence: float, caution: float) -> Floats:
    """For each link, the wake-ups to allow for when the sender is a leaf and when it relays."""
    risk = max(1 - confidence, _LEAST_RISK)
    log_miss = np.log(np.clip((1 - success) ** tries, 1e-300, 1 - 1e-12))
    leaf = np.maximum(np.log(risk * _LEAF_RISK_SHARE) / log_miss, 1)
    relay = np.maximum(np.log(risk * _RELAY_RISK_SHARE) / log_miss, 1)
    # Wake-ups come whole, but half the rounding leaves a slope toward the better link.
    return np.stack([(leaf + np.ceil(leaf)) / 2, 1 + caution * (relay - 1)], axis=1)
