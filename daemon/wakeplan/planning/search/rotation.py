"""The `lifetime` strategy's search."""

from dataclasses import replace
import os
import numpy as np

from wakeplan.model.delay import Floats
from wakeplan.model.plan import Phase
from wakeplan.model.power import lifetime_s, phase_powers_w
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.search.drain import Drain, battery_prices
from wakeplan.planning.search.effort import Effort
from wakeplan.planning.search.searcher import Candidate, Searcher
from wakeplan.planning.search.shares import ShareProgram
from wakeplan.planning.strategy import Task

P = dict(
    cols=60,
    moves=30,
    smooth=0.85,
    floor=0.05,
    h0=0.1,
    h1=0.01,
    bal=60,
    q=2,
    rh=0.05,
    rm=30,
    eta=0.8,
    inner=4,
    exact=2,
    own=0.0,
    si=3,
    ss=1,
    p=30,
    df=1e-3,
    flex=1.1,
    keep=0.99,
    v=0,
)
LOG = []


def longest_rotation(task: Task, most_phases: int) -> tuple[Phase, ...]:
    effort = Effort(task)
    s = Searcher(task.network, task.options)
    mesh = s.mesh
    log = lambda k, v, *a: LOG.append((k, v * unit, effort.elapsed_s))
    first = s.improve(
        s.forests_like(s.shortest_trees), battery_prices(mesh), 100 * s.size, (0.2, 0.01)
    )
    drain = Drain.scaled_to(mesh, first)
    unit = mesh.energy_j[-1] * drain.weights[-1] / 86400
    program = ShareProgram(drain.idle_loads)
    pool = [first]
    program.add(drain.loads(first.powers_w))
    n = len(mesh.ids)
    centre = np.full(n, 1 / n)
    for done in effort.steps(P["cols"], 0.5):
        shares, duals = program.solve()
        centre = P["smooth"] * centre + (1 - P["smooth"]) * duals
        prices = drain.weights * (centre + P["floor"] / n)
        start = min(pool, key=lambda c: prices @ c.powers_w)
        pool.append(s.improve(start.forests, prices, P["moves"] * s.size, (P["h0"], P["h1"])))
        program.add(drain.loads(pool[-1].powers_w))
    top = lambda sh, cs: 1 / (sh @ np.array([drain.loads(c.powers_w) for c in cs])).max()
    log("cg", top(program.solve()[0], pool), np.count_nonzero(program.solve()[0]))
    shares = program.few_shares(most_phases)
    log("thin", top(shares, pool))
    cs = [c for c, sh in zip(pool, shares) if sh > 0]
    shares = shares[shares > 0]

    def balance(cs, shares, duals, rounds, ratios=None):
        for _ in range(rounds):
            cs = [s.improve(c.forests, drain.weights * duals) for c in cs]
            L = np.array(
                [
                    drain.loads(c.powers_w * (1 if ratios is None else ratios[i]))
                    for i, c in enumerate(cs)
                ]
            )
            mix = shares @ L
            for _ in range(P["si"]):
                g = L @ (mix / mix.max()) ** P["p"]
                shares = shares * (g / (g @ shares)) ** (-P["ss"] / P["p"])
                shares /= shares.sum()
                mix = shares @ L
            a = 2 * P["eta"] / (2 + P["p"])
            duals = duals ** (1 - a) * np.maximum(mix / mix.max(), 1e-3) ** (a * P["p"])
            duals = np.maximum(duals / duals.max(), P["df"])
        return cs, shares, duals

    duals = centre + P["floor"] / n
    cs, shares, duals = balance(cs, shares, duals, 20)
    log("bal", top(shares, cs))
    soft = lambda sh, cs: (
        1 / np.linalg.norm(sh @ np.array([drain.loads(c.powers_w) for c in cs]), P["p"])
    )
    best = (soft(shares, cs), cs, shares, duals)
    for step, done in enumerate(effort.steps(P["bal"], 1.0)):
        j = step % len(cs)
        L = np.array([drain.loads(c.powers_w) for c in cs])
        mix = shares @ L
        others = mix - shares[j] * (L[j] - drain.idle_loads)
        level = mix.max()
        spare = P["flex"] - others / level
        prices = drain.weights * (duals + P["floor"] * duals.mean()) ** P["own"] / spare ** P["q"]
        cs = list(cs)
        new = s.improve(cs[j].forests, prices, P["rm"] * s.size, (P["rh"], P["h1"]))
        fresh = new.relays & ~cs[j].relays
        duals = np.where(fresh, np.maximum(duals, np.median(duals[cs[j].relays])), duals)
        cs[j] = new
        cs, shares, duals = balance(cs, shares, duals, P["inner"])
        if soft(shares, cs) > best[0]:
            best = (soft(shares, cs), cs, shares, duals)
        elif soft(shares, cs) < best[0] * P["keep"]:
            _, cs, shares, duals = best
    _, cs, shares, duals = best
    cs, shares, duals = balance(cs, shares, duals, 20)
    log("ref", top(shares, cs))
    trees = [s.trees_of(c.forests) for c in cs]
    results = []
    for _ in range(P["exact"]):
        phases = [s.phase_of(t, drain.weights * duals) for t in trees]
        W = [mesh.by_index(phase_powers_w(task.network, p)) for p in phases]
        program = ShareProgram(drain.idle_loads)
        for w in W:
            program.add(drain.loads(w))
        sh = program.few_shares(most_phases)
        log("exact", 1 / (sh @ np.array([drain.loads(w) for w in W])).max())
        results.append(tuple(replace(p, share=float(x)) for p, x in zip(phases, sh) if x > 0))
        cs = [s.improve(c.forests, drain.weights * duals) for c in cs]
        cs, shares, duals = balance(
            cs, shares, duals, 15, [w / np.maximum(c.powers_w, 1e-300) for w, c in zip(W, cs)]
        )
    return max(results, key=lambda r: lifetime_s(task.network, r))
