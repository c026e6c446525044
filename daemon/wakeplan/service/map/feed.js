// Asks the daemon how the mesh stands, again and again.

const PERIOD_MS = 1000;
// The gateway may be small: however large the mesh, it spends a tenth of its time on us at most.
const REST_IN_ANSWERS = 9;
const LONGEST_REST_MS = 15_000;
// Longer than the daemon waits for its own loop, so that it can say that the loop is stuck.
const PATIENCE_MS = 10_000;

class Refusal extends Error {}

/** Calls `heard` with each answer, and `lost` with the reason whenever none comes. */
export async function follow(heard, lost) {
  for (;;) {
    const beganMs = performance.now();
    const outcome = await get("map/mesh").catch((error) => error);
    const restMs = Math.min(LONGEST_REST_MS, REST_IN_ANSWERS * (performance.now() - beganMs));
    const hasFailed = outcome instanceof Error;
    try {
      if (hasFailed) lost(outcome instanceof Refusal ? outcome.message : "it does not answer");
      else await heard(outcome);
    } catch (error) {
      // A page that has stopped must not pass for a live one.
      lost("the page cannot show its answer; a reload may help");
      reportError(error);
    }
    await new Promise((wake) =>
      setTimeout(wake, hasFailed ? PERIOD_MS : Math.max(PERIOD_MS, restMs)),
    );
    await untilSeen();
  }
}

/** The daemon's account of one node, or null if there is none to be had. */
export function inspect(id) {
  return get(`map/node?${new URLSearchParams({ id })}`).catch(() => null);
}

async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.ok) return response.json();
  const said = await response.json().catch(() => ({}));
  throw new Refusal(said.error ?? `the answer is HTTP ${response.status}`);
}

function untilSeen() {
  if (!document.hidden) return null;
  return new Promise((wake) => document.addEventListener("visibilitychange", wake, { once: true }));
}
