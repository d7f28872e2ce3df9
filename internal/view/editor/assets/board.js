// @ts-check
// The map with all that lies on it, and the tools that act there.

/** @type {Record<string, {key: string, hint: string}>} */
const TOOLS = {
  move: { key: "v", hint: "Scroll to zoom, drag to move, Shift-drag to zoom to a box. Click a point or a line's name to select." },
  select: { key: "s", hint: "Drag a box around points. Ctrl or ⌘ adds to the selection. The right button moves the map." },
  add: { key: "a", hint: "Click a peak or dip. With Alt, the point goes just where you click." },
  mask: { key: "m", hint: "Drag a box to leave it out. From edge to edge it takes every bias." },
  pick: { key: "c", hint: "Click a contour to give it to this line, and again to take it back." },
};
const SNAP_REACH = 10; // pixels above and below a click

class Board {
  tool = "move";
  /** @type {Map<string, Point[]>} The scan's points by line. */ groups = new Map();
  /** @type {Outline[]} */ outlines = [];
  /** @type {Outline | null} */ pointed = null;
  /** @type {string[]} Lines that stand out from the others. */ stressed = [];
  /** @type {Box[]} Masks that the map does not show yet. */ masks = [];
  /** @type {Map<string, [Span, Span]>} Each scan's last view. */ views = new Map();
  layer = element("canvas");
  /** @type {unknown[]} What the layer of points was painted from. */ layerOf = [];
  shown = "";

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
    this.selection = new PointSelection(editor);
    this.plot = new Plot(required("#map", HTMLCanvasElement), this, { greedy: true, margins: MAP_MARGINS });
    this.cursor = new KeyCursor(this);
    this.slice = new SliceStrip(editor);
    this.residuals = new ResidualStrip(editor);
    this.line = required("#line", HTMLInputElement);
    this.withPoints = required("#with-points", HTMLInputElement);
    this.withModel = required("#with-model", HTMLInputElement);
    this.buttons = [...part("tools").querySelectorAll("button")];
    for (const tool of this.buttons) tool.onclick = () => this.choose(tool.value);
    this.withPoints.onchange = this.withModel.onchange = () => this.redraw();
    this.plot.canvas.oncontextmenu = (event) => event.preventDefault();
    this.plot.canvas.onblur = this.plot.canvas.onpointerdown = () => this.cursor.hide();
    this.line.onfocus = () => this.line.select();
    this.line.onkeydown = (event) => void (event.key === "Enter" && this.named());
    button("whole").onclick = () => this.plot.reset();
    button("rename").onclick = () => this.edit("rename");
    button("drop").onclick = () => this.edit("drop");
  }

  /** @param {Scan} scan */
  show(scan) {
    const key = String([scan.name, scan.x, scan.y]), same = key === this.shown;
    this.groups = byLine(scan.points ?? []);
    this.outlines = (scan.contours?.contours ?? []).map((contour) => new Outline(contour));
    this.masks = [];
    this.stressed = [];
    if (!same) {
      this.views.set(this.shown, [this.plot.x, this.plot.y]);
      this.slice.place = null;
      this.editor.lines.curves.clear();
      Object.assign(this.plot, { xLabel: scan.xLabel, yLabel: scan.yLabel, home: { x: scan.x, y: scan.y } });
      this.plot.show(...(this.views.get(key) ?? [scan.x, scan.y]));
    }
    this.shown = key;
    for (const tool of this.buttons) tool.hidden = (tool.value === "pick" && !scan.contours) || (tool.value === "mask" && !scan.map);
    this.selection.set(same ? this.selection.boxes : []);
    this.choose(this.tool);
  }

  /** @param {string} tool */
  choose(tool) {
    this.tool = this.buttons.some((each) => each.value === tool && !each.hidden) ? tool : "move";
    for (const each of this.buttons) each.ariaPressed = String(each.value === this.tool);
    this.plot.canvas.style.cursor = this.tool === "move" ? "default" : "";
    if (["move", "select"].includes(this.tool)) this.selected();
    else this.selection.set([]);
  }

  /** Shows what can be done with the selection and the tool. */
  selected() {
    const count = this.selection.points.length;
    part("selected").textContent = count === 1 ? "1 point" : `${count} points`;
    part("selected").hidden = part("rename").hidden = part("drop").hidden = count === 0;
    part("naming").hidden = count === 0 && !["add", "pick"].includes(this.tool);
    if (document.activeElement !== this.line) this.line.value = this.editor.lines.nearest(this.selection.points) || this.line.value;
    const mixed = byLine(this.selection.points).size > 1;
    const next = mixed ? "Click a name below to keep only that line." : "Esc clears the selection.";
    part("hint").textContent = count ? next : TOOLS[this.tool].hint;
    this.editor.lines.list();
    this.redraw();
  }

  /** Goes on from a name that was typed: to the selection, or to the map for the tool that needs it. */
  named() {
    if (this.selection.boxes.length) void this.edit("rename");
    else this.plot.canvas.focus();
  }

  /** @param {"rename" | "drop"} kind */
  async edit(kind) {
    const { boxes } = this.selection;
    if (boxes.length && await this.editor.act({ kind, boxes, name: lineName(this.line.value) })) {
      this.selection.set([]);
      this.plot.canvas.focus();
    }
  }

  /** @param {string[]} lines */
  stress(lines) {
    this.stressed = lines;
    this.redraw();
  }

  /** @param {string} line */
  opacityOf(line) {
    return this.stressed.length === 0 || this.stressed.includes(line) ? 1 : 0.15;
  }

  redraw() {
    this.plot.redraw();
    this.slice.update();
    this.residuals.update();
  }

  moved() {
    this.redraw();
    this.editor.backdrop.moved();
    this.editor.lines.follow(false);
  }

  /** @param {Place} place */
  pointAt({ px, py }) {
    const [toX, toY] = this.plot.projection(), points = (this.withPoints.checked && this.editor.scan?.points) || [];
    return nearestOf(points, ({ x, y }) => Math.hypot(toX(x) - px, toY(y) - py));
  }

  /** @param {Place | null} place */
  point(place) {
    const projection = this.plot.projection();
    const outline = place && this.tool === "pick" ? nearestOf(this.outlines, (each) => each.distance(place, projection)) : null;
    if (outline !== this.pointed) this.plot.redraw();
    this.pointed = outline;
    if (!place) return;
    this.slice.place = place;
    this.slice.update();
    part("position").textContent = this.describe(place).join("\n");
  }

  /** @param {Place} place */
  describe(place) {
    const { backdrop: { field, parts }, lines, scan } = this.editor, facts = this.plot.describe(place), value = field?.valueAt(place) ?? NaN;
    if (field && !Number.isNaN(value)) facts.push(`${parts.value || scan?.signal} ${digitsFor(value, (field.usual[1] - field.usual[0]) / 200)}`);
    const point = this.pointAt(place);
    const curve = nearestOf([...lines.curves.keys()], (name) => Math.abs(lines.at(name, place.x) - place.y) / this.plot.pixel.y);
    if (point) facts.push("point: " + (point.line || "no line"));
    if (curve) facts.push("model: " + curve);
    return facts;
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    return this.cursor.key(event);
  }

  takesClicks() {
    return this.tool === "add" || this.tool === "pick";
  }

  /** @type {(place: Place, event: MouseEvent | KeyboardEvent) => void} */
  click(place, event) {
    if (event.detail > 1 && this.takesClicks()) return;
    const name = lineName(this.line.value), { pixel } = this.plot;
    this.point(place);
    if (this.tool === "add") {
      /** @type {[number, number]} */
      const at = [Number(digitsFor(place.x, pixel.x)), Number(digitsFor(place.y, pixel.y))];
      void this.editor.act({ kind: "add", name, at, reach: event.altKey ? 0 : SNAP_REACH * pixel.y });
    } else if (this.tool === "pick") {
      if (this.pointed) void this.editor.act({ kind: "pick", name, at: this.pointed.placeNear(place) });
    } else if (this.tool !== "mask") {
      const point = this.pointAt(place);
      if (point) this.selection.takePoint(point, event);
      else this.selection.set([]);
    }
  }

  takesBoxes() {
    return this.tool === "select" || this.tool === "mask";
  }

  /** @type {(from: Place, to: Place, event: MouseEvent | KeyboardEvent) => Promise<void>} */
  async box(from, to, event) {
    const box = roundedBox(this.plot, spanOf(from.x, to.x), spanOf(from.y, to.y));
    if (this.tool !== "mask") return this.selection.take(box, event);
    if ([box.x, box.y].some(([low, high]) => (low ?? -Infinity) >= (high ?? Infinity))) return this.editor.notify("That box is empty.");
    this.masks.push(box);
    if (!(await this.editor.act({ kind: "mask", boxes: [box] }))) this.masks = this.masks.filter((other) => other !== box);
    this.plot.redraw();
  }

  /** @param {CanvasRenderingContext2D} context */
  draw(context) {
    const { backdrop, lines, scan } = this.editor, { area, home } = this.plot, projection = this.plot.projection(), [toX, toY] = projection;
    // Blank cells show this tint, which no colour map has.
    if (backdrop.whole) Object.assign(context, { fillStyle: "#fbf1dc" }).fillRect(area.left, area.top, area.width, area.height);
    backdrop.draw(context, this.plot);
    context.fillStyle = "#fbf1dccc";
    for (const { x, y } of this.masks) {
      const left = toX(x[0] ?? home.x[0]), top = toY(y[1] ?? home.y[1]);
      context.fillRect(left, top, toX(x[1] ?? home.x[1]) - left, toY(y[0] ?? home.y[0]) - top);
    }
    if (this.withPoints.checked) this.drawPoints(context);
    for (const [name, curve] of this.withModel.checked ? lines.curves : []) {
      context.globalAlpha = this.opacityOf(name);
      drawCurve(context, projection, curve, lines.colours.of(name), { dashed: !this.groups.has(name) });
    }
    context.globalAlpha = 1;
    if (this.withModel.checked && lines.own) this.drawJumps(context);
    drawOutlines(context, this.plot, this.tool === "pick" ? this.outlines : [], this.pointed, (id) => {
      const name = scan?.picked?.[id];
      return name ? { name, colour: lines.colours.of(name) } : null;
    });
    this.cursor.draw(context);
  }

  /** @param {CanvasRenderingContext2D} context */
  drawJumps(context) {
    const projection = this.plot.projection(), { y, area } = this.plot;
    for (const bias of this.editor.scan?.jumps ?? []) {
      drawCurve(context, projection, { x: [bias, bias], y }, PALETTE.alert, { dashed: true });
      context.fillStyle = PALETTE.alert;
      context.fillText("flux jump", projection[0](bias) + 5, area.top + 14);
    }
  }

  /**
   * The points are painted once and then copied, since they stay still while a slider moves.
   * @param {CanvasRenderingContext2D} context
   */
  drawPoints(context) {
    const { width, height } = this.plot.canvas, unmoved = this.editor.lines.own;
    const depends = [this.groups, this.selection.points, this.stressed, this.plot.x, this.plot.y, width, height, unmoved];
    if (depends.some((each, i) => each !== this.layerOf[i])) {
      const layer = contextOf(Object.assign(this.layer, { width, height }));
      layer.scale(devicePixelRatio, devicePixelRatio);
      this.paintPoints(layer, unmoved);
    }
    this.layerOf = depends;
    context.drawImage(this.layer, 0, 0, width / devicePixelRatio, height / devicePixelRatio);
  }

  /** @type {(context: CanvasRenderingContext2D, withOutliers: boolean) => void} */
  paintPoints(context, withOutliers) {
    const { lines, scan } = this.editor, projection = this.plot.projection();
    drawDots(context, projection, this.selection.points, "#000000", 5);
    drawDots(context, projection, this.selection.points, "#ffffff", 3.6);
    for (const [name, points] of this.groups) {
      context.globalAlpha = this.opacityOf(name);
      drawPoints(context, projection, points, lines.colours.of(name));
    }
    context.globalAlpha = 1;
    if (withOutliers) drawCrosses(context, projection, (scan?.fitted ?? []).filter((point) => point.outlier));
  }
}
