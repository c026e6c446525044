// One route's delay budget: a bar against the deadline, and a row for each hop.

import { html, nodeButton, svg } from "./dom.js";
import { duration, percent } from "./words.js";

// However late a route is, the bar gives its deadline at least this share of the width.
const LEAST_DEADLINE_SHARE = 0.25;

/** `backups` are those of the node's route to the budget's gateway. */
export function budgetSection(budget, confidence, backups) {
  const { deadline_s: deadlineS, delay_s: delayS } = budget;
  const waitsS = budget.hops.reduce((sum, hop) => sum + hop.wait_s, 0);
  const missesS = delayS === null ? null : toMilliseconds(delayS - waitsS);
  const row = (name, value) =>
    html("tr", {}, html("th", { colspan: 3, scope: "row" }, name), html("td", {}, value));
  const headings = ["Hop to", "Wakes every", "Link", "Wait"];
  return html(
    "section",
    { class: "budget" },
    html("h3", {}, "Planned route to ", nodeButton(budget.gateway)),
    html(
      "p",
      {},
      `By the plan, ${percent(budget.on_time_chance, 2)} of its alarms meet the deadline.`,
    ),
    bar(budget, waitsS),
    html(
      "table",
      {},
      html(
        "thead",
        {},
        html(
          "tr",
          {},
          headings.map((text) => html("th", { scope: "col" }, text)),
        ),
      ),
      html("tbody", {}, budget.hops.map(hopRow)),
      html(
        "tfoot",
        {},
        row("Missed wake-ups add", missesS === null ? "very much" : duration(missesS)),
        delayS !== null && row(`${percent(confidence, 4)} arrive within`, duration(delayS)),
        row("Deadline", duration(deadlineS)),
        delayS !== null &&
          row(budget.served ? "To spare" : "Late by", duration(toMilliseconds(deadlineS - delayS))),
      ),
    ),
    backups,
  );
}

function toMilliseconds(timeS) {
  return Number(timeS.toFixed(3));
}

function hopRow(hop) {
  return html(
    "tr",
    {},
    html("th", { scope: "row" }, nodeButton(hop.receiver)),
    html("td", {}, hop.interval_s ? duration(hop.interval_s) : "always on"),
    html("td", {}, percent(hop.success)),
    html("td", {}, duration(hop.wait_s)),
  );
}

function bar(budget, waitsS) {
  const delayS = budget.delay_s ?? Infinity;
  const spanS = Math.min(
    Math.max(delayS, budget.deadline_s),
    budget.deadline_s / LEAST_DEADLINE_SHARE,
  );
  const across = (timeS) => `${((100 * Math.min(timeS, spanS)) / spanS).toFixed(2)}%`;
  const part = (kind, fromS, lengthS) =>
    svg("rect", { class: kind, x: across(fromS), width: across(lengthS), y: 4, height: 14 });
  let fromS = 0;
  const waits = budget.hops.map((hop) =>
    part("wait", (fromS += hop.wait_s) - hop.wait_s, hop.wait_s),
  );
  const deadline = across(budget.deadline_s);
  return svg(
    "svg",
    { class: "bar", "aria-hidden": true },
    part("spare", 0, spanS),
    waits,
    part("misses", waitsS, Math.max(0, delayS - waitsS)),
    svg("line", { x1: deadline, x2: deadline, y1: 0, y2: 22 }),
    svg("text", { x: deadline, y: 34 }, "deadline"),
  );
}
