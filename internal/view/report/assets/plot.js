"use strict";
// A pair of axes on a canvas that zooms and moves. The map and the charts of a batch are both drawn on one.

/** Makes an element. Text goes in as text, never as markup. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Writes a number with the digits that tell it from one a step away. */
function digitsFor(value, step) {
  const place = Math.floor(Math.log10(step) + 1e-9);
  const size = Math.floor(Math.log10(Math.max(Math.abs(value), step)));
  if (Math.abs(value) < 10 ** place / 2) return "0";
  if (size < -4 || size > 6) return value.toExponential(Math.min(15, Math.max(0, size - place)));
  return value.toFixed(Math.min(20, Math.max(0, -place)));
}

/** Finds round values in a range, at least a given step apart. */
function ticksIn([low, high], least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((factor) => factor * decade).find((size) => size >= least);
  const ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high && ticks.length < 50; k++) {
    ticks.push({ value: k * step, text: digitsFor(k * step, step) });
  }
  return ticks;
}

const CLICK_SLACK = 4; // pixels that a pointer may slip before a click becomes a drag

class Plot {
  /**
   * The owner has draw(context) and point(position or null), and may have click(position).
   * A position is {x, y} in the data, and {px, py} on the canvas.
   * With `greedy`, the wheel zooms without Ctrl.
   */
  constructor(canvas, owner, { greedy = false } = {}) {
    Object.assign(this, { canvas, owner, greedy, xLabel: "", yLabel: "", wholeX: false, drag: null, pending: false });
    this.setHome([0, 1], [0, 1]);
    canvas.plot = this; // for the browser's console, and for tests
    canvas.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    canvas.addEventListener("pointerdown", (event) => this.press(event));
    canvas.addEventListener("pointermove", (event) => this.move(event));
    canvas.addEventListener("pointerup", (event) => this.release(event));
    canvas.addEventListener("pointercancel", () => (this.drag = null));
    canvas.addEventListener("pointerleave", () => owner.point(null));
    canvas.addEventListener("dblclick", () => this.reset());
    canvas.addEventListener("keydown", (event) => this.key(event));
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }

  setHome(x, y) {
    this.home = { x, y };
    this.reset();
  }

  reset() {
    this.show(this.home.x, this.home.y);
  }

  /** Shows the ranges given, moved or cut to stay within the home ranges. */
  show(x, y) {
    const confine = ([low, high], [first, last]) => {
      const finest = 1e-11 * Math.max(Math.abs(first), Math.abs(last));
      const width = Math.min(Math.max(high - low, finest), last - first);
      const start = Math.min(Math.max(low, first), last - width);
      return [start, start + width];
    };
    this.x = confine(x, this.home.x);
    this.y = confine(y, this.home.y);
    this.redraw();
  }

  get area() {
    const left = 84, top = 8;
    const width = Math.max(10, this.canvas.clientWidth - left - 24);
    const height = Math.max(10, this.canvas.clientHeight - top - 42);
    return { left, top, width, height, right: left + width, bottom: top + height };
  }

  /** Gives the functions from data to canvas pixels, for the ranges in view now. */
  projection() {
    const { left, bottom, width, height } = this.area, [x0, x1] = this.x, [y0, y1] = this.y;
    return [(x) => left + ((x - x0) / (x1 - x0)) * width, (y) => bottom - ((y - y0) / (y1 - y0)) * height];
  }

  position(event) {
    const bounds = this.canvas.getBoundingClientRect(), area = this.area;
    const px = event.clientX - bounds.left, py = event.clientY - bounds.top;
    return {
      px, py,
      x: this.x[0] + ((px - area.left) / area.width) * (this.x[1] - this.x[0]),
      y: this.y[0] + ((area.bottom - py) / area.height) * (this.y[1] - this.y[0]),
      inside: px >= area.left && px <= area.right && py >= area.top && py <= area.bottom,
    };
  }

  zoom(x, y, xFactor, yFactor) {
    this.show(this.x.map((end) => x + (end - x) * xFactor), this.y.map((end) => y + (end - y) * yFactor));
  }

  wheel(event) {
    const at = this.position(event), area = this.area;
    const lines = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY / 33 : event.deltaY;
    const whole = (range, home) => range[1] - range[0] >= (home[1] - home[0]) * (1 - 1e-9);
    // With nothing left to zoom out of, the wheel scrolls the page on.
    if (!(this.greedy || event.ctrlKey) || (lines > 0 && whole(this.x, this.home.x) && whole(this.y, this.home.y))) return;
    event.preventDefault();
    const factor = Math.exp(Math.max(-1, Math.min(1, lines / 12)));
    this.zoom(at.x, at.y, at.px < area.left ? 1 : factor, at.py > area.bottom ? 1 : factor);
  }

  key(event) {
    const [dx, dy, factor] = {
      "+": [0, 0, 0.7], "=": [0, 0, 0.7], "-": [0, 0, 1 / 0.7],
      ArrowLeft: [-1, 0, 1], ArrowRight: [1, 0, 1], ArrowUp: [0, 1, 1], ArrowDown: [0, -1, 1],
    }[event.key] ?? [];
    if (!factor || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    const moved = ([low, high], steps) =>
      [-0.5, 0.5].map((side) => (low + high) / 2 + (high - low) * (side * factor + steps / 10));
    this.show(moved(this.x, dx), moved(this.y, dy));
  }

  press(event) {
    if (event.button !== 0) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.drag = { from: this.position(event), to: null, box: event.shiftKey };
  }

  move(event) {
    const at = this.position(event), drag = this.drag;
    if (!drag) return this.owner.point(at.inside ? at : null);
    if (!drag.to && Math.hypot(at.px - drag.from.px, at.py - drag.from.py) < CLICK_SLACK) return;
    drag.to = at;
    if (drag.box) return this.redraw();
    this.show(this.x.map((end) => end + drag.from.x - at.x), this.y.map((end) => end + drag.from.y - at.y));
  }

  release(event) {
    const drag = this.drag, at = this.position(event);
    this.drag = null;
    if (drag && !drag.to && at.inside) this.owner.click?.(at);
    if (drag?.to && drag.box) {
      // A box with no height zooms only sideways, and the other way round.
      const range = (a, b, pixels, kept) => (Math.abs(pixels) < CLICK_SLACK ? kept : [Math.min(a, b), Math.max(a, b)]);
      this.show(range(drag.from.x, at.x, drag.from.px - at.px, this.x), range(drag.from.y, at.y, drag.from.py - at.py, this.y));
    }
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
    const { canvas, area, drag } = this, context = canvas.getContext("2d");
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = "13px system-ui, sans-serif";
    context.save();
    context.beginPath();
    context.rect(area.left, area.top, area.width, area.height);
    context.clip();
    this.owner.draw(context);
    if (drag?.box && drag.to) {
      context.fillStyle = "#8ab8e866";
      context.fillRect(drag.from.px, drag.from.py, drag.to.px - drag.from.px, drag.to.py - drag.from.py);
    }
    context.restore();
    this.paintAxes(context, area);
  }

  paintAxes(context, area) {
    const [toX, toY] = this.projection();
    context.strokeRect(area.left - 0.5, area.top - 0.5, area.width + 1, area.height + 1);
    context.textBaseline = "middle";
    context.textAlign = "right";
    for (const tick of ticksIn(this.y, ((this.y[1] - this.y[0]) * 28) / area.height)) {
      context.fillRect(area.left - 5, toY(tick.value) - 0.5, 5, 1);
      context.fillText(tick.text, area.left - 7, toY(tick.value), area.left - (this.yLabel ? 24 : 8));
    }
    context.textAlign = "center";
    const least = Math.max(((this.x[1] - this.x[0]) * 70) / area.width, this.wholeX ? 1 : 0);
    for (const tick of ticksIn(this.x, least)) {
      context.fillRect(toX(tick.value) - 0.5, area.bottom, 1, 5);
      context.fillText(tick.text, toX(tick.value), area.bottom + 15);
    }
    context.fillText(this.xLabel, area.left + area.width / 2, area.bottom + 33, area.width);
    context.rotate(-Math.PI / 2);
    context.fillText(this.yLabel, -area.top - area.height / 2, 8, area.height);
  }
}
