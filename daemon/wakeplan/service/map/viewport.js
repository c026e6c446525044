// Pans and zooms the drawing by mouse, wheel, fingers or keys, and tells a tap from a drag.

import { distance } from "./geometry.js";

const MARGIN_PX = 24;
const MOST_ZOOM = 200;
const TAP_SLACK_PX = 6;
const ARROW_PX = 60;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class Viewport {
  #element;
  #moved;
  #box = { left: 0, right: 0, top: 0, bottom: 0 };
  #size = { width: 0, height: 0 };
  #zoom = 1;
  // The point of the layout at the middle of the screen; null keeps the whole mesh in view.
  #centre = null;
  #pointers = new Map();
  #draggedPx = 0;

  constructor(element, moved, tapped) {
    this.#element = element;
    this.#moved = moved;
    new ResizeObserver(([entry]) => {
      this.#size = entry.contentRect;
      moved();
    }).observe(element);
    element.addEventListener("wheel", (event) => this.#roll(event), { passive: false });
    element.addEventListener("keydown", (event) => this.#steer(event));
    element.addEventListener("pointerdown", (event) => this.#press(event));
    element.addEventListener("pointermove", (event) => this.#drag(event));
    element.addEventListener("pointercancel", (event) => this.#pointers.delete(event.pointerId));
    element.addEventListener("pointerup", (event) => {
      const wasPressed = this.#pointers.delete(event.pointerId);
      if (wasPressed && this.#draggedPx <= TAP_SLACK_PX) tapped(this.local(event));
    });
  }

  get size() {
    return this.#size;
  }

  /** Pixels to a unit of the layout. */
  get scale() {
    const { left, right, top, bottom } = this.#box;
    const across = Math.max(1, this.#size.width - 2 * MARGIN_PX) / (right - left);
    const down = Math.max(1, this.#size.height - 2 * MARGIN_PX) / (bottom - top);
    const fitting = Math.min(across, down);
    return this.#zoom * (Number.isFinite(fitting) ? fitting : 1);
  }

  /** Gives a function from the layout's points to the screen's. */
  projection() {
    const [scale, [x0, y0]] = [this.scale, this.#middle()];
    const { width, height } = this.#size;
    return ([x, y]) => [width / 2 + (x - x0) * scale, height / 2 + (y - y0) * scale];
  }

  /** Takes the bounds of the layout. */
  enclose(box) {
    this.#box = box;
  }

  fit() {
    this.#look(1, null);
  }

  /** Keeps the point under `at` where it is. */
  zoomBy(factor, at = [this.#size.width / 2, this.#size.height / 2]) {
    const zoom = Math.min(MOST_ZOOM, this.#zoom * factor);
    if (zoom <= 1) return this.fit();
    const [x, y] = this.#middle();
    const shift = (1 - this.#zoom / zoom) / this.scale;
    const [dx, dy] = [at[0] - this.#size.width / 2, at[1] - this.#size.height / 2];
    return this.#look(zoom, [x + dx * shift, y + dy * shift]);
  }

  /** Brings a point of the layout into view, if it is not. */
  reveal(point) {
    if (!this.shows(this.projection()(point))) this.#look(this.#zoom, point);
  }

  shows([x, y]) {
    return x >= 0 && y >= 0 && x <= this.#size.width && y <= this.#size.height;
  }

  local(event) {
    const { left, top } = this.#element.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  #middle() {
    const { left, right, top, bottom } = this.#box;
    return this.#centre ?? [(left + right) / 2, (top + bottom) / 2];
  }

  #look(zoom, centre) {
    const { left, right, top, bottom } = this.#box;
    const within = (value, low, high) => Math.min(high, Math.max(low, value));
    this.#zoom = zoom;
    this.#centre =
      zoom > 1 ? [within(centre[0], left, right), within(centre[1], top, bottom)] : null;
    // While all of the mesh is in view, a finger on it scrolls the page.
    this.#element.classList.toggle("zoomed", zoom > 1);
    this.#moved();
  }

  #roll(event) {
    event.preventDefault();
    const rolledPx = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    this.zoomBy(Math.exp(-rolledPx / (event.ctrlKey ? 100 : 400)), this.local(event));
  }

  #press(event) {
    if (event.button !== 0) return;
    this.#element.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, this.local(event));
    this.#draggedPx = this.#pointers.size > 1 ? Infinity : 0;
  }

  #drag(event) {
    const before = this.#pointers.get(event.pointerId);
    if (!before) return;
    const now = this.local(event);
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    this.#pointers.set(event.pointerId, now);
    this.#draggedPx += distance(before, now);
    if (other) this.zoomBy(distance(now, other) / distance(before, other) || 1, other);
    else if (this.#centre) this.#pan(now[0] - before[0], now[1] - before[1]);
  }

  #steer(event) {
    // With Alt, an arrow is the browser's way back.
    if (!this.#centre || !Object.hasOwn(ARROWS, event.key) || event.altKey) return;
    event.preventDefault();
    this.#pan(...ARROWS[event.key].map((sign) => sign * ARROW_PX));
  }

  #pan(rightPx, downPx) {
    const [[x, y], scale] = [this.#centre, this.scale];
    this.#look(this.#zoom, [x - rightPx / scale, y - downPx / scale]);
  }
}
