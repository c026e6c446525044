// The picked node: how it stands, why, and by which way its alarms go.

import { budgetSection } from "./budget.js";
import { doubted, explained } from "./causes.js";
import { html, joined, nameText, nodeButton } from "./dom.js";
import { stateIcon } from "./marks.js";
import {
  TROUBLES,
  ago,
  counted,
  duration,
  intervalName,
  isStranded,
  number,
  percent,
  stateName,
} from "./words.js";

const MOST_NEIGHBOURS = 6;

/** `inspection` is the daemon's account of the node, or null while that is on its way. */
export function details(id, node, inspection, mesh) {
  const heading = html(
    "div",
    { class: "heading" },
    html("h2", {}, nameText(id)),
    node ? html("span", { class: "state" }, stateIcon(node.state), stateName(node.state)) : null,
    html("button", { "data-unpick": "", "aria-label": "Close" }, "×"),
  );
  if (!node) return [heading, html("p", {}, "The daemon knows no node of this name.")];
  const causes = inspection?.causes.map((cause) => explained(cause, node, mesh)) ?? [];
  const tone = TROUBLES.includes(node.state) || isStranded(node) ? "bad" : "plain";
  return [
    heading,
    html("ul", { class: `causes ${tone}` }, doubted(node), causes),
    html("dl", {}, facts(node, inspection, mesh).map(definition)),
    inspection?.budgets.map((budget) => {
      const route = inspection.routes.find((each) => each.gateway === budget.gateway);
      return budgetSection(
        budget,
        inspection.confidence,
        route ? backups(route, inspection) : null,
      );
    }) ?? null,
  ];
}

function definition([term, value]) {
  return value ? [html("dt", {}, term), html("dd", {}, value)] : null;
}

function facts(node, inspection, mesh) {
  const children = mesh.nodes.filter((each) => each.parent === node.id && each.state !== "dead");
  const links = inspection?.neighbours ?? [];
  const linkTo = ([id, success]) =>
    html("span", { class: "pair" }, nodeButton(id), ` (${percent(success)})`);
  const more = links.length - MOST_NEIGHBOURS;
  const overrides = [
    node.pinned_parent !== null && ["pinned to ", nodeButton(node.pinned_parent)],
    node.forbidden && "forbidden to relay",
    node.drained && "drained",
  ].filter(Boolean);
  const neverHeard = node.is_gateway ? null : "not since the daemon started";
  return [
    [wayName(node), inspection?.way.length && joined(inspection.way.map(nodeButton), " → ")],
    ["Battery", battery(node)],
    [node.advisory && !node.is_gateway ? "Advised interval" : "Interval", intervalName(node)],
    ["Parent of", children.length && counted(children.length, "node")],
    ["Last heard", node.last_heard_s === null ? neverHeard : ago(node.last_heard_s, mesh.time_s)],
    ["Schedule", inspection && schedule(node)],
    ["Overrides", overrides.length && joined(overrides)],
    [
      node.state === "dead" ? "Last links" : "Links now",
      links.length && [
        joined(links.slice(0, MOST_NEIGHBOURS).map(linkTo)),
        more > 0 && ` and ${more} more`,
      ],
    ],
  ];
}

function wayName(node) {
  if (node.advisory && node.reported_parent === null) return "Advised route";
  return node.state === "dead" ? "Last route" : "Route in use";
}

function battery(node) {
  if (node.mains) return "on mains";
  const level =
    node.level === null
      ? "never reported, and taken as full"
      : `${percent(node.level)} (${number(node.energy_j)}\u00a0J)`;
  return node.lifetime_s === null ? level : `${level}; ends in ${duration(node.lifetime_s)}`;
}

function schedule(node) {
  if (node.advisory) return "it only reports, so its schedule is advice";
  const runs = node.version_applied ? `runs version ${node.version_applied}` : "runs none";
  if (node.waiting === "held") return `${runs}; the next waits for other nodes to confirm theirs`;
  const isBehind = node.version_sent > node.version_applied;
  return isBehind ? `${runs}; has not confirmed version ${node.version_sent}` : runs;
}

function backups(route, inspection) {
  const successes = new Map(inspection.neighbours);
  const described = route.backups.map((backup, index) => {
    const intervalS = route.backup_intervals_s[index];
    const wakes = intervalS ? `wakes every ${duration(intervalS)}` : "always on";
    return [nodeButton(backup), ` (link ${percent(successes.get(backup) ?? 0)}, ${wakes})`];
  });
  return html(
    "p",
    { class: "backups" },
    described.length
      ? ["Backups: ", joined(described)]
      : "No backup: if its parent fails, it must find a new one by itself.",
  );
}
