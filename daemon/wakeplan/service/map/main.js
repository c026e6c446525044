// Joins the parts of the page: holds what the daemon said and what the operator chose.

import { cautions } from "./cautions.js";
import { details } from "./details.js";
import { update } from "./dom.js";
import { Drawing } from "./drawing.js";
import { follow, inspect } from "./feed.js";
import { hasPositions, positionLayout, treeLayout } from "./layout.js";
import { MEASURES, legend } from "./marks.js";
import { summary, trouble } from "./summary.js";
import { FIRST_VIEW, table } from "./table.js";
import { duration } from "./words.js";

const ZOOM_STEP = 1.6;

const part = (id) => document.getElementById(id);
const drawing = new Drawing(part("drawing"), (id) => choose({ node: id }));
const tableView = { ...FIRST_VIEW };
let mesh = null;
let heardAt = null;
let inspection = null;
// What had the focus before the details took it, to get it back when they close.
let opener = null;
let layout = { name: null, basis: null, points: new Map() };

/** The choices are kept in the address, so that a link or a reload shows the same view. */
function chosen(name) {
  return new URLSearchParams(location.hash.slice(1)).get(name);
}

function choose(changes) {
  const choices = new URLSearchParams(location.hash.slice(1));
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) choices.delete(name);
    else choices.set(name, value);
  }
  location.hash = choices.toString();
}

async function inspectPicked() {
  const id = chosen("node");
  const answer = mesh?.nodes.some((node) => node.id === id) ? await inspect(id) : null;
  if (id === chosen("node")) inspection = answer;
}

/** Lays the mesh out again only when something has changed that the layout rests on. */
function arrange() {
  const canPosition = hasPositions(mesh.nodes);
  const name = canPosition && chosen("layout") !== "tree" ? "position" : "tree";
  const placeOf = (node) =>
    name === "position" ? node.position : [node.is_gateway, node.parent ?? node.planned_parent];
  const basis = JSON.stringify([name, mesh.nodes.map((node) => [node.id, placeOf(node)])]);
  const isSameKind = name === layout.name;
  if (basis !== layout.basis) {
    const found = (name === "position" ? positionLayout : treeLayout)(mesh.nodes);
    layout = { ...found, name, basis, glides: isSameKind };
  }
  if (!isSameKind) drawing.viewport.fit();
  part("layout").value = name;
  part("layout").querySelector("[value=position]").disabled = !canPosition;
}

function render() {
  if (!mesh) return;
  const picked = chosen("node");
  const inspected = inspection?.id === picked ? inspection : null;
  const measureName = Object.hasOwn(MEASURES, chosen("shade")) ? chosen("shade") : "lifetime";
  const measure = MEASURES[measureName];
  const node = mesh.nodes.find((each) => each.id === picked);
  part("measure").value = measureName;
  arrange();
  drawing.show({ ...layout, nodes: mesh.nodes, measure, picked, inspection: node && inspected });
  update(part("legend"), legend(measure));
  update(part("summary"), summary(mesh));
  update(part("cautions"), cautions(mesh));
  update(part("table"), table(mesh.nodes, tableView, picked));
  fill(part("trouble"), trouble(mesh));
  fill(part("details"), picked === null ? [] : details(picked, node, inspected, mesh));
}

function fill(section, content) {
  update(section, content);
  section.hidden = !content.length;
}

async function hear(answer) {
  [mesh, heardAt] = [answer, new Date()];
  await inspectPicked();
  render();
  showLoss(null);
}

function showLoss(reason) {
  document.body.classList.toggle("lost", reason !== null);
  document.title = reason === null ? "wakeplan" : "Lost: wakeplan";
  if (reason === null) return fill(part("lost"), []);
  const ageS = Math.round((Date.now() - heardAt) / 1000);
  const shown = heardAt ? ` This is the mesh as it was ${duration(ageS)} ago.` : "";
  return fill(part("lost"), [`Lost the daemon: ${reason}.${shown} Trying again.`]);
}

function press(button) {
  const { pick, unpick, sort, allRows } = button.dataset;
  if (pick !== undefined) choose({ node: pick });
  if (unpick !== undefined) choose({ node: null });
  if (allRows !== undefined) tableView.rows = Infinity;
  if (sort !== undefined) {
    tableView.descending = sort === tableView.column && !tableView.descending;
    tableView.column = sort;
  }
  render();
}

addEventListener("hashchange", async (event) => {
  const before = new URLSearchParams(new URL(event.oldURL).hash.slice(1)).get("node");
  const picked = chosen("node");
  const wasInDetails = part("details").contains(document.activeElement);
  render();
  if (picked === null && wasInDetails) opener?.focus();
  if (picked === null || picked === before) return;
  if (!wasInDetails) opener = document.activeElement;
  if (layout.points.has(picked)) drawing.viewport.reveal(layout.points.get(picked));
  part("details").scrollTop = 0;
  part("details").focus();
  // On a narrow screen the details cover the lower half, so the map goes into the upper.
  if (getComputedStyle(part("details")).position === "fixed") part("drawing").scrollIntoView();
  await inspectPicked();
  render();
});
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && chosen("node") !== null) choose({ node: null });
});
addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button) press(button);
});
part("filter").addEventListener("input", (event) => {
  tableView.filter = event.target.value;
  render();
});
part("layout").addEventListener("change", (event) => choose({ layout: event.target.value }));
part("measure").addEventListener("change", (event) => choose({ shade: event.target.value }));
part("zoom-in").addEventListener("click", () => drawing.viewport.zoomBy(ZOOM_STEP));
part("zoom-out").addEventListener("click", () => drawing.viewport.zoomBy(1 / ZOOM_STEP));
part("zoom-fit").addEventListener("click", () => drawing.viewport.fit());

follow(hear, showLoss);
