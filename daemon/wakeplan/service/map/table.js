// The nodes as a sortable table, at first with the battery that ends soonest on top.

import { html, nodeButton } from "./dom.js";
import { stateIcon } from "./marks.js";
import {
  TROUBLES,
  byName,
  intervalName,
  levelName,
  lifetimeName,
  nodeName,
  percent,
  stateName,
} from "./words.js";

const STATE_ORDER = [...TROUBLES, "new", "served", "gateway"];

const COLUMNS = {
  name: { title: "Node", cell: (node) => nodeButton(node.id) },
  lifetime: { title: "Ends in", cell: lifetimeName, value: (node) => node.lifetime_s },
  level: { title: "Level", cell: levelName, value: (node) => (node.mains ? null : node.level) },
  interval: { title: "Interval", cell: intervalName, value: (node) => node.interval_s },
  chance: {
    title: "On time",
    cell: (node) => percent(onTimeChance(node), 1),
    value: onTimeChance,
  },
  state: {
    title: "State",
    cell: (node) => [stateIcon(node.state), html("span", {}, stateName(node.state))],
    value: (node) => STATE_ORDER.indexOf(node.state),
  },
};

export const FIRST_VIEW = { column: "lifetime", descending: false, filter: "", rows: 50 };

export function table(nodes, view, picked) {
  const wanted = view.filter.trim().toLowerCase();
  const found = nodes.filter((node) => nodeName(node.id).toLowerCase().includes(wanted));
  const shown = found.sort(comparison(view)).slice(0, view.rows);
  const row = (node) =>
    html(
      "tr",
      { "aria-current": node.id === picked },
      Object.entries(COLUMNS).map(([name, { cell }]) => html("td", { class: name }, cell(node))),
    );
  const hidden = found.length - shown.length;
  return [
    html("table", {}, html("thead", {}, headings(view)), html("tbody", {}, shown.map(row))),
    !found.length && html("p", {}, nodes.length ? "No name has that in it." : "No node yet."),
    hidden > 0 && html("button", { "data-all-rows": "" }, `Show the other ${hidden}`),
  ];
}

/** The plan's figure says nothing of a node whose way in use is known to fail. */
function onTimeChance(node) {
  return node.doubt === null ? node.on_time_chance : null;
}

function headings(view) {
  const direction = view.descending ? "descending" : "ascending";
  const heading = ([name, { title }]) =>
    html(
      "th",
      { scope: "col", class: name, "aria-sort": name === view.column && direction },
      html("button", { "data-sort": name }, title),
    );
  return html("tr", {}, Object.entries(COLUMNS).map(heading));
}

/** A node with no value comes last in either direction. */
function comparison({ column, descending }) {
  const [{ value }, sign] = [COLUMNS[column], descending ? -1 : 1];
  if (!value) return (a, b) => sign * byName(a.id, b.id);
  return (a, b) =>
    (value(a) === null) - (value(b) === null) || sign * (value(a) - value(b)) || byName(a.id, b.id);
}
