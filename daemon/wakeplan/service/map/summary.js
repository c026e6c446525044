// The answers that an operator wants at a glance.

import { cautions, terms } from "./cautions.js";
import { html, joined, nodeButton } from "./dom.js";
import { MEASURES, stateIcon } from "./marks.js";
import {
  TROUBLES,
  ago,
  byName,
  counted,
  duration,
  isStranded,
  percent,
  stateName,
} from "./words.js";

const STAGES = ["prepare", "switch", "relax"];
const MOST_NAMED = 30;

export function summary(mesh) {
  return [alarmsCard(mesh), batteryCard(mesh), rolloutCard(mesh)];
}

/** The nodes whose alarms are at risk, by the reason. Empty if there are none. */
export function trouble(mesh) {
  const rows = risks(mesh).map(({ icon, name, ids }) => {
    const more = ids.length - MOST_NAMED;
    return [
      html("dt", {}, icon, name),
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

function risks(mesh) {
  const risk = (name, icon, isMeant) => ({
    name,
    icon,
    ids: mesh.nodes.filter(isMeant).map((node) => node.id),
  });
  return [
    risk("dead gateway", stateIcon("dead"), (node) => node.is_gateway && node.state === "dead"),
    ...TROUBLES.map((state) =>
      risk(stateName(state), stateIcon(state), (node) => !node.is_gateway && node.state === state),
    ),
    risk("on a broken route", null, isStranded),
  ].filter(({ ids }) => ids.length);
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
  const motes = mesh.nodes.filter((node) => !node.is_gateway).length;
  const title = `Alarms within ${terms(mesh.planned_for)}`;
  const show = (tone, answer, detail) => card("alarms", tone, title, answer, detail);
  if (!motes) return show("plain", "No mote heard yet", "Start an adapter or a fleet.");
  if (mesh.mesh_silent) {
    const heardS = Math.max(...mesh.nodes.map((node) => node.last_heard_s ?? -Infinity));
    const since = heardS > -Infinity ? `The last report came ${ago(heardS, mesh.time_s)}. ` : "";
    return show("bad", "The whole mesh is silent", `${since}Check the gateway's radio.`);
  }
  const isAdvised = (node) => node.advisory || mesh.mode === "observing";
  const served = mesh.nodes.filter((node) => node.state === "served" && !isStranded(node));
  const inTime = served.filter((node) => isAdvised(node) || (node.routed && !node.doubt)).length;
  const rest = risks(mesh).map(({ name, ids }) => `${ids.length} ${name}`);
  const isAtRisk = rest.length > 0;
  if (states.new) rest.push(`${states.new} new`);
  if (served.length > inTime) rest.push(`${served.length - inTime} not yet on a planned route`);
  const arrived = counters.alarms_on_time + counters.alarms_late;
  const record = arrived
    ? `${counted(arrived, "alarm")} came, ${counters.alarms_late} of them late`
    : "No alarm has come yet";
  const tone = isAtRisk ? "bad" : inTime === motes && !cautions(mesh).length ? "good" : "plain";
  const verdict = served.some(isAdvised) ? "would be in time" : "in time";
  const answer = `${inTime.toLocaleString("en")} of ${counted(motes, "mote")} ${verdict}`;
  return show(tone, answer, rest.join(", ") || record);
}

function batteryCard(mesh) {
  const title = "Next battery to change";
  const ending = mesh.nodes.filter((node) => node.lifetime_s !== null);
  if (!ending.length) return emptiestCard(mesh, title);
  const first = ending.reduce((a, b) => (b.lifetime_s < a.lifetime_s ? b : a));
  const isSoon = first.lifetime_s < MEASURES.lifetime.limits[0];
  const answer = [nodeButton(first.id), ` in ${duration(first.lifetime_s)}`];
  const level =
    first.level === null ? "Never reported: taken as full" : `${percent(first.level)} left`;
  return card("next-battery", isSoon ? "bad" : "plain", title, answer, level);
}

/** With no plan there is no forecast, but there may be levels. */
function emptiestCard(mesh, title) {
  const { value, limits } = MEASURES.level;
  const known = mesh.nodes.filter((node) => node.state !== "dead" && value(node) !== null);
  if (!known.length) return card("next-battery", "plain", title, "None is known to end", "");
  const first = known.reduce((a, b) => (b.level < a.level ? b : a));
  const answer = [nodeButton(first.id), ` at ${percent(first.level)}`];
  const tone = first.level < limits[0] ? "bad" : "plain";
  return card("next-battery", tone, title, answer, "The emptiest: there is no forecast");
}

function rolloutCard(mesh) {
  const plan =
    mesh.strategy === null
      ? "No plan yet"
      : `Planned ${ago(mesh.planned_at_s, mesh.time_s)} (${mesh.strategy})`;
  const detail = plan + (mesh.planning ? "; planning now" : "");
  if (mesh.rollout_stage === "idle") return card("rollout", "plain", "Rollout", "Idle", detail);
  const stages = STAGES.map((stage) =>
    html(stage === mesh.rollout_stage ? "mark" : "span", {}, stage),
  );
  const title = ["Rollout: ", joined(stages, " › ")];
  const all = Math.max(mesh.rollout_pending, mesh.states.served + mesh.states.late);
  const bar = html("progress", { max: all, value: all - mesh.rollout_pending });
  const answer = [`${counted(mesh.rollout_pending, "node")} to go`, bar];
  return card("rollout", "busy", title, answer, detail);
}
