"""Holds schedules back while the motes run some that the saved state does not know of."""

from math import inf

from wakeplan.bus.messages import NodeReport
from wakeplan.control.ledger import Ledger
from wakeplan.control.view import MeshView


class Learning:
    """The state was lost, or is an older back-up. Either is found out once, soon after a start."""

    def __init__(self, view: MeshView, ledger: Ledger) -> None:
        self._view, self._ledger = view, ledger
        accounts = ledger.accounts
        self._may_be_old = any(account.latest for account in accounts.values())
        self._may_be_lost = not self._may_be_old
        self._first_heard_s = inf
        self._unheard = {node for node, account in accounts.items() if not account.advisory}
        self._has_begun = False
        self.until_s = inf

    @property
    def is_on(self) -> bool:
        return self.until_s < inf

    @property
    def _round_s(self) -> float:
        """Each node reports once in this time."""
        return self._view.settings.silence_s / 3

    def resume(self, now_s: float) -> None:
        """Goes on after a restart, if the saved state shows only schedules that are not ours."""
        accounts = [a for a in self._ledger.accounts.values() if not a.advisory]
        if any(a.applied for a in accounts) and not any(a.latest for a in accounts):
            self._begin(now_s)

    def hear(self, now_s: float, report: NodeReport, *, has_sent: bool) -> bool:
        """Takes a report before the ledger does, and says whether it calls for a review."""
        is_first = report.node in self._unheard and report.version is not None
        if is_first:
            self._unheard.remove(report.node)
        self._first_heard_s = min(self._first_heard_s, now_s)
        # A mote that comes later, with a schedule from elsewhere, must not hold up the rest.
        is_early = not has_sent or now_s < self._first_heard_s + self._round_s
        if self._may_be_lost and is_early and self._is_ahead(report):
            self._begin(now_s)
        elif self._may_be_old and is_first and self._is_ahead(report):
            # Numbers that we have given out since the start may stand for other schedules.
            for node in self._ledger.accounts:
                self._ledger.doubt(node)
            self._begin(now_s)
        elif self._has_begun and is_first:
            # We may have stopped waiting for it, and sent it a number that it had already.
            self._ledger.doubt(report.node)
        return is_first and self._has_begun

    def review(self, now_s: float) -> None:
        if now_s >= self.until_s or self._has_heard_everyone():
            self.until_s = inf

    def _begin(self, now_s: float) -> None:
        self._may_be_lost = self._may_be_old = False
        self._has_begun = True
        # Sleeping leaves count on their parents, and each will have reported by then.
        self.until_s = now_s + self._round_s

    def _is_ahead(self, report: NodeReport) -> bool:
        account = self._ledger.accounts.get(report.node)
        return (report.version or 0) > (account.highest_version if account else 0)

    def _has_heard_everyone(self) -> bool:
        """Whether each node that we know, or that a report names, has sent its table."""
        view = self._view
        return self._unheard.issubset(view.liveness.dead_s) and all(
            other in view.links.tables
            for node, facts in view.facts.items()
            for other in (node, facts.parent or node, *view.links.neighbours(node))
        )
