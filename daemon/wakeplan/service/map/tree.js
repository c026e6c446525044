// The automatic layout, in units of the distance between two leaves. The same tree always gets the
// same picture.
//
// A hub is a gateway or a relay with its leaves around it. Hubs start on rings, by their hops from
// a gateway. Stress majorization then moves each toward where its distance from every other hub is
// their distance along the tree. Last come the leaves, clear of the lines between hubs.

import { GOLDEN_ANGLE, bearing, polar } from "./geometry.js";

const HUB_GAP = 0.8;
const LINE_CLEARANCE = 0.45;
// Distances past the first are shrunk by the second, so that long branches bend to fill the screen.
const [TRUE_DISTANCE, SHRINKING_EXPONENT] = [6, 0.72];
const MOST_STRESS_PASSES = 80;
// A pass looks at every pair of hubs. Where not even a few fit into this, the rings stay.
const MOST_PAIR_VISITS = 12e6;
const FEWEST_STRESS_PASSES = 5;
const SPREADING_PASSES = 25;

/** `children` maps each id to those that send to it. Only the nodes under `roots` get a point. */
export function treePoints(roots, children) {
  const hubs = findHubs(roots, children);
  placeOnRings(hubs);
  relieveStress(hubs);
  const points = new Map();
  for (const hub of hubs.slice(1)) {
    points.set(hub.id, hub.at);
    leafPoints(hub).forEach((point, index) => points.set(hub.leaves[index], point));
  }
  spread([...points.values()]);
  return points;
}

/** Each hub comes after its parent. The first is unseen, and joins the gateways. */
function findHubs(roots, children) {
  const isRelay = (id) => children.get(id).length > 0;
  const hubs = [{ relays: roots, leaves: [], radius: 0, parent: null }];
  for (const parent of hubs) {
    parent.below = parent.relays.map((id) => {
      const leaves = children.get(id).filter((child) => !isRelay(child));
      const radius = leaves.length ? seedRadius(1.25 * leaves.length) : 0.4;
      const isOnlyRoot = parent === hubs[0] && roots.length === 1;
      const length = isOnlyRoot ? 0 : parent.radius + radius + HUB_GAP;
      return { id, relays: children.get(id).filter(isRelay), leaves, radius, parent, length };
    });
    hubs.push(...parent.below);
  }
  for (const hub of [...hubs].reverse()) {
    hub.size = hub.below.reduce((sum, each) => sum + each.size, 1 + hub.leaves.length);
  }
  return hubs;
}

/** Each subtree gets a wedge by its size. */
function placeOnRings(hubs) {
  Object.assign(hubs[0], { from: -Math.PI, span: 2 * Math.PI, depth: 0 });
  for (const hub of hubs) {
    const total = hub.below.reduce((sum, each) => sum + each.size, 0);
    let from = hub.from;
    for (const each of hub.below) {
      const span = (hub.span * each.size) / total;
      Object.assign(each, { from, span, depth: hub.depth + each.length });
      from += span;
    }
  }
  // Screens are wide, so the heaviest branch points to the right.
  const branches = hubs[0].below.length > 1 ? hubs[0].below : (hubs[1]?.below ?? []);
  const heaviest = branches.reduce((a, b) => (b.size > a.size ? b : a), branches[0]);
  const turn = heaviest ? heaviest.from + heaviest.span / 2 : 0;
  for (const hub of hubs) hub.at = polar([0, 0], hub.depth, hub.from + hub.span / 2 - turn);
}

function relieveStress(hubs) {
  const passes = Math.min(MOST_STRESS_PASSES, Math.floor(MOST_PAIR_VISITS / hubs.length ** 2));
  if (passes < FEWEST_STRESS_PASSES || hubs.length < 3) return;
  const shrunk = (far) =>
    Math.min(far, TRUE_DISTANCE * (far / TRUE_DISTANCE) ** SHRINKING_EXPONENT);
  const wanted = treeDistances(hubs).map((row) => row.map(shrunk));
  const [xs, ys] = [0, 1].map((axis) => Float64Array.from(hubs, (hub) => hub.at[axis]));
  for (let pass = 0; pass < passes; pass++) {
    for (let i = 1; i < hubs.length; i++) {
      let [x, y, weights] = [0, 0, 0];
      for (let j = 1; j < hubs.length; j++) {
        if (i === j) continue;
        const dx = xs[i] - xs[j];
        const dy = ys[i] - ys[j];
        const stretch = wanted[i][j] / (Math.sqrt(dx * dx + dy * dy) || 1);
        const weight = 1 / (wanted[i][j] * wanted[i][j]);
        x += weight * (xs[j] + stretch * dx);
        y += weight * (ys[j] + stretch * dy);
        weights += weight;
      }
      xs[i] = x / weights;
      ys[i] = y / weights;
    }
  }
  hubs.forEach((hub, index) => (hub.at = [xs[index], ys[index]]));
}

function treeDistances(hubs) {
  const rows = hubs.map(() => new Float32Array(hubs.length));
  const rowOf = new Map(hubs.map((hub, index) => [hub, rows[index]]));
  hubs.forEach((hub, i) => {
    const parentRow = rowOf.get(hub.parent);
    for (let j = 0; j < i; j++) rows[i][j] = rows[j][i] = parentRow[j] + hub.length;
  });
  return rows;
}

function seedRadius(index) {
  return 0.62 * Math.sqrt(index + 3);
}

function leafPoints(hub) {
  const ends = hub.parent.parent ? [hub.parent, ...hub.below] : hub.below;
  const lines = ends.map((end) => bearing(hub.at, end.at));
  const points = [];
  for (let seed = 0; points.length < hub.leaves.length; seed++) {
    const [radius, angle] = [seedRadius(seed), (lines[0] ?? 0) + Math.PI + seed * GOLDEN_ANGLE];
    const isOn = (line) =>
      Math.cos(angle - line) > 0 && radius * Math.abs(Math.sin(angle - line)) < LINE_CLEARANCE;
    // Among very many lines there may be no clear place near the hub.
    const mustDo = seed - points.length > hub.leaves.length + 4;
    if (mustDo || !lines.some(isOn)) points.push(polar(hub.at, radius, angle));
  }
  return points;
}

/** Pushes apart the points that are less than a unit from each other. */
function spread(points) {
  const cellOf = (x, y) => Math.floor(x) * 65536 + Math.floor(y);
  for (let pass = 0; pass < SPREADING_PASSES; pass++) {
    const cells = new Map();
    for (const point of points) {
      for (let dx = -1; dx <= 1; dx++) {
        for (let dy = -1; dy <= 1; dy++) {
          cells.get(cellOf(point[0] + dx, point[1] + dy))?.forEach((other) => part(point, other));
        }
      }
      const cell = cellOf(...point);
      if (!cells.has(cell)) cells.set(cell, []);
      cells.get(cell).push(point);
    }
  }
}

function part(a, b) {
  const [dx, dy] = [a[0] - b[0] || 1e-3, a[1] - b[1]];
  const apart = Math.hypot(dx, dy);
  if (apart >= 1) return;
  const push = (1 - apart) / apart / 2;
  a[0] += dx * push;
  a[1] += dy * push;
  b[0] -= dx * push;
  b[1] -= dy * push;
}
