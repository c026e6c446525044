// Numbers and states as people read them.

export const DAY_S = 86400;
export const YEAR_S = 365.25 * DAY_S;
export const UNKNOWN = "–";

const TIME_UNITS = [
  [2 * YEAR_S, YEAR_S, "years"],
  [2 * DAY_S, DAY_S, "days"],
  [2 * 3600, 3600, "h"],
  [120, 60, "min"],
  [0, 1, "s"],
];

/** The states in which a node's alarms are at risk, the gravest first. */
export const TROUBLES = ["dead", "cut_off", "unreachable", "deaf", "late"];

/** Orders names as people do: "9" before "10". */
export const byName = new Intl.Collator("en", { numeric: true }).compare;

export function number(value, digits = 3) {
  return String(Number(value.toPrecision(Math.max(digits, Math.floor(Math.log10(value + 1)) + 1))));
}

export function duration(timeS) {
  if (timeS === null) return UNKNOWN;
  const [, unitS, unit] = TIME_UNITS.find(([fromS]) => Math.abs(timeS) >= fromS);
  return `${number(Math.abs(timeS) / unitS)}\u00a0${unit}`;
}

export function ago(thenS, nowS) {
  return thenS === null ? UNKNOWN : `${duration(Math.round(Math.max(0, nowS - thenS)))} ago`;
}

/** Rounded down, so that a route which just fails never reads as one that just passes. */
export function percent(share, decimals = 0) {
  if (share === null) return UNKNOWN;
  const scale = 10 ** decimals;
  return `${Math.floor(share * 100 * scale + 1e-6) / scale}%`;
}

export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * Spells out what would be unseen in a name, or would turn the text around it, so that no name is
 * blank or passes for another. The joiners stay where they join letters or emoji.
 */
export function nodeName(id) {
  const spelt = (character) => `\\u{${character.codePointAt(0).toString(16)}}`;
  return id
    .replace(/^ +| +$| {2,}/g, (spaces) => "␣".repeat(spaces.length))
    .replace(/(?! |(?<=[^\p{ASCII}\p{C}])[\u200c-\u200d])[\p{Cc}\p{Cf}\p{Z}]/gu, spelt);
}

/** Whether the plan serves the node, though the way that it uses leads to no living gateway. */
export function isStranded(node) {
  return node.state === "served" && (node.doubt === "dead_end" || node.doubt === "loop");
}

export function stateName(state) {
  return state.replace("_", " ");
}

/** How often a node listens. One that has confirmed no schedule keeps to its firmware's habits. */
export function intervalName(node) {
  if (node.state === "dead") return UNKNOWN;
  if (node.interval_s === null) return node.routed ? "sleeps" : UNKNOWN;
  return node.interval_s === 0 ? "always on" : duration(node.interval_s);
}

export function lifetimeName(node) {
  return node.mains ? "mains" : duration(node.lifetime_s);
}

export function levelName(node) {
  return node.mains ? "mains" : percent(node.level);
}
