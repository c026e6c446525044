// The answers that an operator wants at a glance, and whatever casts doubt on them.

import { html, joined, nodeButton } from "./dom.js";
import { MEASURES, stateIcon } from "./marks.js";
import { TROUBLES, ago, byName, counted, duration, percent, stateName } from "./words.js";

const STAGES = ["prepare", "switch", "relax"];
const MODES = {
  paused: "The daemon is paused: it plans and sends nothing new until it is resumed.",
  observing: "The daemon only observes: it sends no schedule, and its plan is advice.",
  learning: "The motes run schedules that the daemon does not know. It listens before it steers.",
};
// Adapters report every few seconds. This is the wait of the alert WakeplanAdapterDown.
const ADAPTER_SILENCE_S = 120;
const MOST_NAMED = 30;

export function summary(mesh) {
  return [alarmsCard(mesh), batteryCard(mesh), rolloutCard(mesh)];
}

export function cautions(mesh) {
  const items = [];
  if (mesh.mode in MODES) items.push(MODES[mesh.mode]);
  if (mesh.store_error !== null) {
    items.push(`The state cannot be saved, so no new schedule goes out: ${mesh.store_error}`);
  }
  if (mesh.reloads.error !== null) items.push(`The last reload failed: ${mesh.reloads.error}`);
  if (mesh.nodes.length && !mesh.states.gateway) items.push("No gateway is alive, or is named.");
  for (const [name, adapter] of Object.entries(mesh.adapters)) {
    const subject = ["The adapter ", html("bdi", {}, name)];
    if (mesh.time_s - adapter.last_heard_s > ADAPTER_SILENCE_S && !mesh.sim_time) {
      items.push([subject, ` was last heard ${ago(adapter.last_heard_s, mesh.time_s)}.`]);
    } else if (!adapter.healthy) items.push([subject, " says that it is not healthy."]);
  }
  return items.map((item) => html("li", {}, item));
}

/** The nodes whose alarms are at risk, by state. Empty if there are none. */
export function trouble(mesh) {
  const rows = TROUBLES.filter((state) => mesh.states[state]).map((state) => {
    const ids = mesh.nodes.filter((node) => node.state === state).map((node) => node.id);
    const more = ids.length - MOST_NAMED;
    return [
      html("dt", {}, stateIcon(state), stateName(state)),
      html(
        "dd",
        {},
        joined(ids.sort(byName).slice(0, MOST_NAMED).map(nodeButton)),
        more > 0 && ` and ${more} more`,
      ),
    ];
  });
  return rows.length ? [html("h2", {}, "Needs attention"), html("dl", {}, rows)] : [];
}

function card(id, tone, title, answer, ...detail) {
  return html(
    "section",
    { id, class: `card ${tone}` },
    html("h2", {}, title),
    html("p", { class: "answer" }, answer),
    html("p", { class: "detail" }, detail),
  );
}

function alarmsCard(mesh) {
  const { states, counters } = mesh;
  const motes = mesh.nodes.length - states.gateway;
  const title = `Alarms within ${duration(mesh.deadline_s)}, ${percent(mesh.confidence, 4)} sure`;
  const show = (tone, answer, detail) => card("alarms", tone, title, answer, detail);
  if (!motes) return show("plain", "No mote heard yet", "Start an adapter or a fleet.");
  if (mesh.mesh_silent) {
    const heardS = Math.max(...mesh.nodes.map((node) => node.last_heard_s ?? -Infinity));
    const since = heardS > -Infinity ? `The last report came ${ago(heardS, mesh.time_s)}. ` : "";
    return show("bad", "The whole mesh is silent", `${since}Check the gateway's radio.`);
  }
  const inTime = mesh.nodes.filter((node) => node.state === "served" && node.routed).length;
  const isAtRisk = TROUBLES.some((state) => states[state]);
  const rest = [...TROUBLES, "new"]
    .filter((state) => states[state])
    .map((state) => `${states[state]} ${stateName(state)}`);
  if (states.served > inTime) rest.push(`${states.served - inTime} not yet on a planned route`);
  const arrived = counters.alarms_on_time + counters.alarms_late;
  const record = arrived
    ? `${counted(arrived, "alarm")} came, ${counters.alarms_late} of them late`
    : "No alarm has come yet";
  const tone = isAtRisk ? "bad" : inTime === motes ? "good" : "plain";
  const answer = `${inTime.toLocaleString("en")} of ${counted(motes, "mote")} in time`;
  return show(tone, answer, rest.join(", ") || record);
}

function batteryCard(mesh) {
  const title = "Next battery to change";
  const ending = mesh.nodes.filter((node) => node.lifetime_s !== null);
  if (!ending.length) return card("next-battery", "plain", title, "None is known to end", "");
  const first = ending.reduce((a, b) => (b.lifetime_s < a.lifetime_s ? b : a));
  const isSoon = first.lifetime_s < MEASURES.lifetime.limits[0];
  const answer = [nodeButton(first.id), ` in ${duration(first.lifetime_s)}`];
  const level = first.level === null ? "Never reported: taken as full" : `${percent(first.level)} left`;
  return card("next-battery", isSoon ? "bad" : "plain", title, answer, level);
}

function rolloutCard(mesh) {
  const plan =
    mesh.strategy === null
      ? "No plan yet"
      : `Planned ${ago(mesh.planned_at_s, mesh.time_s)} (${mesh.strategy})`;
  const detail = plan + (mesh.planning ? "; planning now" : "");
  if (mesh.rollout_stage === "idle") return card("rollout", "plain", "Rollout", "Idle", detail);
  const stages = STAGES.map((stage) => html(stage === mesh.rollout_stage ? "mark" : "span", {}, stage));
  const title = ["Rollout: ", joined(stages, " › ")];
  const all = Math.max(mesh.rollout_pending, mesh.states.served + mesh.states.late);
  const bar = html("progress", { max: all, value: all - mesh.rollout_pending });
  const answer = [`${counted(mesh.rollout_pending, "node")} to go`, bar];
  return card("rollout", "busy", title, answer, detail);
}
