// Draws the mesh in SVG. Marks keep their size on the screen, so zooming in makes room.

import { setAttributes, svg, update } from "./dom.js";
import { bounds, distance } from "./geometry.js";
import { labels } from "./labels.js";
import { SHAPES, qualityOf, shadeOf } from "./marks.js";
import { Viewport } from "./viewport.js";
import { TROUBLES, duration, nodeName, stateName } from "./words.js";

const GLIDE_MS = 600;
const [SMALLEST_LEAF_PX, LARGEST_LEAF_PX] = [1.5, 6];
// With more nodes than this in view, leaves go unnamed.
const CROWD = 250;
// With more than this waiting in view, a rollout's marks would hide the tree, so they recede.
const MOST_WAITING = 100;
const REACH_PX = 22;
const PICKED_RING_PX = 7;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export class Drawing {
  viewport;
  #layers = { links: svg("g"), marks: svg("g"), rings: svg("g"), labels: svg("g") };
  #scene = { nodes: [], points: new Map(), measure: null, picked: null, inspection: null };
  #relays = new Set();
  #shapes = new Map();
  #points = new Map();
  #onScreen = new Map();
  #glide = null;
  #isFrameAsked = false;

  /** `pick` is called with the id of a node that is tapped, or null for a tap on nothing. */
  constructor(element, pick) {
    const tooltip = svg("title");
    this.#layers.labels.classList.add("labels");
    element.append(tooltip, ...Object.values(this.#layers));
    this.viewport = new Viewport(
      element,
      () => this.#askFrame(),
      (at) => pick(this.#nearest(at)),
    );
    element.addEventListener("pointermove", (event) => {
      const id = this.#nearest(this.viewport.local(event));
      const node = this.#scene.nodes.find((each) => each.id === id);
      element.classList.toggle("pointing", id !== null);
      update(
        tooltip,
        node ? `${nodeName(id)}: ${stateName(node.state)}, ${this.#scene.measure.name(node)}` : "",
      );
    });
  }

  /** Nodes glide to `scene.points` if that is another Map than before. */
  show(scene) {
    if (scene.points !== this.#scene.points) {
      const glides = this.#points.size > 0 && scene.glides && !stillness.matches;
      this.#glide = { from: this.#points, beganMs: glides ? performance.now() : -Infinity };
    }
    this.#scene = scene;
    const living = scene.nodes.filter((node) => node.state !== "dead");
    this.#relays = new Set(living.map((node) => node.parent));
    this.#restyle();
    this.#draw();
  }

  #askFrame() {
    if (this.#isFrameAsked) return;
    this.#isFrameAsked = true;
    requestAnimationFrame(() => {
      this.#isFrameAsked = false;
      this.#draw();
    });
  }

  #nearest(at) {
    let [nearest, leastPx] = [null, REACH_PX];
    for (const [id, point] of this.#onScreen) {
      if (distance(at, point) < leastPx) [nearest, leastPx] = [id, distance(at, point)];
    }
    return nearest;
  }

  #restyle() {
    const { nodes, points, measure } = this.#scene;
    for (const [id, shape] of this.#shapes) {
      if (!points.has(id)) {
        shape.remove();
        this.#shapes.delete(id);
      }
    }
    for (const node of nodes) {
      if (!this.#shapes.has(node.id))
        this.#shapes.set(node.id, svg("path", { "data-node": node.id }));
      const shape = this.#shapes.get(node.id);
      const style = `shape ${node.state} ${shadeOf(node, measure)}`;
      if (shape.getAttribute("class") === style) continue;
      setAttributes(shape, { class: style, d: SHAPES[node.state] });
      // What needs attention lies on top.
      if (node.state === "served") this.#layers.marks.prepend(shape);
      else this.#layers.marks.append(shape);
    }
  }

  #advanceGlide() {
    const { from, beganMs } = this.#glide;
    const done = Math.min(1, (performance.now() - beganMs) / GLIDE_MS);
    const eased = 1 - (1 - done) ** 3;
    const between = ([id, to]) => {
      const start = from.get(id) ?? to;
      return [id, to.map((end, axis) => end + (1 - eased) * (start[axis] - end))];
    };
    this.#points = new Map([...this.#scene.points].map(between));
    this.viewport.enclose(bounds(this.#points));
    if (done < 1) this.#askFrame();
    else this.#glide = null;
  }

  #draw() {
    if (this.#glide) this.#advanceGlide();
    const project = this.viewport.projection();
    this.#onScreen = new Map([...this.#points].map(([id, point]) => [id, project(point)]));
    const marks = this.#marks();
    for (const { id, at, radius } of marks) {
      const transform = `translate(${pixels(at)}) scale(${radius.toFixed(1)})`;
      setAttributes(this.#shapes.get(id), { transform });
    }
    const inView = marks.filter(({ at }) => this.viewport.shows(at));
    const isSwamped = inView.filter(({ node }) => node.waiting).length > MOST_WAITING;
    update(this.#layers.links, this.#links(isSwamped));
    update(this.#layers.rings, this.#rings(inView, isSwamped));
    update(this.#layers.labels, this.#labels(inView));
  }

  #marks() {
    const { nodes, room } = this.#scene;
    const roomPx = nodes.length > 1 ? room * this.viewport.scale : Infinity;
    const leafPx = Math.min(LARGEST_LEAF_PX, Math.max(SMALLEST_LEAF_PX, roomPx / 2));
    return nodes.map((node) => {
      const isPlain = node.state === "served" || node.state === "new";
      const plainPx = this.#relays.has(node.id) ? 1.6 * leafPx : leafPx;
      const radius = isPlain ? plainPx : Math.max(node.state === "gateway" ? 6 : 4, 1.5 * leafPx);
      return { id: node.id, node, at: this.#onScreen.get(node.id), radius };
    });
  }

  /** One path for each kind of line, since a thousand elements would slow a phone. */
  #links(isSwamped) {
    const { nodes, picked, inspection } = this.#scene;
    const paths = new Map();
    const add = (kind, sender, receiver) => {
      const [from, to] = [this.#onScreen.get(sender), this.#onScreen.get(receiver)];
      if (!from || !to) return;
      paths.set(kind, `${paths.get(kind) ?? ""}M${pixels(from)}L${pixels(to)}`);
    };
    const way = inspection?.way ?? [];
    way.forEach((receiver, index) => add("way", way[index - 1] ?? picked, receiver));
    for (const backup of inspection?.routes.flatMap((route) => route.backups) ?? []) {
      add("backup", picked, backup);
    }
    for (const node of nodes) {
      if (node.state === "gateway" || node.state === "dead") continue;
      const weight = this.#relays.has(node.id) ? "trunk" : "twig";
      add(`${qualityOf(node.success)} ${weight}`, node.id, node.parent);
      if (!isSwamped && node.waiting && node.planned_parent !== node.parent) {
        add("planned", node.id, node.planned_parent);
      }
    }
    return [...paths].map(([kind, d]) => svg("path", { class: `link ${kind}`, d }));
  }

  #rings(marks, isSwamped) {
    const ring = (kind, chosen, gapPx) => {
      const circles = chosen.map(({ at: [x, y], radius }) => {
        const r = radius + gapPx(radius);
        const half = (direction) => `a${pixels([r, r])} 0 1 0 ${pixels([2 * r * direction, 0])}`;
        return `M${pixels([x - r, y])}${half(1)}${half(-1)}`;
      });
      return svg("path", { class: `ring ${kind}`, d: circles.join("") || null });
    };
    return [
      ring(
        isSwamped ? "waiting faint" : "waiting",
        marks.filter(({ node }) => node.waiting),
        (radius) => 1 + radius / 3,
      ),
      ring(
        "picked",
        marks.filter(({ id }) => id === this.#scene.picked),
        () => PICKED_RING_PX,
      ),
    ];
  }

  #labels(marks) {
    const { measure, picked, inspection } = this.#scene;
    const way = new Set(inspection?.way);
    const rank = ({ id, node }) => {
      if (id === picked) return 0;
      if (way.has(id) || node.state === "gateway") return 1;
      if (TROUBLES.includes(node.state)) return 2;
      return this.#relays.has(id) ? 3 : 4;
    };
    const value = ({ node }) => measure.value(node) ?? Number.MAX_VALUE;
    const wanted = marks
      .map((mark) => ({ ...mark, rank: rank(mark) }))
      .filter((mark) => mark.rank < 4 || marks.length <= CROWD)
      .sort((a, b) => a.rank - b.rank || value(a) - value(b))
      .map((mark) => {
        const { state, interval_s: intervalS } = mark.node;
        const interval = intervalS && state !== "dead" ? duration(intervalS) : null;
        const radius = mark.radius + (mark.id === picked ? PICKED_RING_PX : 0);
        return { ...mark, radius, value: interval, urgent: mark.rank < 3 };
      });
    return labels(wanted, marks, this.viewport.size);
  }
}

function pixels([x, y]) {
  return `${x.toFixed(1)} ${y.toFixed(1)}`;
}
