// Where each node stands. Both layouts give `points`, a Map from id to [x, y] with y growing
// downward, and `room`, the distance that a mark may fill without covering its neighbours.

import { GOLDEN_ANGLE, bounds, polar } from "./geometry.js";
import { treePoints } from "./tree.js";
import { byName } from "./words.js";

/** Whether enough nodes have said where they are, and not all the same place. */
export function hasPositions(nodes) {
  const placed = nodes.filter((node) => node.position);
  const places = new Set(placed.map((node) => String(node.position)));
  return places.size > 1 && 2 * placed.length >= nodes.length;
}

export function positionLayout(nodes) {
  const placed = nodes.filter((node) => node.position);
  const points = new Map(placed.map(({ id, position: [x, y] }) => [id, [x, -y]]));
  const { left, right, top, bottom } = bounds(points);
  const gap = Math.max(right - left, bottom - top) / Math.sqrt(placed.length) / 1.5;
  unstack(points, gap / 3);
  return { points: withRowsBelow(points, nodes, gap), room: gap / 2 };
}

export function treeLayout(nodes) {
  const sorted = [...nodes].sort((a, b) => byName(a.id, b.id));
  const children = new Map(sorted.map((node) => [node.id, []]));
  const roots = [];
  for (const node of sorted) {
    if (node.is_gateway) roots.push(node.id);
    else children.get(node.parent ?? node.planned_parent)?.push(node.id);
  }
  return { points: withRowsBelow(treePoints(roots, children), nodes, 1.5), room: 0.7 };
}

/** Nodes on several floors of a building may give one position, and each must be seen. */
function unstack(points, gap) {
  const counts = new Map();
  for (const [id, [x, y]] of points) {
    const below = counts.get(`${x} ${y}`) ?? 0;
    counts.set(`${x} ${y}`, below + 1);
    points.set(id, polar([x, y], gap * Math.sqrt(below), below * GOLDEN_ANGLE));
  }
}

/** The nodes that have no position, or no way to a gateway, wait in rows under the rest. */
function withRowsBelow(points, nodes, gap) {
  const rest = nodes.map((node) => node.id).filter((id) => !points.has(id));
  const { left, right, bottom } = bounds(points);
  const columns = Math.ceil(Math.max((right - left) / gap, Math.sqrt(2 * rest.length)));
  rest.sort(byName).forEach((id, index) => {
    const [column, row] = [index % columns, Math.floor(index / columns)];
    points.set(id, [left + gap * column, bottom + gap * (row + 1.5)]);
  });
  return points;
}
