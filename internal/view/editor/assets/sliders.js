// @ts-check
// A slider for each parameter, and the actions that write their values into the recipe.

const SLIDER_STEPS = 2000;
const SLIDER_FACTOR = 2; // how far a slider by factors reaches to each side
const WHEEL_STEPS = 4;
const END_SHARE = 0.04; // a handle that is let go this near to an end gets a new range around it

/** @type {Record<string, string>} */
const SOURCES = { search: "The fit has no result: these are the search's values.", recipe: "No circuit yet: these are only start values." };

/**
 * Reads a number as people type it. It gives null for none, and NaN for other text.
 * @param {string} text
 */
function typedNumber(text) {
  const number = Number(text.replace("−", "-").replace(",", "."));
  return text.trim() === "" ? null : Number.isFinite(number) ? number : NaN;
}

/**
 * Leaves out the last digits, which a change of unit spoils.
 * @param {number | null} value
 */
const plainNumber = (value) => (value === null ? "" : String(Number(value.toPrecision(12))));

/** Where a slider's ends are. */
class Track {
  /**
   * @param {Parameter} parameter
   * @param {number} middle
   */
  constructor({ log, reach, floor, ceiling }, middle) {
    this.log = log && middle !== 0;
    const [low, high] = this.log ? spanOf(middle / SLIDER_FACTOR, middle * SLIDER_FACTOR) : [middle - reach, middle + reach];
    this.low = Math.max(low, floor ?? -Infinity);
    this.high = Math.min(high, ceiling ?? Infinity);
  }

  /** @param {number} share */
  valueAt(share) {
    return this.log ? this.low * (this.high / this.low) ** share : this.low + (this.high - this.low) * share;
  }

  /** @param {number} value */
  shareOf(value) {
    return this.log ? Math.log(value / this.low) / Math.log(this.high / this.low) : (value - this.low) / (this.high - this.low);
  }

  /** @param {number} value */
  text(value) {
    const share = this.shareOf(value);
    return digitsFor(value, this.valueAt(share + 1 / SLIDER_STEPS) - this.valueAt(share));
  }
}

class ParameterRow {
  /** While it is set, a new result leaves the field alone. */
  typing = false;

  /**
   * @param {Sliders} owner
   * @param {Parameter} parameter
   */
  constructor(owner, parameter) {
    this.owner = owner;
    this.parameter = parameter;
    this.track = new Track(parameter, parameter.value);
    const { name, key, unit, doc } = parameter;
    this.slider = element("input", {
      type: "range", max: String(SLIDER_STEPS), ariaLabel: key, title: "Arrow keys or the wheel make fine steps",
      oninput: () => this.slide(true), onchange: () => this.slide(false),
    });
    // A drag that ends where it began gives no change.
    this.slider.onpointerup = () => void (owner.editor.lines.dragging && this.slide(false));
    this.slider.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    this.box = element("input", { className: "value", ariaLabel: `${key} ${unit}`, spellcheck: false, onchange: () => this.type() });
    this.box.oninput = () => (this.typing = true);
    this.box.onblur = () => (this.typing = false);
    this.error = element("span", { className: "error" });
    this.allowed = element("span", { className: "allowed" });
    this.fix = element("button", { className: "fix", onclick: () => this.act(this.frees ? "free" : "fix") }, "fix");
    this.ends = ["min", "max"].map((end) => element("input", { className: end, placeholder: "none", ariaLabel: `${end} of ${key}` }));
    this.bounds = element("form", { className: "bounds row", hidden: true },
      "from", this.ends[0], "to", this.ends[1], element("button", {}, "Set"));
    this.bounds.onsubmit = (event) => this.bound(event);
    this.opener = element("button", { className: "bound", onclick: () => this.toggleBounds() }, "bounds");
    this.root = element("div", { className: "parameter" },
      element("b", { title: `${key}: ${doc}` }, key),
        this.box, this.error, this.fix, this.opener, this.allowed, this.slider, this.bounds);
    this.root.dataset.name = name;
  }

  get value() {
    return this.owner.moved.get(this.parameter.name) ?? this.parameter.value;
  }

  get isMoved() {
    return this.owner.moved.has(this.parameter.name);
  }

  /** A fixed value that was changed is to be fixed anew. */
  get frees() {
    return this.parameter.fixed && this.value === this.parameter.value;
  }

  /** The value with the digits that matter. */
  get text() {
    const { name, shown, fixed, undetermined } = this.parameter;
    if (this.owner.moved.has(name) || fixed) return plainNumber(this.value);
    return shown && !undetermined ? shown : this.track.text(this.value);
  }

  /** Shows the value. While a drag lasts, the track stays as it is. */
  update(dragging = false) {
    const { unit, stderr, undetermined, allowed, fixed, min, max } = this.parameter, moved = this.isMoved;
    const share = this.track.shareOf(this.value);
    if (!dragging && !(Math.abs(share - 0.5) < 0.5 - END_SHARE)) this.track = new Track(this.parameter, this.value);
    if (!dragging) this.slider.valueAsNumber = SLIDER_STEPS * this.track.shareOf(this.value);
    if (!this.typing) this.box.value = this.text;
    this.error.textContent = (moved || undetermined || !stderr ? "" : `± ${stderr} `) + unit;
    this.allowed.hidden = moved || !undetermined;
    this.allowed.textContent = allowed ? `undetermined: ${allowed}` : "undetermined";
    this.fix.ariaPressed = String(this.frees);
    this.fix.title = this.frees ? "Free it" : "Hold it at this value";
    this.opener.ariaPressed = String(!fixed && (min ?? max) !== null);
    this.opener.title = `Bounds: from ${plainNumber(min) || "none"} to ${plainNumber(max) || "none"}`;
    this.root.classList.toggle("changed", moved);
    this.root.classList.toggle("fixed", fixed);
  }

  /** @param {boolean} dragging */
  slide(dragging) {
    const value = Number(this.track.text(this.track.valueAt(this.slider.valueAsNumber / SLIDER_STEPS)));
    this.owner.move(this, Math.min(Math.max(value, this.track.low), this.track.high), dragging);
  }

  /** @param {WheelEvent} event */
  wheel(event) {
    // A long list of parameters must still scroll.
    if (document.activeElement !== this.slider) return;
    event.preventDefault();
    this.slider.valueAsNumber -= WHEEL_STEPS * Math.sign(event.deltaY);
    this.slide(false);
  }

  type() {
    this.typing = false;
    const value = typedNumber(this.box.value) ?? NaN, { key, floor, ceiling } = this.parameter;
    if (value >= (floor ?? -Infinity) && value <= (ceiling ?? Infinity)) {
      this.owner.move(this, value, false);
      return void this.owner.typed.add(this.parameter.name);
    }
    const limits = (floor === null ? "" : ` from ${floor}`) + (ceiling === null ? "" : ` up to ${ceiling}`);
    this.owner.editor.notify(`The value of ${key} must be a number${limits}.`);
    this.update();
  }

  toggleBounds() {
    this.bounds.hidden = !this.bounds.hidden;
    this.ends[0].value = plainNumber(this.parameter.min);
    this.ends[1].value = plainNumber(this.parameter.max);
    this.ends[0].focus();
    this.ends[0].select();
  }

  closeBounds() {
    if (this.bounds.contains(document.activeElement)) this.opener.focus();
    this.bounds.hidden = true;
  }

  /** @param {SubmitEvent} event */
  async bound(event) {
    event.preventDefault();
    const [low, high] = this.ends.map((end) => typedNumber(end.value));
    if (Number.isNaN(low) || Number.isNaN(high)) return this.owner.editor.notify("A bound must be a number, or empty.");
    if (await this.act("bound", [low, high])) this.closeBounds();
  }

  /** @type {(kind: string, ends?: Ends) => Promise<boolean>} */
  act(kind, ends) {
    return this.owner.write({ kind, name: this.parameter.name, value: Number(this.text), ends }, [this.parameter.name]);
  }
}

class Sliders {
  /** @type {Map<string, number>} The values that the user has moved, by name. */ moved = new Map();
  /** @type {Map<string, number>} Those of them that are in the recipe, and give way to its next result. */ written = new Map();
  /** @type {Set<string>} Those of them that were typed. */ typed = new Set();
  /** @type {ParameterRow[]} */ rows = [];
  /** The point of symmetry that a drag of the period keeps still, and how many periods it lies from the anchor. */
  landmark = { periods: 0, bias: 0 };

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
    button("search").onclick = () => this.writeAll("search");
    button("start").onclick = () => this.writeAll("start");
    button("reset").onclick = () => this.reset();
  }

  /**
   * Lets the values that were written give way to a new scene's.
   * @param {Scene} scene
   */
  settle(scene) {
    for (const [name, value] of this.moved) {
      if (this.written.get(name) === value || !scene.sliders?.some((parameter) => parameter.name === name)) this.moved.delete(name);
    }
    this.written.clear();
  }

  /** @param {Scene} scene */
  show(scene) {
    const all = scene.sliders ?? [], old = this.rows;
    // A row outlasts a new scene, since its handle may be in the user's hand.
    this.rows = all.filter(({ scan }) => scan < 0 || scan === this.editor.scanIndex).map((parameter) =>
      Object.assign(old.find((row) => row.parameter.name === parameter.name) ?? new ParameterRow(this, parameter), { parameter }));
    if (this.rows.length !== old.length || this.rows.some((row, i) => row !== old[i])) {
      refill(part("sliders"), this.rows.map((row) => row.root));
    }
    for (const row of this.rows) row.update(this.editor.lines.dragging && document.activeElement === row.slider);
    part("parameters").hidden = all.length === 0;
    part("derived").hidden = !scene.derived;
    required("#derived dl", HTMLElement).replaceChildren(...(scene.derived ?? []).map(({ Name, Text }) =>
      element("div", {}, element("dt", {}, Name), element("dd", {}, Text))));
    this.offer();
  }

  /** Enables the buttons, and marks the one that suits moved sliders. */
  offer() {
    const scan = this.editor.scan, moved = this.moved.size > 0;
    button("search").hidden = !scan?.canSearch;
    button("start").disabled = !scan?.canFit;
    button("reset").disabled = !moved;
    button("search").classList.toggle("urged", moved);
    button("start").classList.toggle("urged", moved && !scan?.canSearch);
    document.body.classList.toggle("moved", moved);
  }

  /** @type {(row: ParameterRow, value: number, dragging: boolean) => void} */
  move(row, value, dragging) {
    if (row.parameter.period) this.keepLandmark(row, value);
    this.moved.set(row.parameter.name, value);
    this.typed.delete(row.parameter.name);
    this.editor.lines.follow(dragging);
    row.update(dragging);
    this.offer();
  }

  /**
   * Moves the anchor so that a new period stretches the lines about the point of symmetry nearest to the middle of the
   * view. That point is the first thing that one lines up by eye.
   * @type {(period: ParameterRow, value: number) => void}
   */
  keepLandmark(period, value) {
    const anchor = this.rows.find(({ parameter }) => parameter.anchor && !parameter.fixed), [left, right] = this.editor.board.plot.x;
    // An anchor that was typed is known, and stays where it is.
    if (!anchor || value === 0 || (anchor.isMoved && this.typed.has(anchor.parameter.name))) return;
    if (!this.editor.lines.dragging) {
      const periods = Math.round((2 * ((left + right) / 2 - anchor.value)) / period.value) / 2;
      this.landmark = { periods, bias: anchor.value + periods * period.value };
    }
    if (this.landmark.periods === 0) return;
    this.moved.set(anchor.parameter.name, Number(anchor.track.text(this.landmark.bias - this.landmark.periods * value)));
    anchor.update();
  }

  reset() {
    this.moved.clear();
    for (const row of this.rows) row.update();
    this.offer();
    this.editor.lines.follow(false);
    this.editor.rescueFocus();
  }

  /** @param {"search" | "start"} kind */
  writeAll(kind) {
    void this.write({ kind, values: Object.fromEntries(this.moved) }, [...this.moved.keys()]);
  }

  /** @type {(action: Action, names: string[]) => Promise<boolean>} */
  async write(action, names) {
    for (const [name, value] of this.moved) {
      if (names.includes(name)) this.written.set(name, value);
    }
    const done = await this.editor.act(action);
    if (!done) this.written.clear();
    return done;
  }
}
