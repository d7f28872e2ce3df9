// @ts-check
"use strict";
// A pair of axes on a canvas that zooms and moves. Maps, their strips and the charts of a batch are all drawn on one.

/** @typedef {[number, number]} Span */
/** @typedef {[(x: number) => number, (y: number) => number]} Projection From the data to the canvas's pixels. */
/** @typedef {{x: number, y: number, px: number, py: number, inside: boolean}} Place In the data, and on the canvas. */
/**
 * @typedef {object} PlotOwner
 * @property {(context: CanvasRenderingContext2D) => void} draw
 * @property {(place: Place | null) => void} point
 * @property {(place: Place, event: MouseEvent) => void} [click]
 * @property {() => boolean} [takesClicks] Whether a click now changes something,
 *   so that a double one must leave the view alone.
 * @property {(event: KeyboardEvent) => boolean} [key] Has the first look at a key, and says whether it took it.
 * @property {() => boolean} [takesBoxes] Whether a plain drag now draws a box for the owner, and does not move the view.
 * @property {(from: Place, to: Place, event: PointerEvent) => void} [box]
 * @property {() => void} [moved] Hears of each change of the ranges in view or of the canvas's size.
 */

/**
 * Makes an element. Text goes in as text, never as markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<Omit<HTMLElementTagNameMap[Tag], "style">> & {style?: string}} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties).append(...children);
  return made;
}

/**
 * Finds an element that the page is known to have.
 * @template {HTMLElement} Kind
 * @param {string} selector
 * @param {new () => Kind} kind
 * @param {ParentNode} root
 */
function required(selector, kind, root = document) {
  const found = root.querySelector(selector);
  if (!(found instanceof kind)) throw new Error("the page lacks " + selector);
  return found;
}

/** @param {HTMLCanvasElement} canvas */
function contextOf(canvas) {
  return /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
}

/**
 * Writes a number with the digits that tell it from one a step away.
 * @param {number} value
 * @param {number} step
 */
function digitsFor(value, step) {
  const place = Math.floor(Math.log10(step) + 1e-9);
  const size = Math.floor(Math.log10(Math.max(Math.abs(value), step)));
  if (Math.abs(value) < 10 ** place / 2) return "0";
  if (size < -4 || size > 6) return value.toExponential(Math.min(15, Math.max(0, size - place)));
  return value.toFixed(Math.min(20, Math.max(0, -place)));
}

/**
 * Finds round values in a range, at least a given step apart.
 * @param {Span} range
 * @param {number} least
 */
function ticksIn([low, high], least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5].map((factor) => factor * decade).find((size) => size >= least) ?? 10 * decade;
  const ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high && ticks.length < 50; k++) {
    ticks.push({ value: k * step, text: digitsFor(k * step, step) });
  }
  return ticks;
}

/** @type {(a: number, b: number) => Span} */
const spanOf = (a, b) => [Math.min(a, b), Math.max(a, b)];

/** @type {(span: Span, move: (end: number) => number) => Span} */
const movedSpan = ([low, high], move) => [move(low), move(high)];

const CLICK_SLACK = 4; // pixels that a pointer may slip before a click becomes a drag
const LONGEST_NAME = 22; // characters, on an axis
const ROOM_FOR_TICKS = 20; // an axis with a narrower margin has none

/** @type {Record<string, [number, number, number] | undefined>} Steps sideways and up, and the zoom. */
const VIEW_KEYS = {
  "+": [0, 0, 0.7], "=": [0, 0, 0.7], "-": [0, 0, 1 / 0.7],
  ArrowLeft: [-1, 0, 1], ArrowRight: [1, 0, 1], ArrowUp: [0, 1, 1], ArrowDown: [0, -1, 1],
};

class Plot {
  xLabel = "";
  yLabel = "";
  /** @type {string[] | null} The names of 1, 2, 3 and so on, for an axis that counts things. */ xNames = null;
  pending = false;
  /** @type {Span} */ x = [0, 1];
  /** @type {Span} */ y = [0, 1];
  home = { x: this.x, y: this.y };
  /** @type {{from: Place, to: Place | null, gives: "move" | "zoom" | "box", clicks: boolean} | null} */ drag = null;
  /**
   * Where the last press ended, if it was no drag. Only the click that follows knows if it is a double one.
   * @type {Place | null}
   */
  clicked = null;

  /**
   * With `greedy`, the wheel zooms without Ctrl. A `passive` plot leaves its ranges to its owner.
   * @param {HTMLCanvasElement} canvas
   * @param {PlotOwner} owner
   */
  constructor(canvas, owner, { greedy = false, passive = false, margins = { left: 84, right: 24, top: 8, bottom: 42 } } = {}) {
    this.canvas = canvas;
    this.owner = owner;
    this.greedy = greedy;
    this.margins = margins;
    Object.assign(canvas, { plot: this }); // for the browser's console, and for tests
    new ResizeObserver(() => this.show(this.x, this.y)).observe(canvas);
    if (passive) return;
    canvas.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    canvas.addEventListener("pointerdown", (event) => this.press(event));
    canvas.addEventListener("pointermove", (event) => this.move(event));
    canvas.addEventListener("pointerup", (event) => this.release(event));
    canvas.addEventListener("pointercancel", () => (this.drag = null));
    canvas.addEventListener("pointerleave", () => owner.point(null));
    canvas.addEventListener("click", (event) => this.clicked && owner.click?.(this.clicked, event));
    canvas.addEventListener("dblclick", () => owner.takesClicks?.() || this.reset());
    canvas.addEventListener("keydown", (event) => this.key(event));
  }

  /** @type {(x: Span, y: Span) => void} */
  setHome(x, y) {
    this.home = { x, y };
    this.reset();
  }

  reset() {
    this.show(this.home.x, this.home.y);
  }

  /**
   * Shows the ranges given, moved or cut to stay within the home ranges.
   * @type {(x: Span, y: Span) => void}
   */
  show(x, y) {
    /** @type {(wanted: Span, home: Span) => Span} */
    const confine = ([low, high], [first, last]) => {
      const finest = 1e-11 * Math.max(Math.abs(first), Math.abs(last));
      const width = Math.min(Math.max(high - low, finest), last - first);
      const start = Math.min(Math.max(low, first), last - width);
      return [start, start + width];
    };
    this.x = confine(x, this.home.x);
    this.y = confine(y, this.home.y);
    this.redraw();
    this.owner.moved?.();
  }

  get area() {
    const { left, top, right, bottom } = this.margins;
    const width = Math.max(10, this.canvas.clientWidth - left - right);
    const height = Math.max(10, this.canvas.clientHeight - top - bottom);
    return { left, top, width, height, right: left + width, bottom: top + height };
  }

  /** The size of one pixel in the data. */
  get pixel() {
    const { width, height } = this.area;
    return { x: (this.x[1] - this.x[0]) / width, y: (this.y[1] - this.y[0]) / height };
  }

  /** @returns {Projection} For the ranges in view now. */
  projection() {
    const { left, bottom, width, height } = this.area, [x0, x1] = this.x, [y0, y1] = this.y;
    return [(x) => left + ((x - x0) / (x1 - x0)) * width, (y) => bottom - ((y - y0) / (y1 - y0)) * height];
  }

  /** @type {(event: MouseEvent) => Place} */
  position(event) {
    const bounds = this.canvas.getBoundingClientRect(), { area, pixel } = this;
    const px = event.clientX - bounds.left, py = event.clientY - bounds.top;
    return {
      px, py, x: this.x[0] + (px - area.left) * pixel.x, y: this.y[0] + (area.bottom - py) * pixel.y,
      inside: px >= area.left && px <= area.right && py >= area.top && py <= area.bottom,
    };
  }

  /** @type {(place: Place) => string[]} */
  describe({ x, y }) {
    return [`${this.xLabel} ${digitsFor(x, this.pixel.x)}`, `${this.yLabel} ${digitsFor(y, this.pixel.y)}`];
  }

  /** @param {WheelEvent} event */
  wheel(event) {
    const at = this.position(event), area = this.area;
    const lines = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY / 33 : event.deltaY;
    /** @type {(range: Span, home: Span) => boolean} */
    const whole = (range, home) => range[1] - range[0] >= (home[1] - home[0]) * (1 - 1e-9);
    // With nothing left to zoom out of, the wheel scrolls the page on.
    if (!(this.greedy || event.ctrlKey) || (lines > 0 && whole(this.x, this.home.x) && whole(this.y, this.home.y))) return;
    event.preventDefault();
    const factor = Math.exp(Math.max(-1, Math.min(1, lines / 12)));
    const xFactor = at.px < area.left ? 1 : factor, yFactor = at.py > area.bottom ? 1 : factor;
    this.show(movedSpan(this.x, (end) => at.x + (end - at.x) * xFactor), movedSpan(this.y, (end) => at.y + (end - at.y) * yFactor));
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    if (this.owner.key?.(event)) return event.preventDefault();
    const steps = VIEW_KEYS[event.key];
    if (!steps || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    /** @type {(range: Span, along: number) => Span} */
    const moved = ([low, high], along) =>
      movedSpan([-0.5, 0.5], (side) => (low + high) / 2 + (high - low) * (side * steps[2] + along / 10));
    this.show(moved(this.x, steps[0]), moved(this.y, steps[1]));
  }

  /**
   * The other buttons always move the view.
   * @param {PointerEvent} event
   */
  press(event) {
    const clicks = event.button === 0;
    if (!clicks && !this.owner.takesBoxes) return;
    this.canvas.setPointerCapture(event.pointerId);
    const gives = event.shiftKey ? "zoom" : clicks && this.owner.takesBoxes?.() ? "box" : "move";
    this.drag = { from: this.position(event), to: null, gives, clicks };
  }

  /** @param {PointerEvent} event */
  move(event) {
    const at = this.position(event), drag = this.drag;
    if (!drag) return this.owner.point(at.inside ? at : null);
    if (!drag.to && Math.hypot(at.px - drag.from.px, at.py - drag.from.py) < CLICK_SLACK) return;
    drag.to = at;
    if (drag.gives !== "move") return this.redraw();
    this.show(movedSpan(this.x, (end) => end + drag.from.x - at.x), movedSpan(this.y, (end) => end + drag.from.y - at.y));
  }

  /** @param {PointerEvent} event */
  release(event) {
    const drag = this.drag, at = this.position(event);
    this.drag = null;
    this.clicked = drag?.clicks && !drag.to && at.inside ? at : null;
    if (!drag?.to) return;
    this.redraw();
    if (drag.gives === "box") this.owner.box?.(drag.from, at, event);
    if (drag.gives !== "zoom") return;
    // A box with no height zooms only sideways, and the other way round.
    const wide = Math.abs(drag.from.px - at.px) >= CLICK_SLACK, tall = Math.abs(drag.from.py - at.py) >= CLICK_SLACK;
    this.show(wide ? spanOf(drag.from.x, at.x) : this.x, tall ? spanOf(drag.from.y, at.y) : this.y);
  }

  redraw() {
    if (this.pending) return;
    this.pending = true;
    requestAnimationFrame(() => {
      this.pending = false;
      this.paint();
    });
  }

  paint() {
    const { canvas, area, drag } = this, context = contextOf(canvas);
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = "13px system-ui, sans-serif";
    context.save();
    context.beginPath();
    context.rect(area.left, area.top, area.width, area.height);
    context.clip();
    this.owner.draw(context);
    if (drag?.to && drag.gives !== "move") {
      context.fillStyle = "#8ab8e866";
      context.fillRect(drag.from.px, drag.from.py, drag.to.px - drag.from.px, drag.to.py - drag.from.py);
    }
    context.restore();
    this.paintAxes(context);
  }

  /**
   * Names as many things as have room, in two rows by turns. Long names keep their ends, where they differ.
   * @type {(context: CanvasRenderingContext2D) => {value: number, text: string, lowered?: boolean}[]}
   */
  xTicks(context) {
    const { xNames, pixel } = this;
    if (!xNames) return ticksIn(this.x, 70 * pixel.x);
    const first = Math.max(1, Math.ceil(this.x[0])), last = Math.min(xNames.length, Math.floor(this.x[1]));
    const texts = xNames.slice(first - 1, last)
      .map((name) => (name.length > LONGEST_NAME ? "…" + name.slice(1 - LONGEST_NAME) : name));
    const longest = texts.reduce((a, b) => (b.length > a.length ? b : a), "");
    const room = (context.measureText(longest).width + 10) * pixel.x, step = Math.ceil(room / 2);
    return texts.map((text, i) => ({ value: first + i, text, lowered: room > step && (i / step) % 2 === 1 }))
      .filter((_, i) => i % step === 0);
  }

  /** @param {CanvasRenderingContext2D} context */
  paintAxes(context) {
    const [toX, toY] = this.projection(), { area, pixel, margins } = this;
    context.strokeRect(area.left - 0.5, area.top - 0.5, area.width + 1, area.height + 1);
    context.textBaseline = "middle";
    context.textAlign = "right";
    for (const tick of margins.left < ROOM_FOR_TICKS ? [] : ticksIn(this.y, Math.min(28, area.height / 6) * pixel.y)) {
      context.fillRect(area.left - 5, toY(tick.value) - 0.5, 5, 1);
      context.fillText(tick.text, area.left - 7, toY(tick.value), area.left - (this.yLabel ? 24 : 8));
    }
    context.textAlign = "center";
    for (const tick of margins.bottom < ROOM_FOR_TICKS ? [] : this.xTicks(context)) {
      context.fillRect(toX(tick.value) - 0.5, area.bottom, 1, 5);
      const rightmost = this.canvas.clientWidth - context.measureText(tick.text).width / 2;
      context.fillText(tick.text, Math.min(toX(tick.value), rightmost), area.bottom + (tick.lowered ? 31 : 15));
    }
    context.fillText(this.xLabel, area.left + area.width / 2, area.bottom + 33, area.width);
    context.rotate(-Math.PI / 2);
    context.fillText(this.yLabel, -area.top - area.height / 2, 8, area.height);
  }
}
