// @ts-check
// The two plots that share an axis with the map: the slice beside it, and the residuals beneath it.

const MAP_MARGINS = { left: 62, right: 4, top: 6, bottom: 4 };
const MEGAHERTZ = 1000; // in a gigahertz

/** @type {(context: CanvasRenderingContext2D, projection: Projection, marks: Mark[]) => void} */
function drawCrosses(context, [toX, toY], marks) {
  const arm = 3.5, path = new Path2D();
  for (const { x, y } of marks) {
    for (const side of [-arm, arm]) {
      path.moveTo(toX(x) - arm, toY(y) - side);
      path.lineTo(toX(x) + arm, toY(y) + side);
    }
  }
  Object.assign(context, { strokeStyle: PALETTE.alert, lineWidth: 1.2 }).stroke(path);
}

/**
 * @template {{line: string}} Item
 * @param {Item[]} items
 */
function byLine(items) {
  /** @type {Map<string, Item[]>} */
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(item.line)) groups.set(item.line, []);
    groups.get(item.line)?.push(item);
  }
  return groups;
}

class SliceStrip {
  /** @type {Place | null} The pointer's last place, so that the slice stays while a slider moves. */ place = null;

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
    this.plot = new Plot(required("#slice", HTMLCanvasElement), this, { passive: true, margins: { ...MAP_MARGINS, left: 4, right: 2 } });
  }

  point() {}

  update() {
    this.plot.setHome([0, 1], this.editor.board.plot.y);
  }

  /** @param {CanvasRenderingContext2D} context */
  draw(context) {
    const { backdrop: { field }, lines, board } = this.editor, { area, y: [bottom, top] } = this.plot, [, toY] = this.plot.projection();
    const x = this.place?.x ?? (board.plot.x[0] + board.plot.x[1]) / 2;
    if (!field) return;
    const trace = [...field.slice(x)].map((value, row) => ({ value, y: (field.yEdges[row] + field.yEdges[row + 1]) / 2 }))
      .filter(({ y }) => y >= bottom && y <= top);
    const known = trace.map(({ value }) => value).filter((value) => !Number.isNaN(value));
    // The map's own range keeps the scale still from slice to slice.
    const low = Math.min(field.usual[0], ...known), high = Math.max(field.usual[1], ...known);
    const toX = (/** @type {number} */ value) => area.left + area.width * (0.04 + (0.92 * (value - low)) / (high - low));
    const curve = { x: trace.map(({ value }) => value), y: trace.map(({ value, y }) => (Number.isNaN(value) ? null : y)) };
    drawCurve(context, [toX, toY], curve, "#39414a", { width: 0.8 });
    for (const name of board.withModel.checked ? lines.curves.keys() : []) {
      Object.assign(context, { fillStyle: lines.colours.of(name) }).fillRect(area.left, toY(lines.at(name, x)) - 0.6, area.width, 1.2);
    }
  }
}

class ResidualStrip {
  /** @type {Point[]} With the residual, in MHz, as y. */ residuals = [];

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
    this.plot = new Plot(required("#residuals", HTMLCanvasElement), this, { passive: true, margins: { ...MAP_MARGINS, top: 4, bottom: 42 } });
    this.plot.yLabel = "residual (MHz)";
  }

  point() {}

  /** Shows those of the fit, or, once a slider has moved, the distances from the lines that are drawn. */
  update() {
    const { scan, lines, board, circuit } = this.editor, [left, right] = board.plot.x;
    const fitted = lines.own && scan?.fitted;
    // A rival reading names the points in its own way.
    const lineOf = (/** @type {Point} */ point) =>
      (point.line && circuit.previewed ? lines.nearest([point]) : point.line);
    const points = fitted || (scan?.points ?? []).map((point) =>
      ({ ...point, residual: point.y - lines.at(lineOf(point), point.x) }));
    this.residuals = points.map((point) => ({ ...point, y: (point.residual ?? 0) * MEGAHERTZ }))
      .filter(({ x, y }) => x >= left && x <= right && !Number.isNaN(y));
    const sizes = Float64Array.from(this.residuals.filter((point) => !point.outlier), (point) => Math.abs(point.y)).sort();
    // A few far points must not flatten the rest.
    const reach = 1.5 * sizes[Math.floor(0.97 * sizes.length)] || 1;
    this.plot.xLabel = scan?.xLabel ?? "";
    this.plot.setHome([left, right], [-reach, reach]);
  }

  /** @param {CanvasRenderingContext2D} context */
  draw(context) {
    const { lines, board } = this.editor, { area, y: [, reach] } = this.plot, projection = this.plot.projection();
    Object.assign(context, { fillStyle: "#aab1b9" }).fillRect(area.left, projection[1](0) - 0.5, area.width, 1);
    const edge = 0.9 * reach, pinned = this.residuals.map((point) => ({ ...point, y: Math.min(Math.max(point.y, -edge), edge) }));
    for (const [name, points] of byLine(pinned)) {
      context.globalAlpha = board.opacityOf(name);
      drawDots(context, projection, points.filter((point) => !point.outlier), lines.colours.of(name), 1.6);
      drawCrosses(context, projection, points.filter((point) => point.outlier));
    }
  }
}
