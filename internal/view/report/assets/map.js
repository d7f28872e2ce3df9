// @ts-check
// The map of a run's report, with its contours, points and model.

/** @typedef {{stage: string, label: string, PNG: string, XEdges: number[], YEdges: number[], Colours: string[], Low: number, High: number}} Layer */
/** @typedef {{stage: string, lines: {name: string, x: number[], y: number[]}[] | null}} StageLines */
/**
 * @typedef {{stage: string, xLabel: string, yLabel: string, layers: Layer[], contours: Contour[] | null, factNames: string[],
 *   points: StageLines[] | null, model: StageLines | null, contoursLeftOut: number}} View
 */

/**
 * Reads a layer's picture, whose greys are twice the steps from Low to High.
 * @param {Layer} layer
 */
async function fieldOf({ PNG, XEdges, YEdges, Colours, Low, High }) {
  const columns = XEdges.length - 1, rows = YEdges.length - 1, step = (High - Low) / Colours.length, image = new Image();
  await new Promise((loaded) => Object.assign(image, { onload: loaded, src: "data:image/png;base64," + PNG }));
  const context = contextOf(element("canvas", { width: columns, height: rows }));
  context.drawImage(image, 0, 0);
  const pixels = context.getImageData(0, 0, columns, rows).data, values = new Float32Array(columns * rows);
  for (let row = 0; row < rows; row++) {
    for (let column = 0, at = 4 * columns * (rows - 1 - row); column < columns; column++, at += 4) {
      values[column * rows + row] = pixels[at + 3] < 128 ? NaN : Low + ((pixels[at] >> 1) + 0.5) * step;
    }
  }
  return new Field(XEdges, YEdges, values, [Low, High]);
}

class MapView {
  /** @type {Field[]} */ fields = [];
  colours = new LineColours();
  /** @type {Outline | null} */ pointed = null;
  /** @type {{marks: Mark[], colour: string}[]} */ points = [];

  /**
   * @param {HTMLElement} root
   * @param {View} view
   */
  constructor(root, view) {
    const redraw = () => this.plot.redraw();
    this.view = view;
    this.find = (/** @type {string} */ name) => required("." + name, HTMLElement, root);
    this.layers = required(".layers", HTMLSelectElement, root);
    this.stages = required(".points", HTMLSelectElement, root);
    this.withModel = required(".model", HTMLInputElement, root);
    this.withOutlines = required(".outlines", HTMLInputElement, root);
    this.outlines = (view.contours ?? []).map((contour) => new Outline(contour));
    this.builder = new RuleBuilder(root, redraw, this.colours);
    this.shading = new Shading(this.find("shading"), redraw);
    this.plot = new Plot(required(".plot", HTMLCanvasElement, root), this, { greedy: true });
    const { XEdges, YEdges } = view.layers[0];
    Object.assign(this.plot, { xLabel: view.xLabel, yLabel: view.yLabel });
    this.plot.setHome([XEdges[0], XEdges[XEdges.length - 1]], [YEdges[0], YEdges[YEdges.length - 1]]);

    for (const name of root.querySelectorAll(".stage")) name.textContent = view.stage;
    this.fillControls();
    this.find("reset").addEventListener("click", () => this.plot.reset());
    this.find("controls").addEventListener("change", () => this.choose());
    this.layers.addEventListener("change", () => this.shading.suit(this.field, 0));
    this.choose();
    void this.load();
  }

  fillControls() {
    const view = this.view, stages = view.points ?? [];
    this.layers.append(...view.layers.map((layer) => new Option(layer.stage)));
    this.stages.append(...stages.map((points) => new Option(points.stage)));
    this.find("model-stage").textContent = view.model?.stage ?? "";
    if (!stages.length) this.stages.parentElement?.remove();
    if (!view.model) this.withModel.parentElement?.remove();
    if (!view.contours) this.withOutlines.parentElement?.remove();
    // Outlines would hide a model's lines, and coloured lines need a grey map.
    this.withOutlines.checked = Boolean(view.contours) && !view.model;
    if (!view.contours) this.stages.selectedIndex = stages.length;
    if (this.withOutlines.checked || !stages.length) this.shading.choice.value = "viridis";
    if (view.contoursLeftOut) this.find("left-out").textContent = `The ${view.contoursLeftOut} shortest contours are not shown.`;
  }

  async load() {
    this.fields = await Promise.all(this.view.layers.map(fieldOf));
    this.shading.suit(this.field, 0);
  }

  get field() {
    return this.fields[this.layers.selectedIndex];
  }

  get curves() {
    return (this.withModel.checked && this.view.model?.lines) || [];
  }

  choose() {
    const lines = this.view.points?.[this.stages.selectedIndex - 1]?.lines ?? [];
    this.points = lines.map(({ name, x, y }) => ({ marks: x.map((at, i) => ({ x: at, y: y[i] })), colour: this.colours.of(name) }));
    const names = [...new Set([...this.curves, ...lines].map((line) => line.name))];
    this.find("legend").replaceChildren(element("b", {}, this.view.layers[0].stage), ...names.map((name) =>
      element("span", {}, element("span", { style: `color: ${this.colours.of(name)}` }, "● "), name || "no line")));
    this.find("builder").hidden = !this.withOutlines.checked;
    this.plot.redraw();
  }

  /**
   * Describes the value at a place, as closely as the page knows it.
   * @param {Place} place
   */
  describe(place) {
    const { Low, High, Colours, label } = this.view.layers[this.layers.selectedIndex];
    const value = this.field?.valueAt(place) ?? NaN, step = (High - Low) / Colours.length;
    if (Number.isNaN(value)) return "no data";
    if (value < Low + step) return `${label} < ${digitsFor(Low + step, step)}`;
    if (value > High - step) return `${label} > ${digitsFor(High - step, step)}`;
    return `${label} ≈ ${digitsFor(value, step)}`;
  }

  /** @param {Place | null} place */
  point(place) {
    const { plot, view } = this, projection = plot.projection();
    this.find("position").textContent = place ? [...plot.describe(place), this.describe(place)].join("  ·  ") : "";
    const outline = place && this.withOutlines.checked ? nearestOf(this.outlines, (each) => each.distance(place, projection)) : null;
    if (outline === this.pointed) return;
    this.pointed = outline;
    plot.canvas.style.cursor = outline ? "pointer" : "";
    plot.redraw();
    // The facts stay after the pointer leaves, so that they can be selected and copied.
    if (!outline) return;
    this.find("pointed").textContent = `Contour ${outline.id}`;
    this.find("contour").replaceChildren(...view.factNames.map((name, i) =>
      element("div", {}, element("dt", {}, name), element("dd", {}, String(Number(outline.facts[i].toPrecision(7)))))));
  }

  /** @param {Place} place */
  click(place) {
    this.point(place);
    if (this.pointed) this.builder.toggle(this.pointed.id, this.pointed.placeNear(place));
  }

  /** @param {CanvasRenderingContext2D} context */
  draw(context) {
    const projection = this.plot.projection();
    this.field?.draw(context, this.plot, this.shading);
    for (const { marks, colour } of this.points) drawPoints(context, projection, marks, colour);
    for (const curve of this.curves) {
      // The pale edge parts a line from the dark peaks that it runs along.
      drawCurve(context, projection, curve, "#ffffffb0", { width: 3 });
      drawCurve(context, projection, curve, this.colours.of(curve.name));
    }
    if (this.withOutlines.checked) drawOutlines(context, this.plot, this.outlines, this.pointed, (id) => this.builder.lineOf(id));
  }
}

for (const view of /** @type {View[]} */ (JSON.parse(document.getElementById("views")?.textContent ?? "[]"))) {
  const root = /** @type {HTMLElement} */ (required(".view", HTMLElement, required("#view", HTMLTemplateElement).content).cloneNode(true));
  required("#maps", HTMLElement).append(root);
  new MapView(root, view);
}
