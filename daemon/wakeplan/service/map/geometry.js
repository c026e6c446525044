// Points are [x, y].

/** Points that each turn this far from the last, as a sunflower's seeds do, fill a disc evenly. */
export const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

export function distance(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

export function polar([x, y], radius, angle) {
  return [x + radius * Math.cos(angle), y + radius * Math.sin(angle)];
}

export function bearing(from, to) {
  return Math.atan2(to[1] - from[1], to[0] - from[0]);
}

/** The box around a Map's points. */
export function bounds(points) {
  const box = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  for (const [x, y] of points.values()) {
    box.left = Math.min(box.left, x);
    box.right = Math.max(box.right, x);
    box.top = Math.min(box.top, y);
    box.bottom = Math.max(box.bottom, y);
  }
  return points.size ? box : { left: 0, right: 0, top: 0, bottom: 0 };
}
