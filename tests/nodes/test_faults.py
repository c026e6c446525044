"""A quick share of the fault seeds, and proof that the referee would notice a broken rollout."""

import json

import pytest

from tests.nodes.fault_seeds import run_seed
from tests.support import run_wakeplan
from wakeplan.control.liveness import Liveness
from wakeplan.control.rollout import Rollout


# A sleeping parent's link must not get the blame: after a reboot in 222, a loss of state in 571.
@pytest.mark.parametrize("seed", [*range(16), 222, 571])
def test_no_promise_is_broken(seed):
    run = run_seed(seed)
    assert run.failure is None, run.story
    assert run.schedules_checked > 10


def test_a_seed_repeats():
    assert run_seed(3) == run_seed(3)


def without_prepare(self, plan):
    """No interval is shortened for the mix of old and new routes."""
    accounts = self._ledger.accounts
    old = {n: a.latest.interval_s for n, a in accounts.items() if a.latest and a.latest.interval_s}
    new = {n: o.interval_s for n, o in self.targets.items() if o.interval_s is not None}
    return old | {
        node: min(interval_s, old.get(node, interval_s)) for node, interval_s in new.items()
    }


def without_switch(self, lane, accounts, slow, strays, offers, *, real=Rollout._switch):
    """Every node is given its new parent at once."""
    in_flux = real(self, lane, accounts, slow, strays, offers)
    for node, route in lane.target.items():
        offers[node][lane.gateway] = route
    return in_flux


def without_relax(self, node, is_settled, counted_on_s):
    """Intervals lengthen and relays sleep with no wait."""
    interval_s = self.targets[node].interval_s
    self._allowed_s[node] = interval_s or self._allowed_s.get(node, 0.0)
    return interval_s


@pytest.mark.parametrize(
    ("owner", "method", "mutant", "symptoms"),
    [
        (Rollout, "_prepare", without_prepare, ("missed deadline",)),
        (Rollout, "_switch", without_switch, ("loop", "sleeping", "shorter", "missed deadline")),
        (Rollout, "_relax", without_relax, ("sleeping", "shorter")),
        (Liveness, "sweep", lambda self, *_: setattr(self, "due_s", 1e99) or [], ("not mended",)),
    ],
)
def test_taking_out_a_stage_makes_the_check_fail(monkeypatch, owner, method, mutant, symptoms):
    monkeypatch.setattr(owner, method, mutant)
    failures = (run_seed(seed).failure or "" for seed in range(30))
    assert any(symptom in failure for failure in failures for symptom in symptoms)


def test_the_command_runs_seeds(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text("gw,a\ngw,b\na,c\nb,c\nc,d\n")
    words = ["--gateway=gw", "--strategy=bfs", "--faults", "--seed=5", "--seeds=2", "--days=2"]
    done = run_wakeplan("simulate", path, *words, "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["failed_seeds"]) == (0, [])
    assert [run["seed"] for run in result["runs"]] == [5, 6]
