// @ts-check
// The model's lines across the view, and the legend that names them.

const MOST_BIASES = 201;
const FEWEST_BIASES = 26;
// While a slider moves, a costly model is solved at fewer biases, so that an answer takes about this many milliseconds.
const FOLLOW_WITHIN = 120;

/** @param {string} typed */
const lineName = (typed) => typed.replace(/\s/g, "").replace("→", "->");

class ModelLines {
  /** @type {Map<string, {x: number[], y: (number | null)[]}>} */ curves = new Map();
  colours = new LineColours();
  /** @type {string[]} Those that the user asked for. */ added = [];
  /** @type {Set<string>} */ hidden = new Set();
  dragging = false;
  /** The milliseconds that the last answer took for each bias. */
  cost = 0;
  asked = "";

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
    this.fetch = inTurn(() => this.load());
    this.adder = element("input", { placeholder: "+ line", title: "Draw another line, such as 1->2 or 0->2/2", spellcheck: false });
    this.chips = element("div");
    part("legend").append(this.chips, this.adder);
    part("legend").onpointerleave = this.adder.onpointerenter = () => editor.board.stress([]);
    this.adder.onchange = () => void this.add(lineName(this.adder.value));
  }

  get names() {
    const own = this.editor.scene?.lines;
    // A rival gives the peaks other lines, which its description names.
    const rival = this.editor.circuit.previewed?.differs.match(LINE_IN_TEXT) ?? [];
    return own ? [...new Set([...own, ...this.added, ...rival])] : [];
  }

  /** The values that are drawn in place of the scene's. */
  get values() {
    return this.editor.circuit.previewed?.values ?? Object.fromEntries(this.editor.sliders.moved);
  }

  /** Whether the lines are those of the scene's own circuit, with its wander. */
  get own() {
    return Object.keys(this.values).length === 0;
  }

  /** @param {string} name */
  async add(name) {
    if (!name) return;
    try {
      await this.solve([name], 2, true);
    } catch (error) {
      return this.editor.notify(error);
    }
    this.added.push(name);
    this.hidden.delete(name);
    this.adder.value = "";
    this.list();
    await this.fetch();
  }

  /** Forgets the lines that the user asked for, which another model may lack. */
  forget() {
    this.added = [];
    this.curves.clear();
  }

  /** @param {boolean} dragging */
  follow(dragging) {
    this.dragging = dragging;
    this.editor.circuit.showWander();
    void this.fetch();
  }

  /** @type {(lines: string[], count: number, dragging: boolean) => Promise<{x: number[], y: (number | null)[][]}>} */
  async solve(lines, count, dragging) {
    const { scanIndex, board: { plot } } = this.editor;
    const request = { scan: scanIndex, lines, values: this.values,
      x: plot.x, count, tolerance: plot.pixel.y / 4, dragging };
    return (await ask("lines", request)).json();
  }

  async load() {
    const { scene, scanIndex, board } = this.editor, names = this.names.filter((name) => !this.hidden.has(name));
    const count = this.dragging ? Math.round(Math.min(MOST_BIASES, Math.max(FEWEST_BIASES, FOLLOW_WITHIN / this.cost))) : MOST_BIASES;
    const asked = JSON.stringify([scene?.id, scanIndex, names, this.values, board.plot.x, board.plot.y, this.dragging]);
    if (asked === this.asked) return;
    this.asked = asked;
    const start = performance.now();
    const answer = names.length ? await this.solve(names, count, this.dragging).catch((error) => this.editor.notify(error)) : null;
    if (this.dragging) this.cost = (performance.now() - start) / count;
    const current = answer && scanIndex === this.editor.scanIndex && scene?.source === this.editor.scene?.source;
    const [bottom, top] = board.plot.home.y;
    this.curves = new Map(current ? names.map((name, i) => [name, { x: answer.x, y: answer.y[i] }]) : []);
    // A line without points that lies outside the map gets no colour and no place in the legend.
    for (const [name, { y }] of this.curves) {
      if (!board.groups.has(name) && !y.some((at) => at !== null && at > bottom && at < top)) this.curves.delete(name);
    }
    board.redraw();
    if (!this.dragging) this.list();
  }

  /**
   * Gives a line's frequency at a bias, or NaN.
   * @param {string} name
   * @param {number} x
   */
  at(name, x) {
    const curve = this.curves.get(name), i = curve ? cellAt(curve.x, x) : -1;
    const before = curve?.y[i] ?? NaN, after = curve?.y[i + 1] ?? NaN;
    return curve ? before + ((after - before) * (x - curve.x[i])) / (curve.x[i + 1] - curve.x[i]) : NaN;
  }

  /**
   * Finds the line that passes nearest to most of some points.
   * @param {Point[]} points
   */
  nearest(points) {
    let best = "", least = Infinity;
    for (const name of this.curves.keys()) {
      const misses = Float64Array.from(points, ({ x, y }) => Math.abs(this.at(name, x) - y)).sort();
      if (misses[misses.length >> 1] < least) [best, least] = [name, misses[misses.length >> 1]];
    }
    return best;
  }

  /** Fills the legend. */
  list() {
    const { board } = this.editor, modelled = this.names;
    const matters = (/** @type {string} */ name) => board.groups.has(name) || this.curves.has(name) || this.hidden.has(name) || this.added.includes(name);
    const names = [...new Set([...modelled, ...board.groups.keys()])];
    names.sort((a, b) => Number(!a) - Number(!b) || a.localeCompare(b, "en", { numeric: true }));
    part("known-lines").replaceChildren(...names.filter(Boolean).map((name) => new Option(name)));
    // The field stays in place, since the user may be typing in it.
    refill(this.chips, names.filter(matters).map((name) => this.chip(name, modelled.includes(name))));
    this.adder.hidden = modelled.length === 0;
  }

  /** @type {(name: string, modelled: boolean) => HTMLElement} */
  chip(name, modelled) {
    const { board } = this.editor, count = board.groups.get(name)?.length ?? 0;
    const selected = board.selection.points.filter((point) => point.line === name).length;
    const swatch = element("button", {
      className: "swatch", style: `color: ${this.colours.of(name)}`, disabled: !modelled, ariaPressed: String(!this.hidden.has(name)),
      title: modelled ? "Show or hide the model's line" : "", onclick: () => this.toggle(name),
    });
    const label = element("button", {
      className: "name", value: name, disabled: !count, title: selected ? "Keep only this line's points selected" : count ? "Select this line's points" : "",
      onclick: () => board.selection.chooseLine(name),
    }, name || "no line", element("small", {}, selected ? `${selected} of ${count}` : count ? String(count) : ""));
    return element("span", {
      className: selected ? "chosen" : "", onpointerenter: () => board.stress([name]),
    }, swatch, label);
  }

  /** @param {string} name */
  toggle(name) {
    if (!this.hidden.delete(name)) this.hidden.add(name);
    this.list();
    this.follow(false);
  }
}
