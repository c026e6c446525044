// Whatever casts doubt on the page's answers, in sentences.

import { html, nameText } from "./dom.js";
import { ago, counted, duration, percent } from "./words.js";

const MODES = {
  paused: "The daemon is paused: it plans and sends nothing new until it is resumed.",
  observing: "The daemon only observes: it sends no schedule, and its plan is advice.",
  learning: "The motes run schedules that the daemon does not know. It listens before it steers.",
};
// Adapters report every few seconds. This is the wait of the alert WakeplanAdapterDown.
const ADAPTER_SILENCE_S = 120;
// Some alarms may be late. So many standard deviations more than that are not chance.
const LATE_DEVIATIONS = 3;

export function cautions(mesh) {
  return [...ofDaemon(mesh), ...ofMotes(mesh), ...ofAdapters(mesh)].map((item) =>
    html("li", {}, item),
  );
}

export function terms({ deadline_s: deadlineS, confidence }) {
  return `${duration(deadlineS)}, ${percent(confidence, 4)} sure`;
}

function* ofDaemon(mesh) {
  if (mesh.mode in MODES) yield MODES[mesh.mode];
  if (mesh.store_error !== null) {
    yield `The state cannot be saved, so no new schedule goes out: ${mesh.store_error}`;
  }
  if (mesh.reloads.error !== null) yield `The last reload failed: ${mesh.reloads.error}`;
  if (terms(mesh) !== terms(mesh.planned_for)) {
    yield `The settings now ask for ${terms(mesh)}, but the plan in force is older.`;
  }
  if (mesh.nodes.length && !mesh.states.gateway) {
    const isAnyKnown = mesh.nodes.some((node) => node.is_gateway);
    yield isAnyKnown
      ? "No gateway is alive, so no plan can be made."
      : "No gateway is known, so no plan can be made. Name one with --gateway.";
  }
}

function* ofMotes(mesh) {
  const motes = mesh.nodes.filter((node) => !node.is_gateway && node.state !== "dead");
  const advised = motes.filter((node) => node.advisory).length;
  if (advised) {
    yield (
      `Schedules are only advice to ${counted(advised, "mote")}. ` +
      "Intervals, delays and battery lives are as they would be if that were followed."
    );
  }
  const unheard = motes.filter((node) => node.last_heard_s === null).length;
  if (unheard) {
    yield `${counted(unheard, "mote")} not heard since the daemon started: shown as last saved.`;
  }
  const { alarms_on_time: onTime, alarms_late: late } = mesh.counters;
  const allowed = (onTime + late) * (1 - mesh.confidence);
  if (late > allowed + LATE_DEVIATIONS * Math.sqrt(allowed)) {
    yield (
      `${late} of ${counted(onTime + late, "alarm")} since the daemon started came late, ` +
      "which is more than the plan allows."
    );
  }
}

function* ofAdapters(mesh) {
  for (const [name, adapter] of Object.entries(mesh.adapters)) {
    if (adapter.retired) continue;
    const subject = ["The adapter ", nameText(name)];
    if (mesh.time_s - adapter.last_heard_s > ADAPTER_SILENCE_S && !mesh.sim_time) {
      yield [subject, ` was last heard ${ago(adapter.last_heard_s, mesh.time_s)}.`];
    } else if (!adapter.healthy) yield [subject, " says that it is not healthy."];
  }
}
