// @ts-check
// The map under everything. The page holds no more of it than the screen can show: all of it coarsely, and the part in
// view finely. So its size does not matter.

const CONTRAST_ROOM = 0.25;
const STILL_AFTER = 80; // milliseconds without a move, after which the part in view is fetched

class Backdrop {
  /** @type {Field | null} */ whole = null;
  /** @type {Field | null} */ detail = null;
  /** What `whole` shows, and what the contrast was set for. */
  has = { map: "", look: "" };
  timer = 0;

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
    this.parts = required("#part", HTMLSelectElement);
    this.background = required("#background", HTMLSelectElement);
    this.shading = new Shading(required(".shading", HTMLElement), () => editor.board.redraw());
    this.fetch = inTurn(() => this.load().catch((error) => editor.notify(error)));
    this.parts.onchange = this.background.onchange = () => void this.fetch();
  }

  /** @param {Scan} scan */
  show(scan) {
    const chosen = this.parts.value;
    this.parts.replaceChildren(...(scan.parts ?? []).map((name) => new Option(name, name, false, name === chosen)));
    this.parts.hidden = !scan.parts;
    this.background.hidden = required(".shading", HTMLElement).hidden = !scan.map;
    if (!scan.map || !this.has.look.startsWith(scan.name + " ")) this.whole = this.detail = null;
    void this.fetch();
  }

  moved() {
    clearTimeout(this.timer);
    this.timer = setTimeout(this.fetch, STILL_AFTER);
  }

  async load() {
    const { scan, board: { plot } } = this.editor;
    if (!scan?.map) return;
    const view = { map: scan.map, part: this.parts.value, background: this.background.value };
    const [width, height] = [plot.area.width, plot.area.height].map((length) => Math.round(length * devicePixelRatio));
    const look = [scan.name, view.part, view.background].join(" "), map = [scan.map, look, width, height].join(" ");
    if (map !== this.has.map || !this.whole) {
      this.whole = await fetchField({ ...view, x: scan.x, y: scan.y, width, height });
      this.detail = null;
      if (look !== this.has.look) this.shading.suit(this.whole, CONTRAST_ROOM);
      this.has = { map, look };
      this.editor.board.redraw();
    }
    const zoomed = plot.x[1] - plot.x[0] < 0.999 * (scan.x[1] - scan.x[0]) || plot.y[1] - plot.y[0] < 0.999 * (scan.y[1] - scan.y[0]);
    // A map with fewer cells than the screen has pixels came whole.
    const reduced = this.whole.columns >= width || this.whole.rows >= height;
    this.detail = zoomed && reduced ? await fetchField({ ...view, x: plot.x, y: plot.y, width, height }) : null;
    this.editor.board.redraw();
  }

  /** The finest field that covers the view. */
  get field() {
    const { x, y } = this.editor.board.plot, ranges = this.detail?.ranges;
    const covered = ranges && [x, y].every(([low, high], axis) => {
      const slack = (high - low) / 1000;
      return ranges[axis][0] <= low + slack && ranges[axis][1] >= high - slack;
    });
    return covered ? this.detail : this.whole;
  }

  /** @type {(context: CanvasRenderingContext2D, plot: Plot) => void} */
  draw(context, plot) {
    const field = this.field;
    field?.draw(context, plot, this.shading);
    if (field !== this.detail) this.detail?.draw(context, plot, this.shading);
  }
}

/** @param {{map: string, part: string, background: string, x: Span, y: Span, width: number, height: number}} request */
async function fetchField(request) {
  const bytes = await (await ask("window", request)).arrayBuffer();
  const head = new Float64Array(bytes, 0, 4), [columns, rows, low, high] = head;
  const xEdges = new Float64Array(bytes, head.byteLength, columns + 1);
  const yEdges = new Float64Array(bytes, xEdges.byteOffset + xEdges.byteLength, rows + 1);
  return new Field(xEdges, yEdges, new Float32Array(bytes, yEdges.byteOffset + yEdges.byteLength), [low, high]);
}
