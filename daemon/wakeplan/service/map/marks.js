// What shapes, shades and lines mean. Hue never carries a meaning alone: a state has its own shape,
// a shade differs from the next in lightness, and a link's quality is its pattern of dashes.

import { html, svg } from "./dom.js";
import { DAY_S, YEAR_S, intervalName, levelName, lifetimeName } from "./words.js";

const CIRCLE = "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0z";
const DIAMOND = "M0-1.35 1.35 0 0 1.35-1.35 0z";

/** Each state's outline, about two units across. */
export const SHAPES = {
  gateway: "M-1-1h2v2h-2z",
  served: CIRCLE,
  new: CIRCLE,
  late: "M0-1.35 1.3 1h-2.6z",
  unreachable: DIAMOND,
  deaf: DIAMOND,
  cut_off: "M0 1.35 1.3-1h-2.6z",
  dead: "M-1.2-.7-.7-1.2 0-.5.7-1.2 1.2-.7.5 0 1.2.7.7 1.2 0 .5-.7 1.2-1.2.7-.5 0z",
};

/** What a served node's shade can show. Under the first limit is the strongest shade. */
export const MEASURES = {
  lifetime: {
    value: (node) => node.lifetime_s,
    name: lifetimeName,
    limits: [14 * DAY_S, YEAR_S / 2, 2 * YEAR_S, 10 * YEAR_S],
    bands: ["< 2 weeks", "< 6 months", "< 2 years", "< 10 years", "longer"],
  },
  level: {
    value: (node) => (node.mains ? null : node.level),
    name: levelName,
    limits: [0.1, 0.25, 0.5, 0.75],
    bands: ["< 10%", "< 25%", "< 50%", "< 75%", "fuller"],
  },
  interval: {
    value: (node) => node.interval_s,
    name: intervalName,
    limits: [0.25, 1, 4, 16],
    bands: ["< 0.25 s", "< 1 s", "< 4 s", "< 16 s", "longer"],
  },
};

const GOOD_SUCCESS = 0.8;
const FAIR_SUCCESS = 0.5;

export function shadeOf(node, measure) {
  const value = measure.value(node);
  if (value === null) return "shade-none";
  return `shade-${measure.limits.filter((limit) => value >= limit).length}`;
}

export function qualityOf(success) {
  if (success >= GOOD_SUCCESS) return "good";
  return success >= FAIR_SUCCESS ? "fair" : "poor";
}

/** A state's mark, to stand in a line of text. */
export function stateIcon(state, shade = "shade-3") {
  const shape = svg("path", { class: `shape ${state} ${shade}`, d: SHAPES[state] });
  return svg("svg", { class: "icon", viewBox: "-1.6 -1.6 3.2 3.2", "aria-hidden": true }, shape);
}

export function legend(measure) {
  const entry = (icon, text) => html("span", {}, icon, text);
  const line = (kind) =>
    svg(
      "svg",
      { class: "icon wide", viewBox: "0 0 24 12", "aria-hidden": true },
      svg("path", { class: `link ${kind}`, d: "M1 6h22" }),
    );
  const ring = svg(
    "svg",
    { class: "icon", viewBox: "-8 -8 16 16", "aria-hidden": true },
    svg("circle", { class: "shape shade-3", r: 4 }),
    svg("circle", { class: "ring waiting", r: 6.8 }),
  );
  return [
    html(
      "p",
      {},
      entry(stateIcon("gateway"), "gateway"),
      entry(stateIcon("served"), "served (large: a relay, with its interval)"),
      entry(stateIcon("late"), "late"),
      entry(stateIcon("unreachable"), "unreachable, deaf"),
      entry(stateIcon("cut_off"), "cut off"),
      entry(stateIcon("dead"), "dead"),
      entry(stateIcon("new"), "new"),
    ),
    html(
      "p",
      {},
      measure.bands.map((band, index) => entry(stateIcon("served", `shade-${index}`), band)),
      entry(stateIcon("served", "shade-none"), "none"),
    ),
    html(
      "p",
      {},
      entry(line("good"), "good link"),
      entry(line("fair"), `< ${100 * GOOD_SUCCESS}% of tries`),
      entry(line("poor"), `< ${100 * FAIR_SUCCESS}%`),
      entry(line("planned"), "next parent"),
      entry(line("backup"), "backup"),
      entry(ring, "yet to confirm"),
    ),
  ];
}
