// Chooses which nodes get a label, and on which side, so that none covers another.

import { svg } from "./dom.js";
import { nodeName } from "./words.js";

const CHARACTER_PX = 6.6;
const LINE_PX = 10;
const GAP_PX = 4;
const CELL_PX = 3;
const MOST_LABELS = 120;
const LONGEST_NAME = 18;

/**
 * `wanted` lists {id, value, at, radius, urgent}, the most important first. A label keeps clear of
 * `marks`, a list of {at, radius}; an urgent one covers them if it must.
 */
export function labels(wanted, marks, screen) {
  const underMarks = new Set(
    marks.flatMap(({ at: [x, y], radius }) =>
      cells(x - radius, y - radius, 2 * radius, 2 * radius),
    ),
  );
  const underLabels = new Set();
  const isClear = (place, avoided) => !place.cells().some((cell) => avoided.has(cell));
  const placed = [];
  for (const label of wanted) {
    const open = places(label).filter(({ x, widthPx }) => x >= 0 && x + widthPx <= screen.width);
    const place =
      open.find((each) => isClear(each, underMarks) && isClear(each, underLabels)) ??
      (label.urgent && open.find((each) => !each.value && isClear(each, underLabels)));
    if (!place) continue;
    place.cells().forEach((cell) => underLabels.add(cell));
    const value = place.value && svg("tspan", { class: "value" }, place.value);
    const at = { x: place.x.toFixed(1), y: place.y.toFixed(1) };
    placed.push(svg("text", at, svg("tspan", {}, place.name), value));
    if (placed.length === MOST_LABELS) break;
  }
  return placed;
}

/** Right of the node, left, above and below; then the same for the name alone. */
function places({ id, value, at: [x0, y0], radius }) {
  const name = shortened(nodeName(id));
  return (value ? [` · ${value}`, null] : [null]).flatMap((ending) => {
    const widthPx = CHARACTER_PX * (name.length + 0.8 * (ending?.length ?? 0));
    const [acrossPx, downPx] = [radius + GAP_PX, radius + GAP_PX + LINE_PX / 2];
    const starts = [
      [x0 + acrossPx, y0],
      [x0 - acrossPx - widthPx, y0],
      [x0 - widthPx / 2, y0 - downPx],
      [x0 - widthPx / 2, y0 + downPx],
    ];
    return starts.map(([x, y]) => {
      const covered = () => cells(x, y - LINE_PX / 2, widthPx, LINE_PX);
      return { name, value: ending, x, y, widthPx, cells: covered };
    });
  });
}

/** Addresses differ at their ends, so the middle goes. */
function shortened(name) {
  const characters = [...name];
  if (characters.length <= LONGEST_NAME) return name;
  const half = LONGEST_NAME / 2;
  return [...characters.slice(0, half - 1), "…", ...characters.slice(-half)].join("");
}

function cells(left, top, width, height) {
  const found = [];
  for (let x = Math.floor(left / CELL_PX); x <= (left + width) / CELL_PX; x++) {
    for (let y = Math.floor(top / CELL_PX); y <= (top + height) / CELL_PX; y++) {
      found.push(x * 65536 + y);
    }
  }
  return found;
}
