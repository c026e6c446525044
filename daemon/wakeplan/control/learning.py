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
        self._may_be_lost = not any(account.latest for account in accounts.values())
        self._may_be_old = not self._may_be_lost
        self._unheard = {node for node, account in accounts.items() if not account.advisory}
        self.until_s = inf

    @property
    def is_on(self) -> bool:
        return self.until_s < inf

    def hear(self, now_s: float, report: NodeReport, *, has_sent: bool) -> bool:
        """Takes a report before the ledger does, and says whether it calls for a review."""
        is_first = report.node in self._unheard
        self._unheard.discard(report.node)
        if self._may_be_lost and report.version and not has_sent:
            self._begin(now_s)
        elif self._may_be_old and is_first and self._is_ahead(report):
            # Numbers that we have given out since the start may stand for other schedules.
            self._ledger.doubt()
            self._begin(now_s)
        return is_first and self.is_on

    def review(self, now_s: float) -> None:
        if now_s >= self.until_s or self._has_heard_everyone():
            self.until_s = inf

    def _begin(self, now_s: float) -> None:
        self._may_be_lost = self._may_be_old = False
        # Sleeping leaves count on their parents, and each will have reported by then.
        self.until_s = now_s + self._view.settings.silence_s / 3

    def _is_ahead(self, report: NodeReport) -> bool:
        account = self._ledger.accounts.get(report.node)
        return account is not None and (report.version or 0) > account.highest_version

    def _has_heard_everyone(self) -> bool:
        """Whether each node that we know, or that a report names, has sent its table."""
        view = self._view
        return self._unheard.issubset(view.liveness.dead_s) and all(
            other in view.links.tables
            for node, facts in view.facts.items()
            for other in (node, facts.parent or node, *view.links.neighbours(node))
        )
