// Where each node stands. Both layouts give `points`, a Map from id to [x, y] with y growing
// downward, and `room`, the distance that a mark may fill without covering its neighbours.

import { GOLDEN_ANGLE, bounds, distance, polar } from "./geometry.js";
import { treePoints } from "./tree.js";
import { byName } from "./words.js";

// So much farther out than the rest, a few nodes would shrink all others to a dot.
const WILD_LEAP = 20;
const MOST_WILD_SHARE = 0.1;

/** Whether enough nodes have said where they are, and not all the same place. */
export function hasPositions(nodes) {
  const placed = nodes.filter((node) => node.position);
  const places = new Set(placed.map((node) => String(node.position)));
  return places.size > 1 && 2 * placed.length >= nodes.length;
}

export function positionLayout(nodes) {
  const placed = withoutWild(nodes.filter((node) => node.position));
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

/** A mote with no fix may report 0, 0 among coordinates in the millions. */
function withoutWild(placed) {
  const ascending = (values) => values.sort((a, b) => a - b);
  const median = (axis) => ascending(placed.map((node) => node.position[axis]))[placed.length >> 1];
  const middle = [median(0), median(1)];
  const reach = (node) => distance(node.position, middle);
  const reaches = ascending(placed.map(reach));
  const fewestTame = Math.max(3, Math.floor(placed.length * (1 - MOST_WILD_SHARE)));
  const farthest = reaches.find(
    (it, index) => index + 1 >= fewestTame && it > 0 && reaches[index + 1] > WILD_LEAP * it,
  );
  return placed.filter((node) => reach(node) <= (farthest ?? Infinity));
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
