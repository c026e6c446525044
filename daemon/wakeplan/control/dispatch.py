"""Keeps the motes in step with the phase in force: hears their versions, and sends schedules."""

from collections.abc import Iterator
from math import inf

from wakeplan.bus.messages import NodeReport, Schedule
from wakeplan.control.delivery import Delivery
from wakeplan.control.learning import Learning
from wakeplan.control.ledger import Account, Ledger
from wakeplan.control.overrides import Overrides
from wakeplan.control.rollout import Rollout
from wakeplan.control.snapshot import Mode
from wakeplan.control.view import MeshView
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Plan

# Confirmations come in bursts, and one pass over the mesh can answer them all.
_GATHER_S = 0.02
_MAX_PENDING = 16
# Five minutes, by default: time for those behind a mended relay to find their way back to it.
_STRAY_PATIENCE_IN_SILENCES = 1 / 42


class Dispatch:
    def __init__(self, view: MeshView, accounts: dict[str, Account], overrides: Overrides) -> None:
        self._view, self._overrides = view, overrides
        self.ledger = Ledger(accounts)
        self.rollout: Rollout | None = None
        self.sent = self.resent = 0
        self._delivery = Delivery(view, self.ledger, self.parent_of)
        self._learning = Learning(view, self.ledger)
        self._strays: dict[str, str] = {}
        # When each scheduled node was first heard to stray, oldest first, until that is acted on.
        self._strayed_s: dict[str, float] = {}
        self._deaf: list[str] = []
        self._step_s = inf

    @property
    def due_s(self) -> float:
        if self.mode == "learning":
            return min(self._step_s, self._learning.until_s)
        return min(self._step_s, self._delivery.due_s) if self.mode == "steering" else inf

    @property
    def mode(self) -> Mode:
        if self._view.settings.observe_only:
            return "observing"
        if self._overrides.paused:
            return "paused"
        return "learning" if self._learning.is_on else "steering"

    @property
    def rollout_begun(self) -> Rollout | None:
        """The rollout, unless it waits for the daemon to steer."""
        return self.rollout if self.rollout and self.rollout.has_begun else None

    def parent_of(self, node: str) -> str | None:
        """The parent that the node last reported, or else the one that it was given."""
        facts, account = self._view.facts.get(node), self.ledger.accounts.get(node)
        reported = facts.parent if facts else None
        liveness = self._view.liveness
        running, latest = (account.running, account.latest) if account else (None, None)
        used = reported or (running.routes[0].parent if running and running.routes else None)
        # A node that is being moved off a silent parent is to be looked for by its new one.
        is_silent = used is None or used in liveness.dead_s or used in liveness.cut_off
        return latest.routes[0].parent if is_silent and latest and latest.routes else used

    def hear(self, now_s: float, report: NodeReport) -> Schedule | None:
        """Takes a node's newest report; gives its schedule again if it is behind."""
        node = report.node
        is_news = self._learning.hear(now_s, report, has_sent=self.sent > 0)
        is_news |= self.ledger.hear(node, report.version)
        account = self.ledger.accounts[node]
        if report.parent is not None and not account.advisory:
            is_news |= self._note_parent(now_s, node, report.parent, account)
        if is_news:
            self.look_again(now_s)
        if (
            account.pending
            and report.version is not None
            and self._delivery.may_resend(now_s, node)
            and self.mode == "steering"
        ):
            self.resent += 1
            return self._delivery.send(now_s, node, again=True)
        return None

    def resume(self, now_s: float) -> None:
        """Called once, as a saved state is taken up."""
        self._learning.resume(now_s)

    def begin(self, now_s: float, network: Network, plan: Plan, phase: Phase) -> None:
        for gateway in network.gateways:
            # A gateway may never report, and one that was a mote has no parent now.
            if gateway not in self.ledger.accounts:
                self.ledger.hear(gateway, None)
            self._end_straying(gateway)
        self.rollout = Rollout(network, plan, phase, self.ledger)
        # A deaf node can never confirm, and must not keep its old parent awake for ever.
        left_out = (node for node in plan.unserved if node not in self.rollout.targets)
        self._deaf = [node for node in left_out if self._view.links.is_deaf(node)]
        self._delivery.use(network)
        self._step_s = now_s

    def look_again(self, now_s: float) -> None:
        if self.rollout is not None:
            self._step_s = min(self._step_s, now_s + _GATHER_S)

    def advance(self, now_s: float) -> list[Schedule]:
        """The schedules that are due. The ledger must be saved before they are published."""
        if self._learning.is_on and now_s >= min(self._step_s, self._learning.until_s):
            self._learning.review(now_s)
            self._step_s = now_s if self.rollout and not self._learning.is_on else inf
        if self.mode != "steering":
            return []
        issued = {}
        if self.rollout is not None and now_s >= self._step_s:
            self._step_s = inf
            forgotten = (
                self.ledger.accounts.keys() - self._view.facts.keys() - self.rollout.gateways
            )
            gone = forgotten.union(self._view.liveness.dead_s, self._deaf)
            issued = self.rollout.step(gone, self._strays)
            # A node that confirms nothing is told nothing new, so that its account stays small.
            accounts = self.ledger.accounts
            issued = {n: o for n, o in issued.items() if len(accounts[n].pending) < _MAX_PENDING}
            for node, orders in issued.items():
                self.ledger.issue(node, orders)
        schedules = [self._delivery.send(now_s, node, again=False) for node in issued]
        self.sent += len(schedules)
        if now_s >= self._delivery.due_s:
            overdue = self._delivery.overdue(now_s)
            self.resent += len(overdue)
            schedules += [self._delivery.send(now_s, node, again=True) for node in overdue]
        return schedules

    @property
    def desertion_due_s(self) -> float:
        first_s = next(iter(self._strayed_s.values()), inf)
        return first_s + _STRAY_PATIENCE_IN_SILENCES * self._view.settings.silence_s

    def desertions(self, now_s: float) -> Iterator[tuple[str, str]]:
        """The nodes that have kept away from their scheduled parents, with those parents."""
        while now_s >= self.desertion_due_s:
            node = next(iter(self._strayed_s))
            del self._strayed_s[node]
            running = self.ledger.accounts[node].running
            # A parent that strays too has only passed its own trouble on.
            if running and running.routes and running.routes[0].parent not in self._strays:
                yield node, running.routes[0].parent

    def forget(self, now_s: float, node: str) -> None:
        self.ledger.forget(node, keep_version=node not in self._view.liveness.dead_s)
        self._end_straying(node)
        self._delivery.forget(node)
        self.look_again(now_s)

    def schedules(self) -> list[Schedule]:
        if self.mode == "observing":
            return []
        dead = self._view.liveness.dead_s
        return [
            self._delivery.schedule(node)
            for node, account in self.ledger.accounts.items()
            if account.latest is not None and node not in dead
        ]

    def _end_straying(self, node: str) -> bool:
        self._strayed_s.pop(node, None)
        return self._strays.pop(node, None) is not None

    def _note_parent(self, now_s: float, node: str, parent: str, account: Account) -> bool:
        """Says whether the node has taken or left a parent that no schedule gave it."""
        routes = account.running.routes if account.running else ()
        is_root = self.rollout is not None and node in self.rollout.gateways
        if is_root or any(parent == route.parent or parent in route.backups for route in routes):
            return self._end_straying(node)
        if routes and node not in self._strays:
            self._strayed_s[node] = now_s
        is_news = self._strays.get(node) != parent
        self._strays[node] = parent
        return is_news
